"""The words that can stand at the cursor."""

from typing import Any, NamedTuple

from netdsl.binding.extensions import BLOCKS
from netdsl.binding.program import library_names
from netdsl.editor import vocabulary
from netdsl.editor.buffer import Buffer
from netdsl.editor.meaning import clauses_at, describe
from netdsl.editor.members import Member, members_at
from netdsl.methods.registry import METHODS
from netdsl.solvers.registry import SOLVERS
from netdsl.strategies.offers import Offer
from netdsl.strategies.registry import STRATEGIES
from netdsl.syntax import tree
from netdsl.syntax.parser import expected_after

_REFERENCES: dict[str, Any] = {"on": tree.Network, "of": tree.Commodities, "routes": tree.Flow, "extend": BLOCKS}


class Proposal(NamedTuple):
    word: str
    kind: str  # a name in LSP's CompletionItemKind
    markdown: str = ""


def completions(buffer: Buffer, offset: int) -> list[Proposal]:
    index = buffer.index_at(offset)
    token = buffer.tokens[index]
    if token.start < offset and token.kind != "WORD":
        return []
    first = buffer.statement_around(index).start
    before = [word for word in map(buffer.text_of, range(first, index)) if word != "\n"]
    if before[:1] == ["@"] and (len(before) == 1 or buffer.open_brackets(index)):
        return _in_annotation(buffer, index, before)
    if before[-3:] == ["use", "std", "."]:
        return [Proposal(name.removeprefix("std."), "Module") for name in library_names()]
    if before[-1:] == ["."]:
        return _proposals({name: member.description for name, member in _members(buffer, index).items()}, "Field")
    expected = expected_after(buffer.source.text[: min(token.start, offset)])
    words = sorted(word for word in expected if word.isalpha() and word.islower()) + ["table"] * ("TABLE" in expected)
    keywords = _proposals({word: vocabulary.KEYWORDS.get(word, "") for word in words}, "Keyword")
    if clauses := clauses_at(buffer, index, expected):
        return _proposals(clauses, "Keyword")
    if before[-1:] == ["ties"]:
        return [Proposal("optimistic", "EnumMember"), Proposal("pessimistic", "EnumMember")]
    if "TABLE" in expected:
        return [each for each in keywords if each.markdown] + _declared(buffer, tree.Param)
    if "NUMBER" in expected:
        return _in_expression(buffer, index, before) + keywords
    if before and "NAME" in expected:
        return (
            [Proposal("std", "Module")] if before[-1] == "use" else _declared(buffer, _REFERENCES.get(before[-1], ()))
        )
    return keywords


def _members(buffer: Buffer, index: int) -> dict[str, Member]:
    """A word stands in after a bare dot, so that the declaration around it parses and its own columns are known."""
    if buffer.tokens[index].kind != "WORD" or buffer.tokens[index].start > buffer.tokens[index - 1].end:
        text, end = buffer.source.text, buffer.tokens[index - 1].end
        buffer = Buffer(f"{text[:end]}_ {text[end:]}", buffer.source.file)
    return members_at(buffer, index)


def _proposals(descriptions: dict[str, str], kind: str) -> list[Proposal]:
    return [Proposal(word, kind, description) for word, description in descriptions.items()]


def _declared(buffer: Buffer, kinds: type | tuple[type, ...]) -> list[Proposal]:
    fitting = {name: item for name, item in buffer.declarations.items() if isinstance(item, kinds)}
    return _proposals({name: describe(item) for name, item in fitting.items()}, "Variable")


def _in_expression(buffer: Buffer, index: int, before: list[str]) -> list[Proposal]:
    at_hand = ["row"] if "with" in before or "where" in before else []
    if buffer.clause_at(index) or (before[0] == "design" and "on" in before):
        at_hand = ["edge", "node", "commodity"]
    local = dict.fromkeys(buffer.loop_variables(index), "") | {word: vocabulary.ROWS_AT_HAND[word] for word in at_hand}
    local |= {"load": vocabulary.LOAD} if buffer.clause_at(index) == "equilibrium" else {}
    kinds = (tree.Param, tree.Data, tree.Network, tree.Commodities, tree.Design, tree.Var, tree.Let, *BLOCKS)
    declared = [each for each in _declared(buffer, kinds) if each.word not in local]
    return _proposals(local, "Variable") + declared + _proposals(vocabulary.FUNCTIONS, "Function")


def _in_annotation(buffer: Buffer, index: int, before: list[str]) -> list[Proposal]:
    if len(before) == 1:
        return _proposals(vocabulary.ANNOTATIONS, "Keyword")
    offers = _offers(buffer, index, before[1])
    if len(before) == 3:
        return [Proposal(name, "EnumMember") for name in ("auto", *offers)]
    arguments = offers[before[3]].arguments if before[3] in offers else {}
    if before[-1] != "=":
        return [Proposal(name, "Property") for name in arguments if name not in before[4:]]
    values = arguments.get(before[-2], ())
    return [Proposal(str(value).lower(), "EnumMember") for value in values] if isinstance(values, tuple) else []


def _offers(buffer: Buffer, index: int, annotation: str) -> dict[str, Offer]:
    if annotation == "solver":
        return {name: Offer("", {"engine": ()} if solver.engines else {}) for name, solver in SOLVERS.items()}
    if annotation == "method":
        return METHODS
    block = buffer.text_of(buffer.statement_around(index).stop)
    return STRATEGIES.get(block) or STRATEGIES["kirchhoff"] | STRATEGIES["flow"] | STRATEGIES["follower"]
