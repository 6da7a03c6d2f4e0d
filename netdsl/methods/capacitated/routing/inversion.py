"""Computes the inverse, the amounts and the loads afresh, since every pivot adds to their rounding errors."""

from netdsl.methods.capacitated.routing.paths import consume, crosses
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch
from netdsl.methods.kernels import inner


@inner
def _invert(basis: Basis, scratch: Scratch) -> bool:
    """Gauss-Jordan elimination in place, with partial pivoting."""
    size, matrix, swaps, row = basis.size[0], basis.inverse, scratch.touched, scratch.column
    for step in range(size):
        best = step
        for i in range(step, size):
            best = i if abs(matrix[i, step]) > abs(matrix[best, step]) else best
        divisor, swaps[step] = matrix[best, step], best
        if abs(divisor) < 1e-9:
            return False
        matrix[best, step] = 1.0
        for j in range(size):
            row[j] = matrix[best, j] / divisor
            matrix[best, j] = matrix[step, j]
        for i in range(size):
            factor, matrix[i, step] = matrix[i, step], 0.0
            if i == step:
                for j in range(size):
                    matrix[i, j] = row[j]
            elif factor != 0:
                for j in range(size):
                    matrix[i, j] -= factor * row[j]
    for step in range(size - 1, -1, -1):
        for i in range(size * (swaps[step] != step)):
            matrix[i, step], matrix[i, swaps[step]] = matrix[i, swaps[step]], matrix[i, step]
    return True


@inner
def refresh(net: Net, basis: Basis, scratch: Scratch) -> bool:
    """False if the basis turns out to be singular."""
    size, keys, paths, load = basis.size[0], len(net.demand), basis.paths, basis.load
    for j in range(size):
        k = paths[keys + j, 1]
        for sign in (1.0, -1.0):
            consume(net, paths[keys + j], sign, scratch.by_resource)
            consume(net, paths[k], -sign, scratch.by_resource)
            for i in range(size * (sign > 0)):
                counted = basis.rows[i, 1] < 0 or basis.rows[i, 1] == k
                basis.inverse[j, i] = scratch.by_resource[basis.rows[i, 0]] * counted
    basis.size[1], scratch.work[0] = 0, scratch.work[0] + size * size * (10 + size // 16) + 10 * keys
    if not _invert(basis, scratch):
        return False
    for resource in range(len(load)):
        load[resource] = scratch.by_resource[resource] = 0.0
    for slot in range(keys + size):
        basis.amount[slot] = net.demand[slot] if slot < keys else 0.0
        consume(net, paths[slot], basis.amount[slot], load)
    for i in range(size):
        resource, k = basis.rows[i, 0], basis.rows[i, 1]
        room = net.capacity[resource] - load[resource]
        if k >= 0:
            taken = net.demand[k] * crosses(net.edge, paths[k], resource)
            room = net.limit[min(k, len(net.limit) - 1), resource] - taken
        for j in range(size):
            basis.amount[keys + j] += room * basis.inverse[i, j]
    for slot in range(keys, keys + size):
        k = paths[slot, 1]
        basis.amount[k] -= basis.amount[slot]
        consume(net, paths[slot], basis.amount[slot], load)
        consume(net, paths[k], -basis.amount[slot], load)
    return True
