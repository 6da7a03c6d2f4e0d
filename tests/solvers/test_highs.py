"""HiGHS keeps the thread count of its first run, and refuses later runs that ask for another."""

import subprocess
import sys

from tests.support import CASES, ROOT

SCRIPT = """
import sys, highspy, netdsl

def ours(threads):
    assert netdsl.solve(sys.argv[1], method="mip", threads=threads).status == "optimal"

def theirs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.addVariable(0, 1, -1)
    assert highs.run() == highspy.HighsStatus.kOk

ours(1), ours(2), theirs(), ours(1), theirs()
"""


def test_our_runs_and_the_callers_do_not_disturb_each_other():
    run = subprocess.run([sys.executable, "-c", SCRIPT, CASES / "design_split.nd"], cwd=ROOT, capture_output=True)
    assert run.returncode == 0, run.stderr
