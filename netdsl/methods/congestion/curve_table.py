"""Lays out time curves as the kernels read them, and derives the curves that the bounds need."""

import numpy as np

from netdsl.arrays import Bools, Floats, Ints
from netdsl.methods.congestion.kernels.records import ADD, BASE, MULTIPLY, POWER, RAISE, SCALE, WEIGHT, Curves
from netdsl.network.curves import Atom, Curve, Monomial, Raised

_CHEAP_POWER = 4.0  # for flat curves; the kernels need no `pow` for it


def table_of(curve: Curve, used: Bools) -> Curves:
    """A program is needed only where a time is more than a constant and one power of the load."""
    terms, count = [term for term in curve.terms if term[0].any()], len(used)
    powers = [(weight, atom) for weight, atom in terms if isinstance(atom, Monomial)]
    if len(powers) == len(terms) and np.max(sum(weight > 0 for weight, _ in terms), initial=0) <= 1:
        shape, program = np.column_stack([curve.constant, np.tile([0.0, 0.0, _CHEAP_POWER], (count, 1))]), _Program()
        for weight, atom in powers:
            shape[weight > 0, WEIGHT:] = np.column_stack([weight, atom.scale, atom.power])[weight > 0]
    else:
        shape, program = np.tile([0.0, 1.0, 1.0, 0.0], (count, 1)), _Program()
        program.of(curve)
    shape[~used, BASE] = np.inf
    return Curves(shape, *program.arrays(count))


def rows_of(table: Curves, rows: Ints) -> Curves:
    return Curves(table.shape[rows], table.constants[rows], table.program, table.registers)


def is_simple(table: Curves) -> bool:
    return not len(table.program)


def is_open(table: Curves) -> Bools:
    return table.shape[:, BASE] < np.inf


def potentials(table: Curves, load: Floats) -> Floats:
    """By row of a simple table, the integral of the time."""
    base, weight, scale, power = table.shape.T
    return load * (np.where(load > 0, base, 0.0) + weight * (scale * load) ** power / (power + 1))


def marginal(table: Curves, total: float, potential: float, tolls: Floats | float) -> Curves:
    """The derivative of `total * load * time + potential * integral(time) + tolls * load`."""
    shape = table.shape.copy()
    base = shape[:, BASE]
    np.multiply(base, total + potential, out=base, where=base < np.inf)
    base += tolls
    if is_simple(table):
        shape[:, WEIGHT] *= total * (shape[:, POWER] + 1) + potential
    else:
        shape[:, WEIGHT] = shape[:, POWER] = total
    return table._replace(shape=shape)


def blended(table: Curves, weights: Floats, starts: Ints) -> Curves:
    """One row for each run of rows, which carries about what they would side by side, each in its share.

    That is exact where only the capacity differs. Elsewhere it costs a bound some strength, and no validity.
    """
    weights = weights * is_open(table)
    share = np.add.reduceat(weights, starts)
    columns = np.column_stack([table.shape, table.constants])
    columns[~is_open(table)] = 1.0
    columns[:, SCALE] = 1 / np.maximum(columns[:, SCALE], 1e-300)
    sums = np.add.reduceat(columns * weights[:, None], starts)
    is_closed = share == 0
    sums[is_closed], share[is_closed] = 1.0, 1.0
    scale = 1 / sums[:, SCALE]
    sums /= share[:, None]
    sums[:, SCALE], sums[is_closed, BASE] = scale, np.inf
    sums[:, POWER] = np.round(sums[:, POWER], 12)
    return table._replace(shape=sums[:, : POWER + 1], constants=sums[:, POWER + 1 :])


class _Program:
    """While it is written, an operand is 0 for the load, a constant's number from 1, or a step's from -1 down."""

    def __init__(self) -> None:
        self._constants: list[Floats] = []
        self._steps: list[tuple[int, int, int]] = []

    def of(self, curve: Curve, used: Bools | bool = True) -> int:
        total = self._constant(curve.constant, used)
        for weight, atom in curve.terms:
            if (own := used & (weight > 0)).any():
                total = self._step(ADD, total, self._step(MULTIPLY, self._constant(weight, own), self._atom(atom, own)))
        return total

    def _atom(self, atom: Atom, used: Bools) -> int:
        if isinstance(atom, Monomial):
            base = self._step(MULTIPLY, self._constant(atom.scale, used), 0)
        elif isinstance(atom, Raised):
            base = self.of(atom.base, used)
        else:
            return self._step(MULTIPLY, self.of(atom.left, used), self.of(atom.right, used))
        return self._step(RAISE, base, self._constant(atom.power, used))

    def _constant(self, values: Floats, used: Bools | bool) -> int:
        self._constants.append(np.where(used, values, 0.0))
        return len(self._constants)

    def _step(self, operation: int, left: int, right: int) -> int:
        self._steps.append((operation, left, right))
        return -len(self._steps)

    def arrays(self, rows: int) -> tuple[Floats, Ints, Floats]:
        count, steps = len(self._constants), np.array(self._steps, dtype=np.int64).reshape(-1, 3)
        constants = np.column_stack([np.zeros((rows, 0)), *self._constants])
        return constants, np.where(steps < 0, count - steps, steps), np.zeros(1 + count + len(steps))
