"""The command line, in processes of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support import CASES, ROOT, run_cli

# Finding any solution is trivial, and proving the best one takes hours.
HARD = """
data items
data sides
var pick[i in items] binary
var over[s in sides]
var under[s in sides]
data weights[item, side]
constraint split[s in sides]:
  sum(weights[i, s].w * (pick[i] - 0.5) for i in items) == over[s] - under[s]
minimize sum(over[s] + under[s] for s in sides)
"""
RUN_UNTIL_INTERRUPTED = f"""
import os, random, signal, sys, netdsl
rng = random.Random(1)
weights = [dict(item=i + 1, side=s + 1, w=2 * rng.randrange(500)) for i in range(60) for s in range(7)]
data = dict(items=dict(n=list(range(60))), sides=dict(n=list(range(7))), weights=weights)
pressed = []
def press(progress):
    if progress.objective is not None and not pressed:
        pressed.append(os.kill(os.getpid(), signal.SIGINT))
print(netdsl.solve({HARD!r}, data=data, solver=sys.argv[1], progress=press, time_limit=120).to_json())
"""


def test_json_is_all_that_is_printed():
    run = run_cli("solve", "-", "--json", "--solver", "scip", stdin=(CASES / "design_modules.nd").read_text("utf-8"))
    result = json.loads(run.stdout)
    assert (run.returncode, run.stderr) == (0, "")
    assert (result["format"], result["status"], result["objective"], result["verified"]) == (1, "optimal", 14, True)
    assert result["values"]["modules"] == [{"edge": "1", "from": "Zürich", "to": "Kraków", "value": 2}]


def test_a_saved_solution_is_checked(tmp_path):
    model, saved = CASES / "design_use.nd", tmp_path / "result.json"
    solved = run_cli("solve", model, "--set", "most=3", "--out", saved)
    assert solved.returncode == 0 and "29" in solved.stdout
    assert run_cli("check", model, "--set", "most=3", "--solution", saved).returncode == 0
    refused = run_cli("check", model, "--solution", saved)
    assert refused.returncode == 3 and "design_use.nd:6" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["solve", CASES / "design_through.nd"], 1, "infeasible"),
        (["solve", "std.mcnd", "examples/freight", "--method", "relax"], 0, "bound"),
        (["check", "std.mcnd", "examples/freight"], 0, "7 nodes"),
        (["check", CASES / "errors" / "unknown_node.nd"], 2, "unknown_node.nd:14:11"),
        (["solve", "no-such.nd"], 2, "no-such.nd"),
        (["solve", "std.mcnd"], 2, "nothing fills"),
        (["solve", "examples/freight.nd", "--set", "budget"], 2, "needs a name and a value"),
        (["solve", "examples/freight.nd", "--time-limit", "soon"], 2, "--time-limit"),
        (["compile", "examples/freight.nd", "--emit", "lp", "-o", "no/such/folder.lp"], 2, "cannot write"),
    ],
)
def test_exit_status(arguments, status, words):
    run = run_cli(*arguments)
    assert run.returncode == status
    assert words in (run.stderr if status > 1 else run.stdout)
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["compile", "freight.nd", "--emit", "lp", "-o", "freight.nd"],
        ["sweep", "freight.nd", "--vary", "budget=700", "--out", "freight/edges.csv"],
    ],
)
def test_no_command_writes_over_its_input(arguments, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    assert run_cli(*arguments, cwd=tmp_path).returncode == 2
    assert (tmp_path / arguments[-1]).read_bytes() == (ROOT / "examples" / arguments[-1]).read_bytes()


def test_a_refused_compilation_leaves_the_old_file(tmp_path):
    old = tmp_path / "model.lp"
    old.write_text("old")
    assert run_cli("compile", CASES / "follower.nd", "--strategy", "lazy", "--emit", "lp", "-o", old).returncode == 2
    assert (old.read_text(), os.listdir(tmp_path)) == ("old", ["model.lp"])


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_ctrl_c_returns_the_best_solution_so_far(solver):
    run = subprocess.run(
        [sys.executable, "-c", RUN_UNTIL_INTERRUPTED, solver], cwd=ROOT, capture_output=True, text=True
    )
    result = json.loads(run.stdout)
    assert (result["status"], result["stopped"], result["verified"]) == ("feasible", "interrupted", True)


@pytest.mark.parametrize("case", ["design_split", "follower", "grid_redesign", "transport_tree"])
def test_a_tiny_model_imports_nothing_heavy(case):
    script = f"import sys, netdsl.cli; netdsl.cli.run(['solve', {str(CASES / f'{case}.nd')!r}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "netdsl.methods.run" in loaded
    assert not {"cvxpy", "numba", "pandas", "networkx", "matplotlib", "jinja2", "dask", "scipy.optimize"} & set(loaded)
