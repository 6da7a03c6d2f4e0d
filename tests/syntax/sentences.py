"""Random sentences of the grammar, and trees without their positions."""

import itertools
import re
from functools import cache

from lark import Lark

from netdsl.syntax.automaton import STARTS, grammar_text

SAMPLES = {
    "NUMBER": ["0", "12", "2.5", "1e9"],
    "STRING": ['"a b"', "'#'"],
    "TABLE": ["table { a }", 'table {\na,b # c\n"1,}",  long\n}'],
    "_END": ["\n", ";", " # note\n\n"],
}


def shape(node):
    return re.sub(r"span=Span\(.*?\)", "", repr(node))


@cache
def grammar():
    """Each symbol's expansions, each terminal's text, and each symbol's least height."""
    parser = Lark(grammar_text(), parser="lalr", lexer="basic", start=list(STARTS))
    rules = {}
    for rule in parser.rules:
        rules.setdefault(rule.origin.name, []).append([symbol.name for symbol in rule.expansion])
    heights = {
        symbol: 0 for options in rules.values() for option in options for symbol in option if symbol not in rules
    }
    for height in range(1, 40):
        known = set(heights)
        heights |= {name: height for name in rules.keys() - known if any(known.issuperset(o) for o in rules[name])}
    return rules, {terminal.name: terminal.pattern.value for terminal in parser.terminals}, heights


def random_model(chance):
    rules, spelling, heights = grammar()
    numbers = itertools.count()

    def expand(symbol, depth):
        if symbol in ("NAME", "WORD"):
            return [f"{chance.choice('aéx')}{next(numbers)}"]
        if symbol == "network_table" and depth:
            return [next(sides, "nodes"), *expand("definition", depth + 1)]
        if symbol not in rules:
            return [chance.choice(SAMPLES[symbol]) if symbol in SAMPLES else spelling[symbol]]
        options = rules[symbol]
        if depth > 25 or (depth > 4 and chance.random() < 0.75):
            options = [option for option in options if all(heights[part] < heights[symbol] for part in option)]
            options = [min(options, key=len)] if symbol != "primary" else options
        return [word for part in chance.choice(options) for word in expand(part, depth + 1)]

    while True:
        sides = iter(["edges"])
        words = expand("module", 0)
        if words.count("nodes") <= 1:
            return " ".join(words)
