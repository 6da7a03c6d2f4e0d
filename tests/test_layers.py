"""Imports flow one way."""

import ast
import re
import sys
import tomllib
from functools import cache

import networkx as nx

from tests.support import ROOT

ORDER = [
    *("version", "arrays", "limits", "diagnostics", "files", "extras", "tables", "syntax", "network", "binding"),
    *("matrix", "strategies", "emit", "solvers", "methods", "results", "generators", "views", "api", "editor", "cli"),
]
PACKAGE = ROOT / "netdsl"


@cache
def imported(path):
    return list(_imported(path))


def _imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def layers_used_by(path):
    parts = (name.split(".") for name in imported(path))
    return {names[1] for names in parts if names[0] == "netdsl" and len(names) > 1}


def test_each_folder_imports_only_from_those_before_it():
    upward = [
        f"{path.relative_to(ROOT)} imports {used}"
        for path in PACKAGE.rglob("*.py")
        if not (own := path.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("__")
        for used in layers_used_by(path)
        if ORDER.index(used) > ORDER.index(own)
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions and under `TYPE_CHECKING` count too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = nx.DiGraph(
        (module, name if name in paths else name.rpartition(".")[0])
        for module, path in paths.items()
        for name in imported(path)
        if name.startswith("netdsl")
    )
    assert graph.has_edge("netdsl.binding.evaluator", "netdsl.binding.functions")
    assert [sorted(cycle) for cycle in nx.strongly_connected_components(graph) if len(cycle) > 1] == []


def test_solvers_know_nothing_of_networks():
    assert not {"network", "binding", "strategies"} & {
        u for p in (PACKAGE / "solvers").rglob("*.py") for u in layers_used_by(p)
    }


def test_no_formulation_leans_on_the_checker():
    names = {name for path in (PACKAGE / "strategies").rglob("*.py") for name in imported(path)}
    assert names and not [name for name in names if name.startswith("netdsl.network.checker")]


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = project["optional-dependencies"]
    extras = [each for name in optional.keys() - {"test", "dev", "benchmarks"} for each in optional[name]]
    declared = {re.match(r"\w+", requirement)[0] for requirement in project["dependencies"] + extras}
    used = {name.split(".")[0] for path in PACKAGE.rglob("*.py") for name in imported(path)} - sys.stdlib_module_names
    assert {name.lower() for name in used} - declared == {"netdsl"}
