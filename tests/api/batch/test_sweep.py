"""`netdsl sweep`, on local processes and on a Dask cluster that the test starts on loopback."""

import csv
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from netdsl import version
from netdsl.api.batch import store, sweep
from netdsl.api.batch import worker as workers
from netdsl.api.batch.grid import values_of
from netdsl.api.batch.job import Job, Limits
from netdsl.api.batch.worker import Worker
from netdsl.api.model import bind_model
from tests.support import ROOT, inline_table

ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
KNAPSACK = """param budget = 0
param tag = "plain"
data items = load("items.csv")
var take[i in items] binary
let weight = sum(i.weight * take[i] for i in items)
let gap = budget - weight
constraint spend: weight <= budget
maximize sum(i.worth * take[i] for i in items)
"""
# Where `hard` is 1 this is a market split problem, which runs until its time limit.
WEIGHTS = [(i, j, weight) for (i, j), weight in np.ndenumerate(np.random.default_rng(0).integers(0, 100, (5, 50)))]
SLOW = f"""param hard = 0
param base = 0
data goals = {inline_table("id", [[i] for i in range(5)])}
data items = {inline_table("id", [[j] for j in range(50)])}
data weights = {inline_table("goal, item, size", WEIGHTS)}
var take[j in items] binary
var miss[g in goals]
let load[g in goals] = sum(w.size * take[w.item] for w in weights if w.goal == g)
constraint near[g in goals]: -miss[g] <= load[g] - hard * 1250 <= miss[g]
minimize base + sum(miss[g] for g in goals)
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "pack.nd").write_text(KNAPSACK)
    (tmp_path / "slow.nd").write_text(SLOW)
    (tmp_path / "items.csv").write_text("weight,worth\n2,3\n3,5\n4,6\n")


def column(answer, key):
    return [run[key] for run in answer.json["runs"]]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 5,1", ["1", "5"]),
        ("0..0.3:0.1", ["0", "0.1", "0.2", "0.3"]),
        ("-1..1,100..250:100,inf", ["-1", "0", "1", "100", "200", "inf"]),
        ('true,"a,b",007', ["true", "a,b", "007"]),
    ],
)
def test_values(text, values):
    assert values_of("p", text) == values


def test_a_grid_gives_a_table_and_a_plot_and_is_not_run_twice(cli):
    pytest.importorskip("matplotlib")
    command = ("sweep", "pack.nd", "--vary", "budget=-1..8:3", "--vary", r"tag==1+1,$\frac{$", "-j", 1)
    first = cli(*command, "--json", "--out", "runs.csv", "--out", "runs.xlsx", "--plot", "a.svg", "--x", "weight")
    assert first.status == 0 and column(first, "objective")[::2] == [None, 3, 8, 11]
    assert column(first, "params")[2] == {"budget": 2, "tag": "=1+1"}
    assert json.loads(Path(column(first, "result")[2]).read_text())["values"]["take"] == [{"items": "1", "value": 1}]
    with open("runs.csv", encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[6]
    assert [row[key] for key in ("budget", "tag", "status", "weight", "lets.gap")] == [
        "8",
        "'=1+1",
        "optimal",
        "7",
        "1",
    ]
    words = set(ElementTree.parse("a.svg").getroot().itertext())
    assert {"weight", "objective", r"tag = $\frac{$", "labels give budget; 2 of 8 runs have no value to show"} <= words

    Path("pack.nd").write_text("# a comment changes nothing\n" + KNAPSACK)
    again = cli(*command, "--plot", "a.png")
    assert "8 runs had finished before" in again.out and again.err == ""
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("gap", "started"), [(1e-6, True), (0.1, False)])
def test_a_run_starts_from_its_neighbour_unless_that_could_change_its_objective(gap, started, cli, monkeypatch):
    monkeypatch.setattr(sweep, "_LEAST_SECONDS", 0.0)
    cli("sweep", "pack.nd", "--vary", "budget=5", "--gap", gap, "-j", 1)
    answer = cli("sweep", "pack.nd", "--vary", "budget=5,7,4", "--gap", gap, "-j", 1, "--json")
    assert column(answer, "objective") == [8, 11, 6]
    plan = json.loads(Path(column(answer, "result")[1]).read_text())["plan"]
    assert ("started from a neighbouring run" in plan) == started


def test_changed_data_or_limits_and_damaged_records_are_run_again(cli):
    command = ("sweep", "pack.nd", "--vary", "budget=4", "--json")
    Path(column(cli(*command), "result")[0]).write_text('{"status": "opt')
    assert column(cli(*command), "reused") == [False]
    assert column(cli(*command, "--gap", 0.5), "reused") == [False]
    Path("items.csv").write_text("weight,worth\n2,3\n3,5\n4,7\n")
    assert column(cli(*command), "objective") == [7]


def test_runs_of_other_code_are_not_reused(cli, monkeypatch):
    command = ("sweep", "pack.nd", "--vary", "budget=4", "--json")
    cli(*command)
    monkeypatch.setattr(store, "code_digest", lambda: "after a fix")
    assert column(cli(*command), "reused") == [False]


def test_the_digest_follows_the_code_but_not_its_line_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(version, "__file__", str(tmp_path / "version.py"))
    digests = []
    for code in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (tmp_path / "code.py").write_bytes(code)
        digests.append(version.code_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]


def test_a_bad_instance_does_not_stop_the_others(cli):
    for name, cost in (("a", 2), ("b", "much"), ("c", 3)):
        Path(name).mkdir()
        Path(name, "edges.csv").write_text(f"from,to,cost,capacity,fixed\nS,T,{cost},9,10\n")
        Path(name, "commodities.csv").write_text("origin,destination,demand\nS,T,5\n")
    answer = cli("sweep", "std.mcnd", "a", "b", "c", "--method", "mip", "--json", "-j", 1)
    assert (answer.status, column(answer, "objective")) == (2, [20, None, 25])
    assert "edges.csv:2" in column(answer, "error")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to sweep"),
        (["--vary", "budgett=1"], "did you mean `budget`"),
        (["--vary", "budget=1,,2"], "empty value"),
        (["--vary", "budget=5..1"], "empty or endless"),
        (["--vary", "budget=0..1e999"], "the limit is"),
        (["--vary", "budget=1", "--set", "budget=2"], "twice"),
        (["--vary", "budget=1", "--out", "runs.txt"], "format is not known"),
        (["--vary", "budget=1", "--out", "nowhere/runs.csv"], "cannot write"),
        (["--vary", "budget=1", "--store", "pack.nd"], "cannot keep"),
        (["--vary", "budget=1", "--plot", "a.png", "--y", "wieght"], "did you mean `weight`|needs matplotlib"),
    ],
)
def test_mistakes_are_refused_before_any_run(cli, arguments, message):
    answer = cli("sweep", "pack.nd", *arguments)
    assert answer.status == 2 and any(part in answer.err for part in message.split("|"))
    assert not list(Path().glob(".netdsl-runs/*"))


def start(stack, *arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *arguments], env=ENVIRONMENT, **pipes))
    stack.callback(process.kill)
    return process


def test_finished_runs_survive_ctrl_c(cli):
    Path("runs.csv").write_text("an earlier table")
    with ExitStack() as stack:
        sweep = start(stack, "netdsl", "sweep", "slow.nd", "--vary", "hard=0,1", "-j", "1", "--json", "-o", "runs.csv")
        assert "[1/2]" in sweep.stderr.readline()
        sweep.send_signal(signal.SIGINT)
        document = json.loads(sweep.communicate(timeout=60)[0])
    assert (sweep.returncode, document["complete"], len(document["runs"])) == (130, False, 1)
    assert Path("runs.csv").read_text() == "an earlier table" and len(os.listdir(".netdsl-runs")) == 1
    assert column(cli("sweep", "slow.nd", "--vary", "hard=0", "--json"), "reused") == [True]


def test_a_worker_that_dies_costs_one_run():
    worker, job = Worker(), pickle.dumps(Job(bind_model("var a in 2 .. 3\nminimize a"), Limits()))
    try:
        assert worker.run(job)["objective"] == 2
        worker._process.kill()
        assert worker.run(job)["status"] == "failed"
        assert worker.run(job)["objective"] == 2
    finally:
        worker.close()


def test_a_worker_ends_its_run_when_nobody_listens():
    job = pickle.dumps(Job(bind_model(SLOW, params={"hard": 1}), Limits()))
    with workers._start() as process:
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            assert pickle.load(process.stdout) is None
            process.stdout.close()
            assert process.wait(60) == 0
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def test_a_cluster_finishes_the_sweep_when_a_worker_is_killed(cli):
    distributed = pytest.importorskip("distributed")
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "at")
    command = ("sweep", "slow.nd", "--vary", "base=0..2", "--set", "hard=1", "--time-limit", "0.7", "--json")
    with ExitStack() as stack:
        start(stack, "distributed.cli.dask_scheduler", "--port", "0", *loopback)
        workers = [
            start(stack, "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", "--name", name, *loopback)
            for name in ("doomed", "spared")
        ]
        wait_for(Path("at").exists)
        client = stack.enter_context(distributed.Client(scheduler_file="at"))
        client.wait_for_workers(2, timeout=120)
        doomed = next(key for key, each in client.scheduler_info()["workers"].items() if each["name"] == "doomed")
        running = start(stack, "netdsl", *command, "--scheduler", client.scheduler.address)
        wait_for(lambda: client.processing()[doomed])
        workers[0].kill()
        runs = json.loads(running.communicate(timeout=200)[0])["runs"]
        assert len(client.nthreads()) == 1
    assert running.returncode == 0 and [run["status"] for run in runs] == ["feasible"] * 3
    assert all(run["objective"] > run["params"]["base"] for run in runs)
    assert column(cli(*command), "reused") == [True] * 3


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("netdsl.api.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        answer = cli("sweep", "pack.nd", "--vary", "budget=1", "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert answer.status == 2 and "cannot reach a Dask scheduler" in answer.err
