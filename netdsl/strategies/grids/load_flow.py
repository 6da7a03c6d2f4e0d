"""Load flows of one topology, before and after the loss of a circuit."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from netdsl.arrays import Bools, Floats, Ints
from netdsl.network.model import Kirchhoff
from netdsl.strategies.grids.topology import components

_DENSE_NODES = 300


class LoadFlow:
    """Raises `numpy.linalg.LinAlgError` where reactances cancel, so that the injections do not determine the flows."""

    def __init__(self, grid: Kirchhoff, count: Floats) -> None:
        network, serving, edges = grid.network, count > 0, np.arange(len(count))
        self.grid, self.count = grid, count
        self.island = components(network.node_count, network.tail[serving], network.head[serving])
        self._free = np.flatnonzero(self.island != np.arange(network.node_count))
        places = np.tile(edges, 2), np.concatenate([network.tail, network.head])
        incidence = csr_array((np.repeat([1.0, -1.0], len(edges)), places), shape=(len(edges), network.node_count))
        self._incidence, self._susceptance = incidence[:, self._free], serving * grid.base / grid.reactance
        self._solve = _factorised(self._incidence.T @ diags_array(count * self._susceptance) @ self._incidence)

    def flows(self, injection: Floats) -> Floats:
        """Each circuit's flow. An island's first node takes up whatever the island's injections leave over."""
        driven = self._susceptance * self.grid.shift
        angles = self._solve(injection[self._free] + self._incidence.T @ (self.count * driven))
        return self._susceptance * (self._incidence @ angles) - driven

    def after_losses(self, each: Floats, lost: Ints) -> tuple[Floats, Floats]:
        """By (lost edge, edge) each remaining circuit's flow, and by lost edge the flow that has no other way."""
        factors, cut = self.outage_factors(lost)
        return each + factors * each[lost, None], np.where(cut, np.abs(each[lost]), 0.0)

    def outage_factors(self, lost: Ints) -> tuple[Floats, Bools]:
        """By (lost edge, edge), the share of the lost circuit's flow that each circuit gains; and where none can."""
        shares = (self._incidence @ self._solve(self._incidence[lost].toarray().T)).T * self._susceptance
        rows = np.arange(len(lost))
        elsewhere = 1 - shares[rows, lost]
        cut = np.abs(elsewhere) < 1e-9
        factors = shares / np.where(cut, np.inf, elsewhere)[:, None]
        factors[rows, lost] = np.where(self.count[lost] > 1, factors[rows, lost], -1.0)
        return factors, cut


def _factorised(matrix: csr_array) -> Callable[[Floats], Floats]:
    if matrix.shape[0] <= _DENSE_NODES:
        dense = matrix.toarray()
        inverse = np.linalg.inv(dense)
        if np.abs(inverse).max(initial=0.0) * np.abs(dense).max(initial=0.0) > 1e13:
            raise np.linalg.LinAlgError("the reactances cancel")
        return lambda right: inverse @ right
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix.tocsc()).solve
    except RuntimeError as singular:
        raise np.linalg.LinAlgError("the reactances cancel") from singular


def in_batches(edges: Ints, size: int) -> list[Ints]:
    """Few enough outages at a time that their flows on `size` edges fit in a few megabytes."""
    return np.array_split(edges, len(edges) * size // 1_000_000 + 1)
