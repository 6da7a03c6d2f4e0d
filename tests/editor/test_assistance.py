"""Completion, hover and definitions, with the cursor at `¦`."""

import random

import pytest

from netdsl.editor.buffer import Buffer
from netdsl.editor.completion import completions
from netdsl.editor.meaning import meaning_at

MODEL = """# What we may spend.
param budget = 10
network net directed {
  nodes(id, height)
  edges = table {
    from, to, Arc Length
    A,    B,  3
  } with (cost = 2 * row.arc_length)
}
commodities goods on net (origin, destination, demand)
design open on net
flow x of goods on net { requires open[edge] }
"""


def cursor(text, file="model.nd"):
    return Buffer(text.replace("¦", ""), file), text.index("¦")


def proposed(text, **others):
    return {proposal.word for proposal in completions(*cursor(text, **others))}


EDGE = {"id", "from", "to", "arc_length", "cost"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("minimize sum(e.¦ for e in net.edges)", EDGE),
        ("minimize sum(e.co¦ * 2 for e in net.edges)", EDGE),
        ("let a = sum(e.id for e in goods) + sum(e.¦ for e in net.edges)", EDGE),
        ("constraint c[n in net.nodes]: sum(a.¦ for a in n.outgoing)", EDGE | {"edge"}),
        ("constraint c[k in goods]: k.origin.¦", {"id", "height", "outgoing", "incoming", "incident"}),
        ("minimize sum(1 for e in net.¦", {"nodes", "edges", "arcs"}),
        ("follower f routes x { shortest edge.¦ }", EDGE),
        ("follower f routes x { shortest commodity.¦", {"id", "origin", "destination", "demand"}),
        ("follower f routes x {\n  ¦\n}", {"shortest", "equilibrium", "ties"}),
        ("extend ¦", {"x"}),
        ("extend x { allow edge.¦", EDGE),
        ("follower f routes x { shortest 1 }\nextend f { ¦", {"shortest", "equilibrium", "ties"}),
        ("follower f routes x { shortest 1 }\nextend f { shortest edge.¦ }", EDGE),
        ("follower f routes x { shortest 1 }\nminimize f.¦", {"total"}),
        ("follower f[t in 1 .. 2] routes x[t] { shortest 1 }\nminimize f[1].¦", {"total"}),
        ("follower f[t in 1 .. 2] routes x[t] { shortest edge.¦ }", EDGE),
        ("flow y[f in net.edges] of goods on net { allow f.¦ }", EDGE),
        ("flow y[t in 1 .. 2] of ¦", {"goods"}),
        ("design d[t in 1 .. 2] ¦", {"on"}),
        ("data d = rows(a = e.¦ for e in net.edges)", EDGE),
        ("data d = rows(a = 1, b = 2)\nminimize d[1].¦", {"id", "a", "b"}),
        ("minimize net.edges['A', 'B'].¦", EDGE),
        ("follower f routes x { ties ¦ }", {"optimistic", "pessimistic"}),
        ("follower f routes ¦", {"x"}),
        ("design d on ¦", {"net"}),
        ("network other ¦", {"directed", "undirected"}),
        ("data d = ¦", {"load", "table", "rows", "budget"}),
        ("@¦", {"strategy", "method", "solver"}),
        ("@strategy(¦)\nkirchhoff p on net { }", {"auto", "bigm", "lazy"}),
        ("@strategy(lazy(cuts = ¦))\nfollower f routes x { }", {"path", "cycle", "cycle_vars"}),
        ("@method(lagrangian(dual = bundle, ¦", {"iterations", "heuristic"}),
        ("# net.¦", set()),
    ],
)
def test_exactly_the_fitting_words_are_proposed(line, words):
    assert proposed(MODEL + line) == words


def test_an_expression_offers_names_and_a_new_line_statements():
    assert {"budget", "open", "e", "sum"} <= proposed(MODEL + "minimize sum(bu¦ for e in net.edges)")
    assert {"minimize", "constraint"} <= proposed(MODEL + "min¦")
    assert "budget" not in proposed(MODEL + "¦")
    assert {"demand", "hops"} <= proposed(MODEL + "extend x { ¦ }")
    assert {"t", "edge", "distance"} <= proposed(MODEL + "flow y[t in 1 .. 2] of goods on net { hops ¦ }")
    assert "load" in proposed(MODEL + "follower f routes x {\n  equilibrium 1 +\n (¦")
    assert "load" not in proposed(MODEL + "follower f routes x { shortest ¦")
    assert "mcnd" in proposed("use std.¦")


def test_columns_come_from_a_loaded_file(tmp_path):
    (tmp_path / "plants.csv").write_text("Name,Max Output\nA,1\n")
    text = 'data plants = load("plants.csv") where row.¦'
    assert proposed(text, file=str(tmp_path / "model.nd")) == {"id", "name", "max_output"}


@pytest.mark.parametrize(
    ("line", "words", "defined_in"),
    [
        ("minimize bud¦get", "# What we may spend.\nparam budget = 10", 2),
        ("minimize sum(¦open[e] for e in net.edges)", "design open on net", 11),
        ("minimize sum(e.cost¦\n for e in net.edges)", "A column", 8),
        ("minimize sum(¦e.cost\n for e in net.edges)", "loop variable", 14),
        ("kirchhoff p on net { li¦mit 3 }", "one circuit", None),
        ("param limit = 1\nflow y of goods on net { limit li¦mit }", "param limit", 13),
        ("param load = 1\nfollower f routes x { equilibrium 2 * lo¦ad }", "total on the arc", None),
        ("param load = 1\nfollower f routes x { shortest 2 * lo¦ad }", "param load", 13),
        ("let distance = 1\nminimize dis¦tance(1, 2, 'cost')", "shortest way", None),
        ("let distance = 1\nminimize dis¦tance", "let distance", 13),
        ("follower f routes x { shortest 1 }\nminimize f.to¦tal", "amount times length", 13),
        ("flow y[t in 1 .. 2] of goods on net {\n  demand ¦t\n}", "loop variable", 13),
        ("data d = rows(a = 1)\nminimize d[1].¦a", "A column", 13),
        ("extend ¦x { hops 2 }", "flow x of goods", 12),
        ("extend x { ho¦ps 2 }", "most edges", None),
        ("param flow = 1\nfl¦ow y of goods on net", "conserved", None),
    ],
)
def test_a_word_is_explained(line, words, defined_in):
    meaning = meaning_at(*cursor(MODEL + line))
    assert words in meaning.markdown
    assert (meaning.definition and meaning.definition.line) == defined_in


def test_a_definition_may_lie_in_an_included_model():
    assert meaning_at(*cursor("use std.mcnd\nminimize bu¦ild")).definition.file.endswith("mcnd.nd")
    assert meaning_at(*cursor("use std.mc¦nd")).definition.file.endswith("mcnd.nd")


def test_half_typed_models_give_words_or_nothing():
    chance = random.Random(5)
    whole = MODEL + "@strategy(lazy(cuts = path))\nuse 'none'\nminimize sum(x[k, e].a for e in e.edges for k in goods)"
    for _ in range(400):
        cut = chance.randrange(len(whole) + 1)
        buffer = Buffer(whole[:cut] + whole[cut + chance.choice([0, 1, 5, 999]) :], "model.nd")
        assert all(proposal.word.isidentifier() for proposal in completions(buffer, cut))
        assert (meaning := meaning_at(buffer, cut)) is None or meaning.markdown
