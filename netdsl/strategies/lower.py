"""Lowers a whole model: columns for the user's variables, each block by its strategy, constraints, objective."""

from collections.abc import Mapping

import numpy as np

from netdsl.arrays import Bools, add_up
from netdsl.diagnostics import error
from netdsl.matrix.builder import MatrixBuilder
from netdsl.matrix.linear import Linear
from netdsl.network.affine import Squares
from netdsl.network.model import NetworkModel
from netdsl.strategies import registry
from netdsl.strategies.flows.columns import add_flow_columns
from netdsl.strategies.flows.switches import add_switches
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice
from netdsl.tables.keys import Key


def lower(
    model: NetworkModel,
    preferred: Mapping[str, Choice] | None = None,
    usable: Mapping[str, Bools] | None = None,
    written_out: bool = False,
) -> Lowering:
    """`preferred` names a strategy for blocks where the user named none. For `usable`, see `lower_variables`."""
    for block in model.equilibria.values():
        message = f"no linear formulation, and so no format or solver object, can hold the equilibrium `{block.name}`"
        hint = "`netdsl solve` has a search for it, and `--emit latex` states it"
        raise error("unsupported", message, block.clause_spans["equilibrium"], hint)
    if model.is_plain:
        return _lower(model, preferred, usable, written_out)
    from netdsl.strategies.rewritten import RewrittenLowering, by_piece, for_strategies

    rewriting = for_strategies(model)
    choices = {piece.name: choice for name, choice in (preferred or {}).items() for piece in rewriting.pieces(name)}
    inner = _lower(rewriting.model, choices, by_piece(model, rewriting, usable or {}), written_out)
    return RewrittenLowering.of(model, rewriting, inner)


def _lower(
    model: NetworkModel, preferred: Mapping[str, Choice] | None, usable: Mapping[str, Bools] | None, written_out: bool
) -> Lowering:
    selected = {b.name: registry.select(model, b, (preferred or {}).get(b.name)) for b in model.blocks}
    lowering = lower_variables(model, usable)
    lowering.strategies, lowering.written_out = selected, written_out
    for block in model.blocks:
        choice, _ = selected[block.name]
        registry.module_of(block, choice).apply(lowering, block, choice)
    add_constraints_and_objective(lowering)
    return lowering


def lower_variables(model: NetworkModel, usable: Mapping[str, Bools] | None = None) -> Lowering:
    """Columns and switches only.

    `usable` says by (commodity, arc) where a flow gets a column; a follower still sees all its arcs.
    """
    builder = MatrixBuilder(model.objective.maximize)
    lowering = Lowering(model, builder)
    for name, d in model.decisions.items():
        lowering.columns[name] = builder.add_columns(
            name, d.keys, d.lower, d.upper, integer=d.integer, priority=2 * d.integer, span=d.span
        )
    for name, flow in model.flows.items():
        lowering.flows[name] = add_flow_columns(builder, model, flow, (usable or {}).get(name))
    for name, grid in model.kirchhoffs.items():
        keys = (grid.network.edge_key(),)
        lowering.columns[name] = builder.add_columns(name, keys, -np.inf, span=grid.span, latex=r"p_e \in \mathbb{R}")
    if model.has_surcharges or any(term.factor for row in model.constraints for term in row.body.terms):
        from netdsl.strategies.surcharges.products import Products

        lowering.products = Products(lowering)
    lowering.opened = {name: add_switches(lowering, flow) for name, flow in model.flows.items()}
    return lowering


def add_constraints_and_objective(lowering: Lowering) -> None:
    builder, objective = lowering.builder, lowering.model.objective
    for c in lowering.model.constraints:
        floor = 0.0 if c.equation else -np.inf
        rows = builder.add_rows(c.name, c.keys, lowering.linear(c.body), lower=floor, upper=0, span=c.span)
        lowering.constraint_rows.append(rows)
    builder.add_cost(lowering.linear(objective.value.affine))
    for squares in objective.value.squares:
        _add_squares(lowering, squares)


def _add_squares(lowering: Lowering, squares: Squares) -> None:
    """`w (a x + b)^2` is multiplied out; the square of a longer expression gets a column that equals it."""
    builder, base, weight = lowering.builder, lowering.linear(squares.base), squares.weight
    is_long = (np.bincount(base.row, minlength=len(base)) > 1) & (weight != 0)
    if is_long.any():
        keys, span = (Key.counting("term", np.flatnonzero(is_long) + 1),), lowering.model.objective.span
        columns = builder.add_columns("squared", keys, -np.inf, span=span, latex=r"s_j \in \mathbb{R}")
        latex = r"s_j = \text{the base of square } j"
        builder.add_rows("squared", keys, Linear.of_columns(columns) - base[is_long], lower=0, upper=0, latex=latex)
        builder.square[columns] = weight[is_long]
        lowering.completers.append(lambda known, point: point.put(columns, known.evaluate(squares.base)[is_long]))
    short, weight = base[~is_long], weight[~is_long]
    builder.square += add_up(short.column, weight[short.row] * short.value**2, builder.column_count)
    builder.add_cost((short - short.constant / 2) * (2 * weight * short.constant))
