"""Every example in the README, the docs and `examples/` runs."""

import re
import shlex
import shutil

import pytest

import netdsl
from tests.support import ROOT, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def check_model(source):
    result, expected = netdsl.solve(source), re.search(r"# expect: (\S+)", source)
    if expected and expected[1].isalpha():
        assert result.status == expected[1]
    else:
        assert result.status in ("optimal", "feasible", "bound"), source
        assert not expected or result.objective == pytest.approx(float(expected[1]), rel=1e-5), source


def check_command(line, folder):
    command, _, file = line.partition(" > ")
    run = run_cli(*shlex.split(command, comments=True)[1:], cwd=folder)
    assert run.returncode == 0, (line, run.stderr)
    if file:
        (folder / file.split()[0]).write_text(run.stdout, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, text in blocks(page):
        if language == "netdsl":
            check_model(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("netdsl "):
                    check_command(line, tmp_path)
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\((?!http)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.nd")), ids=lambda path: path.stem)
def test_example_models_have_one_optimum_on_two_solvers(path):
    default, other = netdsl.solve(path), netdsl.solve(path, solver="scip")
    assert default.status == other.status == "optimal"
    assert default.objective == pytest.approx(other.objective, rel=1e-5)
