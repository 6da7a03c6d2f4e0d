"""Every case gives its expected answer on every strategy, method and solver that fits."""

import itertools
import re
import subprocess
import sys

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.methods import registry as methods
from netdsl.solvers.registry import SOLVERS
from netdsl.strategies import registry as strategies
from netdsl.syntax.parser import parse_choice
from tests.readers import read_by_highs, read_by_scip
from tests.support import CASES

MODELS = sorted(CASES.glob("*.nd"))
LINEAR_MODELS = [path for path in MODELS if "{ equilibrium" not in path.read_text(encoding="utf-8")]
EXACT_METHODS = {"mip", "benders", "ring_search", "tree_dp"}


def expectation(path):
    return re.search(r"# expect: (.*)", path.read_text(encoding="utf-8"))[1]


def spellings(name, offer):
    """The offer with every combination of its listed arguments."""
    listed = {argument: values for argument, values in offer.arguments.items() if isinstance(values, tuple)}
    for values in itertools.product(*listed.values()):
        inside = ", ".join(f"{argument}={str(value).lower()}" for argument, value in zip(listed, values))
        yield f"{name}({inside})" if inside else name


def fitting_strategies(path):
    model = bind_model(path)
    return [
        f"{block.name}={text}"
        for block in model.blocks
        for name, offer in strategies.STRATEGIES[strategies.kind_of(block)].items()
        for text in spellings(name, offer)
        if not strategies.declines(model, block, parse_choice(text, "test"))
    ]


def assert_expected(path, result, how):
    if expectation(path) == "infeasible":
        assert (result.status, result.objective) == ("infeasible", None), how
    else:
        assert (result.status, result.stopped, result.verified) == ("optimal", "finished", True), how
        assert result.objective == pytest.approx(float(expectation(path)), rel=1e-6), how
        assert result.gap <= 1.001e-6, how


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_default(path):
    assert_expected(path, netdsl.solve(path), "auto")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_every_strategy(path, solver):
    for strategy in fitting_strategies(path):
        assert_expected(path, netdsl.solve(path, strategy=strategy, solver=solver, threads=1), strategy)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_every_method(path):
    """Exact methods give the answer; the others never claim more than is true."""
    model = bind_model(path)
    for name, offer in methods.METHODS.items():
        for text in spellings(name, offer):
            if methods.declines(model, parse_choice(text, "test")):
                continue
            result = netdsl.solve(path, method=text, threads=1, time_limit=60)
            if name in EXACT_METHODS or result.status in ("optimal", "infeasible"):
                assert_expected(path, result, text)
            elif expectation(path) == "infeasible":
                assert result.objective is None, text
            else:
                best, sign = float(expectation(path)), model.objective.sign
                assert result.bound is None or sign * (result.bound - best) <= 1e-6 * abs(best), text
                assert result.objective is None or sign * (result.objective - best) >= -1e-6 * abs(best), text


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_emitted_files_have_the_same_optimum(path, tmp_path):
    expected = expectation(path)
    compact = [text for text in fitting_strategies(path) if "lazy" not in text and "equal_lengths=false" not in text]
    for strategy in compact:
        compiled = netdsl.compile(path, strategy=strategy)
        for format, read in itertools.product(("lp", "mps"), (read_by_scip, read_by_highs)):
            file = tmp_path / f"model.{format}"
            file.write_text(compiled.emit(format), encoding="utf-8")
            wanted = expected if expected == "infeasible" else pytest.approx(float(expected), rel=1e-6, abs=1e-6)
            assert read(file) == wanted, (strategy, format, read.__name__)


@pytest.mark.parametrize("format", ["scip", "cvxpy"])
@pytest.mark.parametrize("path", LINEAR_MODELS, ids=lambda path: path.stem)
def test_emitted_scripts_have_the_same_optimum(path, format, capsys):
    exec(compile(netdsl.compile(path).emit(format), path.name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    if expectation(path) == "infeasible":
        assert "infeasible" in printed
    else:
        objective = float(re.search(r"objective\W+?(-?[\d.]+(e[+-]?\d+)?)", printed)[1])
        assert objective == pytest.approx(float(expectation(path)), rel=1e-5, abs=1e-6)


def test_an_emitted_script_needs_no_netdsl(tmp_path):
    script = tmp_path / "model.py"
    script.write_text(netdsl.compile(CASES / "follower.nd").emit("scip"), encoding="utf-8")
    assert not re.search(r"(import|from) netdsl", script.read_text(encoding="utf-8"))
    assert "173" in subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True).stdout


@pytest.mark.parametrize("path", sorted((CASES / "errors").glob("*.nd")), ids=lambda path: path.stem)
def test_mistakes_are_located(path):
    line, word = re.fullmatch(r"error at line (\d+), (.*)", expectation(path)).groups()
    with pytest.raises(netdsl.ModelError) as raised:
        netdsl.solve(path)
    (diagnostic,) = raised.value.diagnostics
    assert (diagnostic.file, diagnostic.line) == (str(path), int(line))
    assert word in f"{diagnostic.message} {diagnostic.hint}"
    assert "^" in str(raised.value)
