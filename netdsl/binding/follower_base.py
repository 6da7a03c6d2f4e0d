"""What a follower's name stands for in expressions, whatever its kind."""

from abc import abstractmethod
from dataclasses import dataclass, replace

from netdsl.arrays import Ints
from netdsl.binding.families import FlowVariable, Indices, check_count
from netdsl.binding.forms import Form
from netdsl.binding.frames import Frame
from netdsl.binding.indexed import Indexing
from netdsl.binding.values import Composite, Value
from netdsl.diagnostics import Span, error, suggestion
from netdsl.syntax import tree


@dataclass(eq=False)
class FollowerBase(Composite):
    name: str
    flow: FlowVariable
    indexing: Indexing  # in the order of the flow's copies
    clause_spans: dict[str, Span]
    copy: Ints | None  # by position of the frame; None until an indexed follower has been given its indices

    @property
    def usage(self) -> str:
        loops = f"[{', '.join(self.indexing.family.loops)}]" if self.indexing.family else ""
        return f"write `{self.name}{loops}.total`, or use the flow that it routes"

    def select(self, indices: Indices, frame: Frame, span: Span) -> Value:
        family = self.indexing.family
        if family is None or self.copy is not None:
            raise error("type", f"`{self.name}` takes no index here", span, self.usage)
        check_count(self, len(family.loops), indices, span)
        return replace(self, copy=family.entries(indices, frame, span))

    def member(self, name: tree.Name, frame: Frame) -> Value:
        if name.name != "total":
            raise error(
                "name", f"a follower has no `{name.name}`", name.span, suggestion(name.name, ["total"], "it has")
            )
        if self.copy is None:
            raise error("type", f"`{self.name}` has a total for each of its copies", name.span, self.usage)
        return self._total(self.copy, frame, name.span)

    @abstractmethod
    def _total(self, copy: Ints, frame: Frame, span: Span) -> Form:
        """The sum of amount times length, for the copy at each position."""
