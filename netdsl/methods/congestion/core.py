"""The congestion search as a core of the engine. It takes the whole model, as no solver can hold an equilibrium."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from netdsl.methods.engine.core import Core, CoreSearch, Steps, Task
from netdsl.methods.engine.parts import Part
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel
from netdsl.network.structure import has_choices

if TYPE_CHECKING:
    from netdsl.methods.congestion.designs import Designs

_PLAIN_PYTHON = 2_000  # origins times arcs: up to here, a model need not wait for its kernels
_LOCAL_SHARE = 1.0, 0.1


def recognise(model: NetworkModel) -> list[Core] | str:
    reason = (
        "local search, and branch and bound on the system optimum, around a bush-based assignment"
        if has_choices(model)
        else "a bush-based assignment finds the equilibrium"
    )
    return [Core("congestion", "congestion search", reason, Part(model), CongestionSearch)]


class CongestionSearch(CoreSearch):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        flows = [each.flow for each in search.model.equilibria.values()]
        sizes = (min(flow.shape[0], flow.network.node_count) * flow.shape[1] for flow in flows)
        self.needs_kernels = max(sizes) > _PLAIN_PYTHON
        self._tasks: list[Task] = []

    def begin(self) -> None:
        with self.search.clock.phase("load"):
            from netdsl.methods.congestion.kit import Kit

            self._kit = Kit(self.search, lambda: self.threads)

    def root(self) -> Steps:
        return self._kit.meter.steps(self._root())

    def _root(self) -> Iterator[None]:
        from netdsl.methods.congestion.designs import Designs

        designs = Designs(self.search, self._kit)
        box = designs.box(designs.columns.lower.copy(), designs.columns.upper.copy())
        if box.is_settled:
            self.search.prove(min(designs.finish(box, math.inf).bound, self.search.cost))
        else:
            self._start_design(designs)
        yield

    def _start_design(self, designs: "Designs") -> None:
        from netdsl.methods.congestion.local_search import LocalSearch
        from netdsl.methods.congestion.tree import Tree

        designs.measure()
        local, tree, steps = LocalSearch(designs), Tree(designs), self._kit.meter.steps
        for ends in (designs.columns.upper, designs.columns.lower):
            local.try_rounded(ends[designs.columns.design])
        tree.visit_next()
        if tree.root_point is not None:
            local.suggest(tree.root_point)
        self._tasks = [
            Task(steps(local.steps()), *_LOCAL_SHARE, when=lambda: not tree.has_ended),
            Task(steps(tree.steps())),
        ]

    def tasks(self) -> list[Task]:
        return self._tasks

    def formulate(self, search: Search) -> None:
        return None
