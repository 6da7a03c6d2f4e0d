import random

import pytest

from netdsl.editor.formatter import format_model
from netdsl.syntax.parser import parse_module
from netdsl.syntax.tokens import tokenize
from netdsl.tables.inline import read_inline
from tests.support import ROOT
from tests.syntax.sentences import random_model, shape

UNTIDY = """

#A heading
param  a=-1 # one
param longer=2^ -a#two



network net directed{
edges=table{ # roads
from,to,name
  # a comment between rows
Zürich,東京,"a, #b" # far

A,B,
}   where row . x!=1
      nodes (id,size=1)
}
commodities goods on net(origin)
data c [k,e] (cost)=load ("c.csv")with(
a=1 # why
+2,
)
@strategy ( lazy(cuts=cycle) )
flow x of goods on net{limit(a)/2;supply-a..b}
let cost=sum(e.a*x[k,e]
for e in net.edges)
+3
constraint c[n in net.nodes]:
n.a<=1
data t=-1..n+1
data r=rows (a=t,b=hypot (t,1)
for t in 1..3 if t>1)
design d [t in 1..2]on net in 0..2
flow y[t in 1..2,e in net.edges]of goods on net{demand(1+t);hops 4}
follower f[t in years]routes y [t]{equilibrium(load/2)^4}
extend x{
whole}
maximize f [1] . total"""

TIDY = """#A heading
param a = -1         # one
param longer = 2^-a  #two

network net directed {
  edges = table {  # roads
    from,   to,   name
    # a comment between rows
    Zürich, 東京, "a, #b"  # far

    A,      B,
  } where row.x != 1
  nodes(id, size = 1)
}
commodities goods on net (origin)
data c[k, e](cost) = load("c.csv") with (
  a = 1  # why
    + 2,
)
@strategy(lazy(cuts = cycle))
flow x of goods on net { limit (a) / 2; supply -a .. b }
let cost = sum(e.a * x[k, e]
               for e in net.edges)
         + 3
constraint c[n in net.nodes]:
  n.a <= 1
data t = -1 .. n + 1
data r = rows(a = t, b = hypot(t, 1)
              for t in 1 .. 3 if t > 1)
design d[t in 1 .. 2] on net in 0 .. 2
flow y[t in 1 .. 2, e in net.edges] of goods on net { demand (1 + t); hops 4 }
follower f[t in years] routes y[t] { equilibrium (load / 2)^4 }
extend x {
  whole }
maximize f[1].total
"""


def meaning(text):
    """The tree, with each table's cells in place of its text."""
    module = parse_module(text, "model.nd")
    tables = [token.text for token in tokenize(text) if token.kind == "TABLE"]
    bodies = [table[table.index("{") + 1 : -1] for table in tables]
    result = shape(module)
    for body in bodies:
        cells = {name: column.cells.tolist() for name, column in read_inline(body, module.span).columns.items()}
        result = result.replace(f"text={body!r}", repr(cells))
    return result


def comments(text):
    return [token.text.rstrip() for token in tokenize(text) if token.kind == "COMMENT"]


def assert_only_layout_changes(text):
    formatted = format_model(text, "model.nd")
    assert meaning(formatted) == meaning(text), text
    assert comments(formatted) == comments(text)
    assert format_model(formatted, "model.nd") == formatted, text


def test_the_standard_layout():
    assert format_model(UNTIDY, "model.nd") == TIDY
    assert_only_layout_changes(UNTIDY)


def test_the_projects_models_keep_their_meaning():
    for folder in ("stdlib", "examples", "tests/cases"):
        for path in (ROOT / folder).glob("*.nd"):
            assert_only_layout_changes(path.read_text(encoding="utf-8"))


def test_random_models_keep_their_meaning():
    chance = random.Random(4)
    for _ in range(200):
        assert_only_layout_changes(random_model(chance))


@pytest.mark.parametrize("body", ["\na;b\n1,5;2,5\n", "\na\tb\n1,5\t2\n", '\na,b\n"two\n\n\n lines",1\n', " a,b "])
def test_unusual_tables_keep_their_cells(body):
    assert_only_layout_changes(f"data d = table {{{body}}}")


def test_an_empty_file_stays_empty():
    assert format_model("\n  \n", "model.nd") == ""
