"""What a dot reaches: a network's tables, a row's columns, a node's neighbours."""

from dataclasses import replace

import numpy as np

from netdsl.arrays import Ints
from netdsl.binding.evaluation import Evaluation
from netdsl.binding.frames import Frame, Rows, pick
from netdsl.binding.relations import BoundNetwork, Relation
from netdsl.binding.values import Cells, Composite, Either, Neighbours, Numbers, Value, either, kind_of
from netdsl.diagnostics import error, suggestion
from netdsl.syntax.tree import Name
from netdsl.tables.synonyms import synonym_of, with_synonyms

_TABLES = ("nodes", "edges", "arcs")
_NEIGHBOURS = ("outgoing", "incoming", "incident")


def attribute(evaluator: Evaluation, target: Value, name: Name, frame: Frame) -> Value:
    match target:
        case BoundNetwork() if name.name in _TABLES:
            return getattr(target, name.name)
        case BoundNetwork():
            raise error("name", f"a network has no `{name.name}`", name.span, suggestion(name.name, _TABLES, "it has"))
        case Composite():
            return target.member(name, frame)
        case Rows(relation, rows, False):
            return _of_rows(evaluator, relation, rows, name, frame)
        case Either(condition, then, otherwise):
            first = attribute(evaluator, then, name, frame.only(condition))
            return either(
                condition, first, attribute(evaluator, otherwise, name, frame.only(~condition)), frame, name.span
            )
    hint = "look its row up first, as in `net.nodes[g.bus]`" if isinstance(target, Cells) else "only rows have columns"
    raise error("type", f"{kind_of(target)} has no `{name.name}`", name.span, hint)


def _of_rows(evaluator: Evaluation, relation: Relation, rows: Ints, name: Name, frame: Frame) -> Value:
    word = name.name
    if word in relation.links:
        other, targets = relation.links[word]
        return Rows(other, pick(targets, rows))
    if relation.kind == "arc":
        edges, targets = relation.links["edge"]
        return _of_rows(evaluator, edges, pick(targets, rows), name, frame)
    if word == "id" and relation.id_column is not None:
        return Rows(relation, rows, as_id=True)
    if computed := relation.computed.get(word):
        source = relation.as_source(computed.earlier)
        return evaluator.expand(computed.expression, {"row": Rows(source, rows)}, frame)
    if relation.kind == "node" and relation.owner and word in _NEIGHBOURS:
        return _neighbours(relation.owner, word, rows)
    if word not in relation.table.columns and word != "id":
        relation = _with_synonym(evaluator, relation, word)
    if word in relation.table.columns:
        evaluator.columns_read.add((relation.name, word))
        return Cells(relation, word, rows)
    return _absent_column(evaluator, relation, name, frame)


def _with_synonym(evaluator: Evaluation, relation: Relation, word: str) -> Relation:
    """A column that no declaration lists may go by another name too, if the model has no other use for that."""
    taken = {*evaluator.column_names, *relation.table.sources.values()}
    source = synonym_of(relation.table, word, taken)
    if source is None:
        return relation
    table = with_synonyms(replace(relation.table, notes=()), [word], taken)
    evaluator.notes += table.notes
    evaluator.columns_read.add((relation.name, source))
    return replace(relation, table=table)


def _absent_column(evaluator: Evaluation, relation: Relation, name: Name, frame: Frame) -> Value:
    file = relation.table.span.file
    blank = not len(relation) and relation.table.columns.keys() <= {"id"}  # nothing says which columns it would have
    if frame.untaken or blank:
        frame.excuses(np.array(True))
    elif frame.excuses(np.array(True)):
        evaluator.columns_absent.append((relation.name, name.name))
        evaluator.notes.append(
            f"`{relation.name}` ({file}) has no column `{name.name}`, so its fallback is always taken"
        )
    else:
        known = relation.column_names + list(_NEIGHBOURS if relation.kind == "node" else ())
        where = "" if file == name.span.file else f" ({file})"
        message = f"`{relation.name}`{where} has no column `{name.name}`"
        span = relation.table.span if name.span.in_library else name.span
        raise error("name", message, span, suggestion(name.name, known, "it has"))
    return Numbers(np.array(0.0))


def _neighbours(owner: BoundNetwork, word: str, nodes: Ints) -> Neighbours:
    network = owner.network
    if word != "incident":
        ends = network.arc_tail if word == "outgoing" else network.arc_head
        return Neighbours(nodes, owner.arcs, ends, np.arange(network.arc_count))
    proper = np.flatnonzero(network.tail != network.head)
    owners = np.concatenate([network.tail, network.head[proper]])
    return Neighbours(nodes, owner.edges, owners, np.concatenate([np.arange(network.edge_count), proper]))
