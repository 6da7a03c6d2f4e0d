import ast
import dataclasses
import math
import random
import subprocess
import sys

import pytest

from netdsl import limits
from netdsl.diagnostics import ModelError
from netdsl.syntax import automaton, tree
from netdsl.syntax.parser import parse_choice, parse_module
from tests.support import ROOT
from tests.syntax.sentences import random_model, shape


def statements(text):
    return parse_module(text, "model.nd").statements


def expression(text):
    return statements(f"let a = {text}")[0].value


def as_python(node):
    """The tree as Python source, with every grouping in brackets."""
    match node:
        case tree.Name():
            return node.name
        case tree.Unary():
            return f"({node.operator} {as_python(node.operand)})"
        case tree.Power():
            return f"({as_python(node.base)} ** {as_python(node.exponent)})"
        case tree.Conditional():
            return f"({as_python(node.then)} if {as_python(node.condition)} else {as_python(node.otherwise)})"
    rest = "".join(f" {sign} {as_python(operand)}" for sign, operand in zip(node.operators, node.operands[1:]))
    return f"({as_python(node.operands[0])}{rest})"


def random_expression(chance, depth=4):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice("abcd")
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "{} ^ {}", "-{}", "not {}", "({})", "{} < {}", "{} == {}"]
    form = chance.choice([*forms, "{} and {}", "{} or {}", "{} if {} else {}"])
    return form.format(*(random_expression(chance, depth - 1) for _ in range(form.count("{}"))))


def test_precedence_is_pythons():
    chance = random.Random(1)
    for text in (random_expression(chance) for _ in range(600)):
        try:
            expected = ast.dump(ast.parse(text.replace("^", "**")))
        except SyntaxError:
            with pytest.raises(ModelError):
                expression(text)
        else:
            assert ast.dump(ast.parse(as_python(expression(text)))) == expected, text


def test_a_fallback_binds_between_a_sum_and_a_comparison():
    assert shape(expression("a ?? b + c < d")) == shape(expression("(a ?? (b + c)) < d"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1e9", 1e9), ("2.5E-3", 0.0025), (".5", 0.5), ("1_000", 1000), ("0", 0), ("inf", math.inf), ("true", True)],
        *[("'a\"b'", 'a"b'), (r'"a\"b\\"', 'a"b\\'), (r'"\u00e9\n"', "é\n"), (r'"C:\data"', r"C:\data"), ('"#"', "#")],
    ],
)
def test_constants(text, value):
    assert expression(text).value == value


def test_a_range_needs_no_spaces():
    bounds = statements("design d on n in 0..10")[0].bounds
    assert (bounds.low.value, bounds.high.value) == (0, 10)


@pytest.mark.parametrize(
    "broken",
    [
        "let a = b +\n c",
        "let a = b\n\n # why\n - c",
        "let a =\n b\n ?? c\n and d\n or e\n if f\n else g",
        "constraint c[e in n.edges\n if e.x]:\n a\n <= b",
        "design d on n\n in 0\n .. 3",
        "data d = load('f')\n with (a = 1,\n b = 2,\n )\n where a",
        "network n directed\n { edges = load('f')\n where a }",
        "flow x of g on n\n { capacity a\n * b; whole }",
        "minimize\n sum(a\n for e in b)",
        "@strategy(weak)\n flow x of g on n",
    ],
)
def test_a_line_goes_on(broken):
    assert shape(statements(broken)) == shape(statements(broken.replace("# why", "").replace("\n", " ")))


def test_a_line_end_separates_clauses():
    clauses = statements("flow x of g on n {\n whole\n limit (a) / 2\n\n unsplittable\n supply -a .. b\n}")[0].clauses
    assert [clause.word.name for clause in clauses] == ["whole", "limit", "unsplittable", "supply"]
    assert clauses[0].value is None


@pytest.mark.parametrize(
    "word", ["flow", "on", "of", "table", "load", "with", "where", "binary", "edges", "NAME", "लागत"]
)
def test_keywords_are_names_elsewhere(word):
    text = """param W = W
    data W[W](W = W) = load(W) with (W = W.W) where W
    network W directed { edges(W) }
    commodities W on W (W)
    var W[W in W] integer in W .. W
    flow W of W on W { limit W }
    follower W routes W { shortest W }
    minimize W"""
    assert shape(statements(text.replace("W", word))) == shape(statements(text)).replace("'W'", f"'{word}'")


def test_a_reserved_word_may_name_a_column():
    table = statements("data d(in) = load('f') with (for = row.if)")[0].table
    assert (table.columns[0].name.name, table.derived[0].value.attribute.name) == ("in", "if")


def test_composed_and_decomposed_accents_are_one_name():
    assert expression("cou\u0302t").name == "co\u00fbt"


def test_a_table_is_raw_text():
    body = '\n a, b # }\n "x}, ""y", O\'Hare\n 12" pipe, "#"\n'
    table = statements(f"\ndata d = table {{{body}}} where a")[0].table.source
    assert (table.text, table.span.line, table.span.column) == (body, 2, 17)


def test_spans_cover_their_text():
    text = "minimize (a + b) * f(c)[1].d"
    product = statements(text)[0].value
    spans = [node.span for node in (product, *product.operands)]
    assert [text[span.column - 1 : span.end_column - 1] for span in spans] == [text[9:], "a + b", "f(c)[1].d"]
    assert product.span.source == text


def test_a_choice_keeps_the_kinds_of_its_arguments():
    choice = parse_choice(" m(a=volume, b = 1e3, c=-0.5, d=false, e='x y',) ", "--method")
    assert [(value, type(value)) for value in choice.arguments.values()] == [
        ("volume", str), (1000, int), (-0.5, float), (False, bool), ("x y", str),
    ]  # fmt: skip


def test_a_long_sum_is_flat():
    assert len(expression(" + ".join(["2 * x"] * 5000)).operands) == 5000


@pytest.mark.parametrize(("left", "right"), [("(", ")"), ("-", ""), ("2^", ""), ("", ".a"), ("a if b else ", "")])
def test_nesting_is_limited(left, right):
    expression(left * limits.NESTING + "x" + right * limits.NESTING)
    with pytest.raises(ModelError) as caught:
        expression(left * 3000 + "x" + right * 3000)
    assert [mistake.code for mistake in caught.value.diagnostics] == ["limit"]


def test_every_sentence_of_the_grammar_parses():
    chance = random.Random(2)
    for text in (random_model(chance) for _ in range(300)):
        assert all(dataclasses.is_dataclass(statement) for statement in statements(text)), text


def test_the_shipped_tables_are_the_grammars():
    assert automaton.stored_tables() == automaton.build_tables(), "run python -m netdsl.syntax.automaton"


def test_the_grammar_has_no_conflict(caplog):
    from lark import Lark, logger

    with caplog.at_level("DEBUG", logger.name):
        Lark(automaton.grammar_text(), parser="lalr", lexer="basic", start=list(automaton.STARTS), debug=True)
    assert "conflict" not in caplog.text


def test_parsing_does_not_import_lark():
    code = "import sys, netdsl.syntax.parser as p; p.parse_module('minimize 1', 'f'); print('lark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout == "False\n"
