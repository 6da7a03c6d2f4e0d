import random
import re

import pytest

from netdsl.diagnostics import ModelError
from netdsl.syntax.parser import parse_choice, parse_module, parse_partly
from tests.support import ROOT


def mistakes(text):
    with pytest.raises(ModelError) as caught:
        parse_module(text, "model.nd")
    return caught.value.diagnostics


# `¦` stands where the caret must point.
MISTAKES = [
    ("¦minimise a", "did you mean `minimize`"),
    ("¦netwrok n directed {\n edges(a)\n}", "did you mean `network`"),
    ("network n ¦undirectd { edges(a) }", "did you mean `undirected`"),
    ("network n ¦{ edges(a) }", "`directed` or `undirected`"),
    ("network n directed { ¦edge = load('f') }", "did you mean `edges`"),
    ("network n directed { edges(a); ¦edges(b) }", "given twice"),
    ("data d = ¦tabel {\n a, b\n 1, 2\n}", "did you mean `table`"),
    ("data d = ¦lod('f', sheet = 'a')", "did you mean `load`"),
    ("data d = ¦5\nminimize 0", "`first .. last`"),
    ("design hub on net¦.nodes", "write `var hub[n in net.nodes] binary`"),
    ("design hub[n in net.nodes] ¦binary", "write `var hub[...] binary`"),
    ("design hub[n in net.nodes¦]\nminimize 0", "write `var hub[...] binary`"),
    ("param growth¦[t in years] = 1.1^t", "write `let growth[t in years] = ...`"),
    ("data d = ¦'f.csv'", "load('f.csv')"),
    ("data d = ¦table {\n a, b\n", "never closed"),
    ("data d = load('f') with (a = 1, ¦a = 2)", "given twice"),
    ("constraint c: a ¦= b", "`==`"),
    ("constraint c: a ¦=< b", "`<=`"),
    ("constraint c: a ¦≤ b", "`<=`"),
    ("constraint a ¦<= b", "a name and a colon"),
    ("minimize a ¦** 2", "`^`"),
    ("minimize ¦2x", "2 * x"),
    ("minimize ¦1. + a", "trailing dot"),
    ("minimize a[¦007]", "leading zeros"),
    ("minimize ¦1e999", "too large"),
    ("design d on n in 0¦...5", "`..`"),
    ("param p = ¦“text”", "straight quotes"),
    ("param p = ¦'text\nminimize a", "closing quote"),
    ("param p = 1¦,5", "decimal point"),
    ("param ¦in = 1", "reserved"),
    ("param p ¦=\nparam q = 2", "unfinished"),
    ("let a = b ¦+\n\nminimize a", "unfinished"),
    ("minimize a ¦*", "expected an expression"),
    ("let a = sum¦(x for e in n.edges\nminimize a", "never closed"),
    ("let a = (x[e¦) + 1", "expected `]`"),
    ("let a = x¦)", "closes nothing"),
    ("let a = sum(x if c ¦for e in n)", "a filter comes after"),
    ("flow x of g on n ¦{\n whole\nlet a = 1\nminimize a", "never closed"),
    ("flow x of g on n ¦{\n whole\nminimize a", "never closed"),
    ("flow x of g on n {\n ¦let a = 1\n}", "inside a block"),
    ("flow x of g on n { capacity ¦= 3 }", "without `=`"),
    ("flow x of g on n { requires a¦, whole }", "`;`"),
    ("network n directed ¦{\n edges = table {\n a, b\n}\nminimize a", "each `table {`"),
    ("@strategy(lazy(cycle¦))\nflow x on n", "by name"),
    ("@strategy¦(lazy(cuts = cycle)\nflow x on n", "never closed"),
    ("@strategy(weak)\nflow x ¦off g on n", "did you mean `of`"),
    ("¦// note", "`#`"),
    ("minimize a¦\x00", "U+0000"),
]


@pytest.mark.parametrize(("marked", "words"), MISTAKES)
def test_one_mistake_gives_one_located_explanation(marked, words):
    lines = marked[: marked.index("¦")].split("\n")
    [mistake] = mistakes(marked.replace("¦", ""))
    assert (mistake.line, mistake.column) == (len(lines), len(lines[-1]) + 1)
    assert words in f"{mistake.message} {mistake.hint}"


def test_several_mistakes_are_reported_and_the_rest_is_kept():
    text = """param a = 2 ** 3
param b = 1
flow x of g on n {
  capacity = 3
  whole
  limit (a
         b)
}
let c = sum(a for e in n
minimise c
let d = 4
"""
    module, found = parse_partly(text, "model.nd")
    assert [mistake.line for mistake in found] == [1, 4, 7, 10]
    assert [statement.name.name for statement in module.statements] == ["b", "x", "d"]
    assert [clause.word.name for clause in module.statements[1].clauses] == ["whole"]


def test_a_file_that_is_no_model_gives_a_short_list():
    assert len(mistakes("1,2,3\n" * 1000)) == 20


@pytest.mark.parametrize("text", ["", "lazy(", "lazy(cuts)", "lazy(cuts=)", "a b", "lazy(a=1, a=2)", "7", "x=y", "a;"])
def test_a_bad_option_names_its_origin(text):
    with pytest.raises(ModelError) as caught:
        parse_choice(text, "--strategy")
    assert caught.value.diagnostics[0].file == "--strategy"


def test_damaged_models_give_only_located_mistakes():
    chance = random.Random(3)
    paths = sorted([*(ROOT / "stdlib").glob("*.nd"), *(ROOT / "tests" / "cases").glob("*.nd")])
    models = [re.findall(r"\w+|\s+|.", re.sub("#.*", "", path.read_text(encoding="utf-8"))) for path in paths]
    spares = [*"(){}[]\n\n;@=.,:\"'#\\^²", "..", "if", "for", "table", "\nlet a ", "\n@"]
    refused = 0
    for _ in range(700):
        pieces = list(chance.choice(models))
        for _ in range(chance.randint(1, 5)):
            place = chance.randrange(len(pieces) + 1)
            pieces[place : place + chance.choice([0, 1, 1, 4, 999])] = chance.sample(spares, chance.randint(0, 2))
        text = "".join(pieces)
        _, found = parse_partly(text, "model.nd")
        refused += bool(found)
        assert len(set(found)) < 20, text
        assert all(1 <= mistake.line <= text.count("\n") + 1 and mistake.column for mistake in found), text
    assert refused > 400
