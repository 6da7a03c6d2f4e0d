"""`netdsl.compile`: a lowered model as text, or as SCIP's and CVXPY's own objects."""

import math
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from netdsl.api.model import ModelLike, bind_model
from netdsl.api.result import Result
from netdsl.diagnostics import InternalError, ModelError, error, suggestion
from netdsl.emit.registry import FORMATS, emit
from netdsl.matrix.ranges import beyond_trust
from netdsl.methods.choices import Strategy
from netdsl.methods.conclusion import conclude
from netdsl.methods.search import Search
from netdsl.network.affine import Affine, Term
from netdsl.network.extremes import as_written
from netdsl.network.model import Decision, Flow, NetworkModel
from netdsl.solvers.interface import Outcome
from netdsl.strategies.lower import lower
from netdsl.strategies.lowering import Lowering
from netdsl.strategies.registry import STRATEGIES, kind_of
from netdsl.tables.cells import label_of
from netdsl.tables.keys import Key


def compile(
    model: ModelLike,
    instance: Any = None,
    *,
    format: str | None = None,
    data: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    strategy: Strategy = None,
    method: str | None = None,
    solver: str | None = None,
) -> "Compiled":
    """Lower a model without solving it. The keywords are those of `solve`."""
    return Compiled(
        bind_model(
            model, instance, format=format, data=data, params=params, strategy=strategy, method=method, solver=solver
        )
    )


class Compiled:
    def __init__(self, model: NetworkModel) -> None:
        self._model = model
        self._lowered = None if model.equilibria else lower(model, written_out=True)  # LaTeX needs no matrix
        if model.method and model.method.name == "relax":
            self._lowering.builder.integer[:] = False
        self._native: Any = None

    @property
    def _lowering(self) -> Lowering:
        return self._lowered or lower(self._model)

    def emit(self, format: str) -> str:
        """The text of `lp`, `mps`, `ir`, `scip`, `cvxpy` or `latex`."""
        return "".join(self._chunks(format))

    def _chunks(self, format: str) -> Iterable[str]:
        if format not in (known := [*FORMATS, "latex"]):
            raise error("option", f"there is no format `{format}`", None, suggestion(format, known))
        if format == "latex":
            return import_module("netdsl.emit.latex").write(self._model, self._lowered)
        if format != "ir" and not self._lowering.is_complete:
            raise self._incomplete(f"the format `{format}`")
        return emit(self._lowering.builder.build(), format)

    def to_scip(self) -> Any:
        """A new `pyscipopt.Model`, with a constraint handler for any lazy cuts."""
        if self._lowering.refiners:
            raise self._incomplete("a single SCIP model")
        return self._to_native("scip")

    def to_cvxpy(self) -> Any:
        """A new `cvxpy.Problem`."""
        if not self._lowering.is_complete:
            raise self._incomplete("a CVXPY problem")
        return self._to_native("cvxpy")

    def _to_native(self, solver: str) -> Any:
        self._native = import_module(f"netdsl.solvers.{solver}").to_native(self._lowering.builder.build())
        return self._native.problem

    def _incomplete(self, target: str) -> ModelError:
        lowering = self._lowering
        blocks = [block for block in lowering.model.blocks if lowering.strategies[block.name][0].name == "lazy"]
        if not blocks:
            span = next(f.clause_spans["ties"] for f in lowering.model.followers.values() if f.pessimistic)
            message = (
                f"these pessimistic ties need cuts during the search, and {target} cannot hold cuts not yet generated"
            )
            return error("unsupported", message, span, "use `ties optimistic`, or let netdsl solve the model")
        choice = lowering.strategies[blocks[0].name][0]
        compact = [name for name in STRATEGIES[kind_of(blocks[0])] if name != "lazy"]
        message = (
            f"strategy `lazy` generates its cuts during the search, and {target} cannot hold cuts not yet generated"
        )
        return error("annotation", message, choice.span, f"use a compact strategy: {', '.join(compact)}")

    def variables(self, name: str, *, arcs: bool = False) -> "Variables":
        """A decision, flow or kirchhoff block in the object that `to_scip` or `to_cvxpy` last made.

        A flow is keyed by commodity and edge, both directions summed. With `arcs` it is keyed by arc, where edge
        `3` has the arcs `3` and `3_back`.
        """
        lowering, model = self._lowering, as_written(self._lowering.model)
        if name not in model.variables:
            raise error(
                "name", f"the model has no decision `{name}`", None, suggestion(name, model.variables, "it has")
            )
        variable = model.variables[name]
        if isinstance(variable, Flow):
            keys, expression = _flow_amounts(variable, arcs)
        else:
            keys = variable.keys if isinstance(variable, Decision) else variable.edge_keys()
            each = np.arange(len(variable) if isinstance(variable, Decision) else variable.slot_count)
            expression = Affine(np.zeros(len(each)), (Term(name, (each,), each, np.ones(1)),))
        return Variables(keys, self._last_native().expression(lowering.linear(expression)))

    def _last_native(self) -> Any:
        if self._native is None:
            raise error("option", "there is no solver object yet", None, "call `to_scip()` or `to_cvxpy()` first")
        return self._native

    def read(self, problem: Any = None) -> Result:
        """The checked result of solving the last object made. For CVXPY, pass the problem that you solved."""
        native = self._last_native()
        outcome = native.read() if problem is None or problem is native.problem else native.read(problem)
        search = Search(
            self._lowering.model, plan=["solved by the caller: status and bound are for the caller's problem"]
        )
        self._adopt(search, outcome)
        result = Result.of(conclude(search, report=False))
        result.stopped = outcome.stopped
        return result

    def _adopt(self, search: Search, outcome: Outcome) -> None:
        sign, bound = search.model.objective.sign, outcome.bound
        search.unbounded = outcome.status == "unbounded"
        point = None if search.unbounded else outcome.point
        if point is not None and not search.offer(self._lowering.solution(point, outcome.duals)):
            raise InternalError(f"the solver's answer failed the independent check: {search.rejection}")
        if not search.unbounded and (trouble := beyond_trust(self._lowering.builder.build(), outcome.objective)):
            search.notes.append(f"{trouble}, so the solver's proof is not passed on: use `netdsl.solve`")
        elif outcome.status == "infeasible":
            search.prove(math.inf)
        elif bound is not None:
            search.prove(sign * bound)
        elif outcome.stopped == "finished" and search.best:
            search.notes.append("the solver gave no bound for this model's objective, so a better solution may exist")


def _flow_amounts(flow: Flow, by_arc: bool) -> tuple[tuple[Key, ...], Affine]:
    network, (commodity, arc) = flow.network, np.indices(flow.shape, sparse=True)
    width, place = (network.arc_count, arc) if by_arc else (network.edge_count, network.arc_edge[arc])
    commodities, places = np.indices((flow.shape[0], width)).reshape(2, -1)
    term = Term(flow.name, (commodity, arc), commodity * width + place, np.ones((1, 1)))
    keys = *flow.commodity_keys(commodities), network.arc_key(places) if by_arc else network.edge_key(places)
    return keys, Affine(np.zeros(len(places)), (term,))


class Variables(Mapping[Any, Any]):
    """Solver variables by id, or by a tuple of ids. `vector` has them all, in the order of the keys."""

    def __init__(self, keys: tuple[Key, ...], vector: Any) -> None:
        self.vector = vector
        labels = zip(*(key.ids[key.rows].tolist() for key in keys)) if keys else [()]
        self._entries = {label: entry for entry, label in enumerate(labels)}

    def __getitem__(self, key: Any) -> Any:
        labels = tuple(map(label_of, key if isinstance(key, tuple) else (key,)))
        if labels not in self._entries:
            raise KeyError(key)
        return self.vector[self._entries[labels]]

    def __iter__(self) -> Iterator[Any]:
        return (labels[0] if len(labels) == 1 else labels for labels in self._entries)

    def __len__(self) -> int:
        return len(self._entries)
