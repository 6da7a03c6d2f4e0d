"""What the user wrote, statement by statement, and under each block the rows that its strategy made of it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from netdsl.diagnostics import Span
from netdsl.emit.latex.escape import escaped
from netdsl.emit.latex.expressions import for_all, indexed, mathematics, symbol, table
from netdsl.emit.templates import environment
from netdsl.matrix.model import Family
from netdsl.network.model import Block, NetworkModel
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.registry import kind_of
from netdsl.syntax import tree


class _Line(NamedTuple):
    label: str  # plain text
    mathematics: str
    remark: str = ""  # plain text


def write(model: NetworkModel, lowering: Lowering | None) -> Iterator[str]:
    """Lazy strategies can be shown too: their rows are stated, not listed. A model with an equilibrium has none."""
    delimiters = {"block_start_string": "<%", "block_end_string": "%>", "comment_start_string": "<#"}
    jinja = environment(variable_start_string="<<", variable_end_string=">>", comment_end_string="#>", **delimiters)
    jinja.filters["escaped"] = escaped
    return jinja.get_template("latex/formulation.tex.j2").generate(
        matrix=lowering and lowering.builder,
        data=list(_data(model)),
        decisions=[_decision(each) for each in _statements(model, tree.Design, tree.Var)],
        objective=list(_objective(model)),
        constraints=[_constraint(each) for each in _statements(model, tree.Constraint)],
        blocks=[_block(model, block) | (_lowered(lowering, block) if lowering else {}) for block in model.blocks],
        others=[*_extremes(model), *_formulation(lowering, None)] if lowering else [],
    )


def _statements(model: NetworkModel, *kinds: type) -> list[Any]:
    return [statement for statement in model.statements if isinstance(statement, kinds)]


def _data(model: NetworkModel) -> Iterator[_Line]:
    for name, network in model.networks.items():
        counts = zip("NEA", (network.node_count, network.edge_count, network.arc_count))
        sizes = r",\ ".join(f"|{letter}({symbol(name)})| = {count}" for letter, count in counts)
        yield _Line(name, sizes, "directed" if network.directed else "undirected")
    for name, goods in {f.commodities.name: f.commodities for f in model.flows.values() if f.commodities}.items():
        yield _Line(name, f"|{symbol(name)}| = {len(goods.table)}", "commodities")
    for name in dict.fromkeys(statement.name.name for statement in _statements(model, tree.Param)):
        yield _Line(name, symbol(name), "parameter")
    tables = [
        (node.name.name, symbol(node.name.name), node.table) for node in _statements(model, tree.Data, tree.Commodities)
    ]
    for node in _statements(model, tree.Network):
        name = node.name.name
        tables += [
            (name, f"{letter}({symbol(name)})", own) for letter, own in zip("NE", (node.nodes, node.edges)) if own
        ]
    for name, left, definition in tables:
        if isinstance(definition.source, tree.Range | tree.Comprehension):
            kept = "" if definition.where is None else rf" \text{{ where }} {mathematics(definition.where)}"
            yield _Line(name, f"{left} = {table(definition.source)}{kept}")


def _extremes(model: NetworkModel) -> Iterator[_Line]:
    for row in (row for row in model.constraints if row.name in model.extremes):
        extreme = model.extremes[row.name]
        relation = r"\ge" if extreme.sign > 0 else r"\le"
        sizes = f"{_counted(len(extreme), 'column')}, {_counted(len(row.body), 'row')}"
        yield _Line(
            row.name, rf"t \text{{ in its place, with }} t {relation} f \text{{ for each of its terms }} f", sizes
        )


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"


def _decision(node: tree.Design | tree.Var) -> _Line:
    name = node.name.name
    if isinstance(node, tree.Design):
        edges = tree.Attribute(node.span, node.network, tree.Name(node.span, "edges"))
        loops = (*node.loops, tree.For(node.span, tree.Name(node.span, "edge"), edges))
        kind = "integer" if node.bounds else "binary"
    else:
        kind, loops = node.kind, node.loops
    domain = mathematics(node.bounds) if node.bounds else r"\{0, 1\}" if kind == "binary" else r"[0, \infty)"
    if kind == "integer" or (kind == "binary" and node.bounds):
        domain = (r"\mathbb{Z}" if kind == "integer" else r"\{0, 1\}") + rf" \cap {domain}"
    return _Line(name, rf"{indexed(name, loops)} \in {domain}{for_all(loops)}")


def _objective(model: NetworkModel) -> Iterator[_Line]:
    for node in _statements(model, tree.Objective):
        if node.span == model.objective.span or node.value.span == model.objective.span:
            yield _Line("maximize" if node.maximize else "minimize", mathematics(node.value))
    for node in _statements(model, tree.Let):
        definition = f"{indexed(node.name.name, node.loops)} = {mathematics(node.value)}"
        yield _Line("where", definition + for_all(node.loops))


def _constraint(node: tree.Constraint) -> _Line:
    return _Line(node.name.name, mathematics(node.body) + for_all(node.loops))


def _block(model: NetworkModel, block: Block) -> dict[str, Any]:
    nodes = _statements(model, tree.Flow, tree.Follower, tree.Kirchhoff)
    node = next(node for node in nodes if node.name.name == block.name)
    heading = [_Line("copies", indexed(block.name, node.loops) + for_all(node.loops))] if node.loops else []
    if isinstance(node, tree.Follower):
        routed = tree.Index(node.span, node.flow, node.flow_indices) if node.flow_indices else node.flow
        heading.append(_Line("routes", mathematics(routed)))
    return {
        "kind": "follower" if isinstance(node, tree.Follower) else kind_of(block),
        "name": block.name,
        "network": symbol(block.network.name),
        "clauses": heading
        + [_Line(c.word.name, "" if c.value is None else mathematics(c.value)) for c in node.clauses],
        "words": {clause.word.name for clause in node.clauses},
        "copies": block.copies is not None and f"{block.copy_count:,}",
    }


def _lowered(lowering: Lowering, block: Block) -> dict[str, Any]:
    return {
        "strategy": str(lowering.strategies[block.name][0]),
        "formulation": _formulation(lowering, block),
        "big_ms": _big_ms(lowering, block),
    }


def _big_ms(lowering: Lowering, block: Block) -> list[_Line]:
    ends: dict[tuple[str, str], list[float]] = {}
    for each in lowering.builder.big_ms:
        if _named_owner(lowering.model, each.family) is block:
            ends.setdefault((_for_all_copies(each.family), each.reason), []).extend((each.smallest, each.largest))
    return [
        _Line(name, rf"{_rounded(min(own))} \le M \le {_rounded(max(own))}", reason)
        for (name, reason), own in ends.items()
    ]


def _for_all_copies(name: str) -> str:
    """`x[2026]_balance` as `x_balance`."""
    return re.sub(r"\[.*\]", "", name, flags=re.DOTALL)


def _rounded(value: float) -> str:
    return mathematics(tree.Constant(Span(""), float(f"{value:.6g}")))


def _formulation(lowering: Lowering, block: Block | None) -> list[_Line]:
    """Families of one name and form, such as those of each outage or copy, are stated once."""
    model, builder = lowering.model, lowering.builder
    sizes: dict[tuple[str, str, str], tuple[str, int]] = {}
    written = {each.span for each in model.constraints} | {each.span for each in model.decisions.values()}
    for unit, families in (("column", builder.column_families), ("row", builder.row_families)):
        for family in families:
            if family.size and (family.latex or family.span not in written) and _owner(model, family) is block:
                own = _for_all_copies(family.name)
                name, size = sizes.get(key := (family.latex or own, family.latex, unit), (own, 0))
                sizes[key] = name, size + family.size
    lines = [_Line(name, latex, _counted(n, unit)) for (_, latex, unit), (name, n) in sizes.items()]
    separators = (s for s in builder.separators if s.latex and _named_owner(model, s.name) is block)
    return lines + [*dict.fromkeys(_Line(_for_all_copies(s.name), s.latex, "added when violated") for s in separators)]


def _owner(model: NetworkModel, family: Family) -> Block | None:
    by_span = (block for block in model.blocks if family.span in (block.span, *block.clause_spans.values()))
    return next(by_span, None) or _named_owner(model, family.name)


def _named_owner(model: NetworkModel, name: str) -> Block | None:
    owners = [block for block in model.blocks if f"{_for_all_copies(name)}_".startswith(f"{block.name}_")]
    return max(owners, key=lambda block: len(block.name), default=None)
