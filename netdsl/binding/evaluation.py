"""What loops, attributes and functions ask of the evaluator that calls them."""

from contextlib import AbstractContextManager
from typing import Protocol

from netdsl.arrays import Bools
from netdsl.binding.frames import Frame, Rows
from netdsl.binding.values import Value
from netdsl.network.model import Extreme
from netdsl.syntax import tree


class Evaluation(Protocol):
    notes: list[str]
    column_names: frozenset[str]
    columns_read: set[tuple[str, str]]
    columns_absent: list[tuple[str, str]]
    network_names: tuple[str, ...]
    extremes: dict[str, Extreme]

    def evaluate(self, node: tree.Expression, frame: Frame) -> Value: ...

    def truths(self, node: tree.Expression, frame: Frame) -> Bools: ...

    def expand(self, body: tree.Expression, names: dict[str, Rows], frame: Frame) -> Value: ...

    def quietly(self) -> AbstractContextManager[None]: ...
