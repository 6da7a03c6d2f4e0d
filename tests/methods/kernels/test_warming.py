"""After a family's warm-up nothing is left to compile, and runs that are compared never wait for the compiler."""

import re
from dataclasses import replace
from importlib import import_module

import pytest

import netdsl
from netdsl.api.batch import warming
from netdsl.api.batch.job import Job, Limits
from netdsl.api.batch.store import Store
from netdsl.api.model import bind_model
from netdsl.methods.kernels.background import compilation_of
from netdsl.methods.kernels.compiling import on_missing, report_missing
from netdsl.methods.kernels.families import FAMILIES
from netdsl.methods.kernels.folders import folder_of
from netdsl.methods.kernels.sources import METHODS, kernel_files
from tests.methods.grids.enumeration import lattice
from tests.support import ROOT


def warmed(family):
    compilation_of(family).wait()
    assert compilation_of(family).failure is None
    return folder_of(family)


def test_every_folder_with_kernels_is_registered():
    assert {folder.name for folder in METHODS.iterdir() if kernel_files(folder.name)} == set(FAMILIES)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_warm_up_calls_every_kernel(family):
    cached = {file.name.partition("-")[0] for file in warmed(family).rglob("*.nbc")}
    declared = {
        f"{file.stem}.{name}"
        for file in kernel_files(family)
        for name in re.findall(r"^@kernel.*\ndef (\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)
    }
    assert declared and declared <= cached


@pytest.mark.parametrize(
    ("family", "kind", "options"),
    [
        ("capacitated", "mcnd", {"nodes": 25, "arcs": 200, "commodities": 70}),
        ("followers", "user_optimal", {"nodes": 12, "commodities": 15}),
        ("transport", "transport", {"suppliers": 14}),
    ],
)
def test_a_later_run_compiles_nothing(family, kind, options):
    warmed(family)
    instance, compiled = import_module(f"netdsl.generators.{kind}").generate(**options), []
    with on_missing(compiled.append):
        netdsl.solve(f"std.{kind}", instance, time_limit=1.5)
    assert compiled == []


@pytest.mark.parametrize("secure", [False, True])
def test_a_later_run_on_a_grid_compiles_nothing(secure):
    warmed("grids")
    case, compiled = lattice(1, redesign=True), []
    case = replace(case, lines=tuple(replace(line, fails=secure) for line in case.lines))
    with on_missing(compiled.append):
        netdsl.solve(case.source, time_limit=1.5)
    assert compiled == []


@pytest.mark.parametrize(("asked", "stored"), [(1, True), (2, False)], ids=["until it is warm", "even afterwards"])
def test_a_job_that_lacks_kernels_starts_again(asked, stored, monkeypatch, tmp_path):
    real, clocks, compiled = warming.run, [], []

    def run(search, questions):
        clocks.append(search.clock)
        if len(clocks) <= asked:
            report_missing("toy")
        return real(search, questions)

    monkeypatch.setattr(warming, "run", run)
    monkeypatch.setattr(warming, "warm", compiled.append)
    report = Job(bind_model(ROOT / "examples/transport.nd"), Limits()).run()
    assert compiled == ["toy"] and [clock.interrupted for clock in clocks] == [True, False]
    assert report["status"] == "optimal" and Store.keep(tmp_path / "run.json", report) == stored


def test_the_command_names_each_familys_folder(cli):
    assert cli("warm", "transport").out == f"transport: ready in {warmed('transport')}\n"
    mistaken = cli("warm", "grid")
    assert mistaken.status == 2 and "grids" in mistaken.err
