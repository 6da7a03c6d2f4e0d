"""`--emit latex`, compiled by a real pdflatex where there is one."""

import shutil
import subprocess

import pytest

import netdsl
from netdsl.api.alternatives import alternatives
from netdsl.api.model import bind_model
from netdsl.emit.latex.expressions import mathematics
from netdsl.syntax.parser import parse_module
from tests.support import CASES, ROOT

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")

AWKWARD = r"""param größe_1 = 1.5e-7
data 北京 = table {
  id, kind, α
  1, "\input{x} $&#^_~%", 2
  2, b, 3
}
var λ[i in 北京 if i.kind != "\input{x} $&#^_~% <|> Ő ̃"] integer in -inf .. 5
var _ binary
let a_b[i in 北京] = (i.α ?? 1) * λ[i] / (2 if not (i.α > 1 or false) else abs(-größe_1))
constraint c[i in 北京]: -3 <= a_b[i] - _ <= max(1, min(j.α for j in 北京 if j != i))
minimize sum((λ[i] - _)^2 for i in 北京)
"""


def compiles(text, folder):
    (folder / "model.tex").write_text(text, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-draftmode", "model.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a - (b + c)", r"a - \bigl(b + c\bigr)"),
        ("a / (b * c) * d", r"a \mathbin{/} \bigl(b \cdot c\bigr) \cdot d"),
        ("(-a)^2 - -a^2", r"{\bigl(-a\bigr)}^{2} - \bigl(-{a}^{2}\bigr)"),
        ("e.from.load * x[k, e]", r"\textit{load}_{\textit{from}_{e}} \cdot {x}_{k, e}"),
        ("sum(a + b for e in n.edges) * 2", r"\bigl(\sum_{\substack{e \in E(n)}} \bigl(a + b\bigr)\bigr) \cdot 2"),
        ("max(t for t in 1 .. n) + 1", r"\bigl(\max_{\substack{t \in \{1, \dots, n\}}} t\bigr) + 1"),
        ("ceil(hypot(a - b, c)) * log(a)", r"\lceil \sqrt{{\bigl(a - b\bigr)}^2 + {c}^2} \rceil \cdot \ln(a)"),
        ("a / 1e-7", r"a \mathbin{/} \bigl(1 \cdot 10^{-7}\bigr)"),
    ],
)
def test_brackets_keep_the_meaning(source, expected):
    assert mathematics(parse_module(f"minimize {source}", "model").statements[0].value) == expected


def test_an_equilibrium_is_stated_without_a_matrix():
    text = netdsl.compile(CASES / "braess.nd").emit("latex").partition("Follower")[2]
    assert r"\textit{slope}_{\textit{edge}} \cdot \textit{load}$" in text and r"\item[{Wardrop}]" in text


def test_the_document_has_the_users_statements_and_the_strategys_rows():
    text = netdsl.compile(CASES / "follower.nd", strategy="bellman").emit("latex")
    assert r"\item[{minimize}]" in text and r"\item[{shortest}] $\displaystyle \textit{length}_{\textit{edge}}$" in text
    assert r"\pi^k_i - \pi^k_j \le c_a + M^k_a (1 - y_a)" in text.partition("Follower")[2]
    assert "added when violated" in netdsl.compile(CASES / "follower.nd", strategy="lazy").emit("latex")


def test_copies_are_stated_once_with_their_indices():
    source = (CASES / "periods.nd").read_text() + "follower f[u in years] routes x[u] { shortest edge.cost }"
    text = netdsl.compile(source, strategy={"f": "bellman"}).emit("latex")
    assert r"\textit{years} = \{2026, \dots, 2028\}" in text and r"|\textit{goods}| = 3" in text
    assert r"\textit{open}_{t, \textit{edge}} \in \{0, 1\} \quad \allowbreak \forall\, t \in \textit{years}" in text
    assert r"\item[{routes}] $\displaystyle {x}_{u}$" in text and "Each of its 3 copies" in text
    assert text.count(r"\item[{f\_bellman}]") == 2  # the rows, and their big-M
    assert "Further rows" not in text


def test_made_tables_and_the_rows_of_a_maximum_are_stated():
    assert r"E(\textit{lanes}) = \{(\textit{from} = " in netdsl.compile(CASES / "facilities.nd").emit("latex")
    assert "1 column, 7 rows" in netdsl.compile(CASES / "fair_risk.nd").emit("latex").partition("Further rows")[2]


def test_a_replaced_objective_is_not_shown(tmp_path):
    (tmp_path / "base.nd").write_text("var a in 0 .. 1\nminimize a")
    text = netdsl.compile(netdsl.parse('use "base.nd"\nmaximize 2 * a', folder=tmp_path)).emit("latex")
    assert "maximize" in text and "minimize" not in text


@needs_pdflatex
def test_any_names_and_texts_compile(tmp_path):
    text = netdsl.compile(AWKWARD).emit("latex")
    assert r"\input" not in text
    compiles(text, tmp_path)


@needs_pdflatex
def test_an_equilibrium_compiles(tmp_path):
    compiles(netdsl.compile(ROOT / "examples" / "bypass.nd").emit("latex"), tmp_path)


@needs_pdflatex
def test_every_strategy_compiles(tmp_path):
    cases = ["follower", "follower_pessimistic", "grid_outages", "grid_redesign", "transport_tree", "design_modules"]
    cases += ["periods", "storage", "facilities", "fair_risk", "hops"]
    documents = [
        netdsl.compile(path, strategy={each.block: str(each.choice)}).emit("latex")
        for path in (CASES / f"{case}.nd" for case in cases)
        for each in alternatives(bind_model(path))
        if each.block and not each.refusal
    ]
    bodies = [text.partition(r"\begin{document}")[2].removesuffix("\\end{document}\n") for text in documents]
    assert len(bodies) > 20
    compiles(documents[0].replace(r"\end{document}", "".join(bodies[1:]) + r"\end{document}"), tmp_path)
