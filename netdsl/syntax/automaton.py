"""The grammar's LALR automaton.

Lark builds it, which takes longer than solving a small model, so it ships as plain JSON beside the grammar.
A file that does not match the grammar is ignored. Run this module to write it anew.
"""

import json
import zlib
from functools import cache
from typing import Any, NamedTuple

from netdsl.files import resource, write_text

STARTS = ("module", "choice")


class Rule(NamedTuple):
    origin: str
    size: int
    node: str  # the function that builds it; "" where the children pass to the parent as they are
    children: list[int | None]  # the symbols that are kept, with None for an absent `[part]`
    collapses: bool  # a single child stands for the whole rule


class Automaton(NamedTuple):
    """Terminals are spelt as in the text, and rules as `<rule>`. An action is a state, or `~number` of a rule."""

    actions: list[dict[str, int]]
    rules: list[Rule]
    starts: dict[str, int]
    ends: dict[str, int]

    def accepts(self, states: list[int], terminal: str) -> bool:
        """Whether the terminal can come next. An LALR row alone lists too many, so the reductions are tried out."""
        action = self.actions[states[-1]].get(terminal)
        if action is None or action >= 0:
            return action is not None
        height, top = len(states), list[int]()
        while action is not None and action < 0:
            rule = self.rules[~action]
            height -= max(0, rule.size - len(top))
            del top[max(0, len(top) - rule.size) :]
            top.append(self.actions[top[-1] if top else states[height - 1]][rule.origin])
            if terminal == "$END" and top[-1] in self.ends.values():
                return True
            action = self.actions[top[-1]].get(terminal)
        return action is not None

    def expected(self, states: list[int]) -> set[str]:
        terminals = (symbol for symbol in self.actions[states[-1]] if not (symbol[0] == "<" and symbol[-1] == ">"))
        return {terminal for terminal in terminals if self.accepts(states, terminal)}


@cache
def automaton() -> Automaton:
    tables = stored_tables() or build_tables()
    return Automaton(tables["actions"], [Rule(*rule) for rule in tables["rules"]], tables["starts"], tables["ends"])


def stored_tables() -> dict[str, Any] | None:
    try:
        tables = json.loads(resource("grammar", "netdsl.lalr.json").read_bytes())
    except (OSError, ValueError):
        return None
    return tables if tables.get("grammar") == zlib.crc32(grammar_text().encode()) else None


def grammar_text() -> str:
    return resource("grammar", "netdsl.lark").read_text(encoding="utf-8")


def build_tables() -> dict[str, Any]:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    parser = Lark(grammar_text(), parser="lalr", lexer="basic", start=list(STARTS))
    table = parser.parser.parser._parse_table
    spelling = {terminal.name: terminal.pattern.value for terminal in parser.terminals}
    spelling |= {rule.origin.name: f"<{rule.origin.name}>" for rule in parser.rules}
    rule_numbers = {rule: number for number, rule in enumerate(parser.rules)}
    # Lark numbers states by hash; numbering them in the order found makes the file reproducible.
    found = [table.start_states[start] for start in STARTS]
    numbers = {state: number for number, state in enumerate(found)}
    actions = []
    for state in found:
        row = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            if action is Shift and target not in numbers:
                numbers[target] = len(found)
                found.append(target)
            row[spelling.get(symbol, str(symbol))] = numbers[target] if action is Shift else ~rule_numbers[target]
        actions.append(row)
    return {
        "grammar": zlib.crc32(grammar_text().encode()),
        "starts": {start: numbers[table.start_states[start]] for start in STARTS},
        "ends": {start: numbers[table.end_states[start]] for start in STARTS},
        "rules": [list(_plain_rule(rule)) for rule in parser.rules],
        "actions": actions,
    }


def _plain_rule(rule: Any) -> Rule:
    places = iter(range(len(rule.expansion)))
    slots = [None if absent else next(places) for absent in rule.options.empty_indices or [False] * len(rule.expansion)]
    dropped = {place for place, symbol in enumerate(rule.expansion) if symbol.is_term and symbol.filter_out}
    children = [slot for slot in slots if rule.options.keep_all_tokens or slot not in dropped]
    name = str(rule.alias or rule.origin.name)
    collapses = rule.options.expand1 and not rule.alias
    return Rule(f"<{rule.origin.name}>", len(rule.expansion), "" if name[0] == "_" else name, children, collapses)


if __name__ == "__main__":
    write_text(resource("grammar", "netdsl.lalr.json"), json.dumps(build_tables(), separators=(",", ":")) + "\n")
