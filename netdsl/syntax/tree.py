"""The typed syntax tree. Every node's first field is its span."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from netdsl.diagnostics import Span


@dataclass(frozen=True)
class Node:
    span: Span


@dataclass(frozen=True)
class Constant(Node):
    value: float | str | bool  # `inf` is a float


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Attribute(Node):
    target: Expression
    attribute: Name


@dataclass(frozen=True)
class Index(Node):
    target: Expression
    indices: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Node):
    function: Name
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class For(Node):
    variable: Name
    source: Expression | Range


@dataclass(frozen=True)
class If(Node):
    condition: Expression


Loops: TypeAlias = tuple[For | If, ...]


@dataclass(frozen=True)
class Reduction(Node):
    """`sum(body for ...)`; the binder decides which function names are known."""

    function: Name
    body: Expression
    loops: Loops


@dataclass(frozen=True)
class Unary(Node):
    operator: str  # "-", "+" or "not"
    operand: Expression


@dataclass(frozen=True)
class Chain(Node):
    """Operands of one precedence level, flat so that a long sum is not a deep tree."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]  # one fewer than the operands


class Arithmetic(Chain):
    """`+` and `-`, or `*` and `/`."""


class Comparison(Chain):
    """`== != < <= > >=`, chained as in Python."""


class Logic(Chain):
    """All `and`, or all `or`."""


class Fallback(Chain):
    """`??`, which binds less tightly than `+` and more tightly than a comparison."""


@dataclass(frozen=True)
class Power(Node):
    base: Expression
    exponent: Expression


@dataclass(frozen=True)
class Conditional(Node):
    then: Expression
    condition: Expression
    otherwise: Expression


Expression: TypeAlias = Constant | Name | Attribute | Index | Call | Reduction | Unary | Chain | Power | Conditional


@dataclass(frozen=True)
class Range(Node):
    low: Expression
    high: Expression


@dataclass(frozen=True)
class Choice(Node):
    """An annotation's content, such as `lazy(cuts = cycle)`. A bare word is a `str`, a whole number an `int`."""

    name: str
    arguments: dict[str, str | int | float | bool] = field(default_factory=dict)

    def __str__(self) -> str:
        texts = {name: str(v).lower() if isinstance(v, bool) else v for name, v in self.arguments.items()}
        inside = ", ".join(f"{name}={text}" for name, text in texts.items())
        return f"{self.name}({inside})" if inside else self.name


@dataclass(frozen=True)
class Annotation(Node):
    kind: Name  # the binder checks that it is strategy, method or solver, and that it stands in the right place
    choice: Choice


@dataclass(frozen=True)
class InlineTable(Node):
    text: str  # between the braces, comments included; `span` starts at its first character


@dataclass(frozen=True)
class Load(Node):
    """`load("file", format = "csv", sheet = "Lines")`."""

    path: Expression
    options: tuple[Assignment, ...]


@dataclass(frozen=True)
class Assignment(Node):
    name: Name
    value: Expression


@dataclass(frozen=True)
class Comprehension(Node):
    """`rows(from = d.id, to = s.id for d in depots for s in shops)`."""

    columns: tuple[Assignment, ...]
    loops: Loops


Source: TypeAlias = InlineTable | Load | Comprehension | Range


@dataclass(frozen=True)
class WantedColumn(Node):
    name: Name
    default: Expression | None


@dataclass(frozen=True)
class TableDefinition(Node):
    """`[(columns)] [= source] [with (...)] [where ...]`. Without a source it is an open input."""

    columns: tuple[WantedColumn, ...]
    source: Source | None
    derived: tuple[Assignment, ...]
    where: Expression | None


@dataclass(frozen=True)
class Statement(Node):
    annotations: tuple[Annotation, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Declaration(Statement):
    name: Name


@dataclass(frozen=True)
class Param(Declaration):
    value: Expression


@dataclass(frozen=True)
class Data(Declaration):
    keys: tuple[Name, ...]
    optional: bool
    table: TableDefinition


@dataclass(frozen=True)
class Network(Declaration):
    directed: bool
    nodes: TableDefinition | None
    edges: TableDefinition  # an open input where the block does not mention it


@dataclass(frozen=True)
class Commodities(Declaration):
    network: Name
    table: TableDefinition


@dataclass(frozen=True)
class Design(Declaration):
    network: Name
    bounds: Range | None
    loops: Loops = ()


@dataclass(frozen=True)
class Var(Declaration):
    loops: Loops  # `[i in a, j in b if ...]` and `[i in a for j in b]` alike; empty for a single variable
    kind: str  # "continuous", "integer" or "binary"
    bounds: Range | None


@dataclass(frozen=True)
class Let(Declaration):
    loops: Loops
    value: Expression


@dataclass(frozen=True)
class Constraint(Declaration):
    loops: Loops
    body: Expression


@dataclass(frozen=True)
class Clause(Node):
    """`word [expression or range]`. The binder knows the words, so that it can suggest the nearest."""

    word: Name
    value: Expression | Range | None


@dataclass(frozen=True)
class Flow(Declaration):
    commodities: Name | None
    network: Name
    clauses: tuple[Clause, ...]
    loops: Loops = ()


@dataclass(frozen=True)
class Follower(Declaration):
    flow: Name
    clauses: tuple[Clause, ...]
    loops: Loops = ()
    flow_indices: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Kirchhoff(Declaration):
    network: Name
    clauses: tuple[Clause, ...]
    loops: Loops = ()


@dataclass(frozen=True)
class Extend(Statement):
    block: Name
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Objective(Statement):
    maximize: bool
    value: Expression


@dataclass(frozen=True)
class Use(Statement):
    target: str  # "std.mcnd", or a path
    library: bool


@dataclass(frozen=True)
class Instance(Statement):
    path: Expression
    options: tuple[Assignment, ...] = ()  # `instance "net.txt" (format = "sndlib")`


@dataclass(frozen=True)
class Module(Node):
    statements: tuple[Statement, ...]
