"""`extend`: further clauses for a block, or others in the place of its own."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from netdsl.diagnostics import Diagnostic, suggestion
from netdsl.syntax import tree

BLOCKS = (tree.Flow, tree.Follower, tree.Kirchhoff)
_IN_THE_PLACE_OF = {"equilibrium": "shortest"}


def _place(clause: tree.Clause) -> str:
    return _IN_THE_PLACE_OF.get(clause.word.name, clause.word.name)


def _last_words(extensions: Iterable[tree.Extend]) -> dict[tuple[str, str], tuple[tree.Extend, tree.Clause]]:
    return {(each.block.name, _place(clause)): (each, clause) for each in extensions for clause in each.clauses}


def repeats(own: list[tree.Extend]) -> Iterator[Diagnostic]:
    """Statements come in any order, so of two in one file neither is the later."""
    last = _last_words(own)
    for extension in own:
        for clause in extension.clauses:
            if (other := last[extension.block.name, _place(clause)])[0] is not extension:
                yield _twice(*other, clause, "keep one; conditions combine with `and`")


def disagreements(first: list[tree.Extend], second: list[tree.Extend], own: list[tree.Extend]) -> Iterator[Diagnostic]:
    """Clauses that two used files set without knowing of each other, unless the including file sets them too."""
    earlier, settled = _last_words(first), _last_words(own)
    for place, (extension, clause) in _last_words(second).items():
        if place in earlier and place not in settled and extension not in first and earlier[place][0] not in second:
            yield _twice(extension, clause, earlier[place][1], "say which holds, with an `extend` of your own")


def _twice(extension: tree.Extend, clause: tree.Clause, first: tree.Clause, hint: str) -> Diagnostic:
    message = f"`{extension.block.name}` is extended by `{clause.word.name}` twice; the first is at {first.span}"
    return Diagnostic("name", message, clause.word.span, hint)


def extend(declarations: dict[str, tree.Declaration], extension: tree.Extend) -> Iterator[Diagnostic]:
    """Put the extended block in the place of the declared one, or say why not."""
    name = extension.block.name
    if not isinstance(block := declarations.get(name), BLOCKS):
        blocks = [word for word, each in declarations.items() if isinstance(each, BLOCKS)]
        hint = suggestion(name, blocks, "the model has") or "`use` a model that has one"
        yield Diagnostic("name", f"`{name}` is not a flow, follower or kirchhoff block", extension.block.span, hint)
        return
    taken = set(map(_place, extension.clauses))
    kept = [clause for clause in block.clauses if _place(clause) not in taken]
    declarations[name] = replace(block, clauses=(*kept, *extension.clauses))
