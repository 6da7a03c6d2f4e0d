"""What can follow a dot: the columns of a row, and the tables of a network."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from netdsl.diagnostics import ModelError, Span
from netdsl.editor.buffer import Buffer
from netdsl.editor.vocabulary import TOTAL
from netdsl.syntax import tree
from netdsl.tables.inline import read_inline
from netdsl.tables.load import load_table

LARGEST_READ = 5 * 2**20  # bytes; a larger file would make typing lag


class Thing(NamedTuple):
    kind: str  # "network", "node", "edge", "arc", "commodity", "row" or "follower"; a table has the kind of its rows
    owner: tree.Declaration


class Member(NamedTuple):
    description: str
    span: Span | None = None
    thing: Thing | None = None


_LINKS = {
    "network": {"nodes": "node", "edges": "edge", "arcs": "arc"},
    "node": {"outgoing": "arc", "incoming": "arc", "incident": "edge"},
    "edge": {"from": "node", "to": "node"},
    "arc": {"from": "node", "to": "node", "edge": "edge"},
    "commodity": {"origin": "node", "destination": "node"},
}
_KINDS = {tree.Network: "network", tree.Commodities: "commodity", tree.Data: "row", tree.Follower: "follower"}


def members_at(buffer: Buffer, index: int) -> dict[str, Member]:
    """The members of whatever stands before the dot that precedes this token."""
    thing = _resolve(buffer, buffer.dotted_path(index), index)
    return _members(buffer, thing) if thing else {}


def _resolve(buffer: Buffer, path: list[str], index: int, depth: int = 0) -> Thing | None:
    if not path or depth > 10:
        return None
    if (binder := buffer.loop_variables(index).get(path[0])) is not None:
        last = binder + 2
        while buffer.text_of(last + 1) == ".":
            last += 2
        thing = _resolve(buffer, [*buffer.dotted_path(last), buffer.text_of(last)], binder, depth + 1)
    else:
        thing = _row_at_hand(buffer, path[0], index) or _declared(buffer, path[0])
    for step in path[1:]:
        if thing and step != "[]":
            thing = _members(buffer, thing).get(step, Member("")).thing
    return thing


def _declared(buffer: Buffer, name: str) -> Thing | None:
    declaration = buffer.declarations.get(name)
    return Thing(_KINDS[type(declaration)], declaration) if declaration and type(declaration) in _KINDS else None


def _row_at_hand(buffer: Buffer, word: str, index: int) -> Thing | None:
    words = [buffer.text_of(i) for i in range(buffer.statement_around(index).start, index)]
    after = dict(reversed(list(zip(words, words[1:]))))
    if word == "row":
        table = _declared(buffer, next((after[key] for key in ("network", "commodities", "data") if key in after), ""))
        side = next((part for part in reversed(words) if part in ("nodes", "edges")), "edges")
        return Thing(side[:-1], table.owner) if table and table.kind == "network" else table
    block = buffer.declarations.get(after.get("extend") or after.get("routes", ""))
    if isinstance(block, tree.Follower):
        block = buffer.declarations.get(block.flow.name)
    if isinstance(block, tree.Flow | tree.Kirchhoff):
        goods = block.commodities if isinstance(block, tree.Flow) else None
        after |= {"on": block.network.name, "of": goods.name if goods else ""}
    if word == "commodity":
        return _declared(buffer, after.get("of", ""))
    network = _declared(buffer, after.get("on", ""))
    return Thing(word, network.owner) if network and word in ("edge", "node") else None


def _members(buffer: Buffer, thing: Thing) -> dict[str, Member]:
    kind, owner = thing
    if kind == "follower":
        return {"total": Member(TOTAL, owner.name.span)}
    network = buffer.declarations.get(owner.network.name) if isinstance(owner, tree.Commodities) else owner
    definition = getattr(owner, {"node": "nodes", "edge": "edges", "arc": "edges"}.get(kind, "table"), None)
    role = {"node": "nodes", "edge": "edges", "arc": "edges", "commodity": "commodities"}.get(kind, owner.name.name)
    columns = {} if kind == "network" else {"id": None} | (_columns(definition, role) if definition else {})
    found = {
        name: Member(
            f"A column of the {role} of `{owner.name.name}`." if kind != "row" else f"A column of `{role}`.", span
        )
        for name, span in columns.items()
    }
    for name, target in _LINKS.get(kind, {}).items() if network else ():
        description = f"A table of {target}s." if name[-1] == "s" or kind == "node" else f"A row of the {target}s."
        found[name] = Member(description, columns.get(name), Thing(target, network or owner))
    return found


def _columns(definition: tree.TableDefinition, role: str) -> dict[str, Span | None]:
    columns: dict[str, Span | None] = {}
    with suppress(ModelError, OSError, ValueError):
        match definition.source:
            case tree.InlineTable(span=span, text=text):
                table = read_inline(text, span)
                columns = dict.fromkeys(table.columns, table.span)
            case tree.Comprehension(columns=own):
                columns = {column.name.name: column.name.span for column in own}
            case tree.Load(span=span, path=tree.Constant(value=str(name)), options=options):
                path = Path(span.file).parent / name
                settings = {item.name.name: getattr(item.value, "value", None) for item in options}
                if path.is_file() and (status := path.stat()).st_size <= LARGEST_READ:
                    columns |= _file_columns(
                        path, status.st_mtime_ns, role, settings.get("format"), settings.get("sheet")
                    )
    named: tuple[tree.WantedColumn | tree.Assignment, ...] = (*definition.columns, *definition.derived)
    return columns | {column.name.name: column.name.span for column in named}


@lru_cache(maxsize=64)
def _file_columns(path: Path, modified: int, role: str, format: str | None, sheet: str | None) -> dict[str, Span]:
    table = load_table(path, None, role, format and str(format), sheet and str(sheet))
    return dict.fromkeys(table.columns, Span(str(path), table.span.line))
