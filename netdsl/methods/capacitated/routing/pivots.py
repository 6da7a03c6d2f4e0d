"""One step of the primal simplex method. See `tables` for the basis.

A column is a path less its commodity's key path. As the entering path or slack grows by 1, non-key path `j` falls by
`column[j]`, each key path rises by `by_commodity[k]`, and each resource's load by `by_resource`.
"""

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.capacitated.routing.paths import consume, copy_path, crosses, entries_of, usage
from netdsl.methods.capacitated.routing.tables import Basis, Net, Scratch
from netdsl.methods.kernels import inner, signed

_ZERO = 1e-9  # rates are ratios of numbers near 1
_PATH, _KEY, _ROW = 0, 1, 2  # what stops the step


@inner
def _direction(net: Net, basis: Basis, scratch: Scratch, entering: Ints, slack: int) -> int:
    """Fill in the rates, and list the columns that move in `touched`."""
    size, keys, paths = basis.size[0], len(net.demand), basis.paths
    column, change, owner = scratch.column, scratch.by_resource, signed(entering[1])
    for j in range(size):
        column[j] = basis.inverse[slack, j] if slack >= 0 else 0.0
    if slack < 0:
        consume(net, entering, 1.0, change)
        consume(net, paths[owner], -1.0, change)
        scratch.by_commodity[owner] = -1.0
        for i in range(size):
            entry = change[basis.rows[i, 0]]
            if entry != 0 and (basis.rows[i, 1] < 0 or basis.rows[i, 1] == owner):
                for j in range(size):
                    column[j] += entry * basis.inverse[i, j]
    moving = 0
    for j in range(size):
        if abs(column[j]) > _ZERO:
            k = paths[keys + j, 1]
            scratch.by_commodity[k] += column[j]
            consume(net, paths[keys + j], -column[j], change)
            consume(net, paths[k], column[j], change)
            scratch.touched[moving], moving = j, moving + 1
        else:
            column[j] = 0.0
    return moving


@inner
def _stops_sooner(room: float, rate: float, step: float, best_rate: float) -> bool:
    """Among equal steps the greatest rate is the safest pivot."""
    if rate <= 100 * _ZERO:
        return False
    return room < step * rate * (1 - 1e-12) or (room <= step * rate and rate > best_rate)


@inner
def _own_flow(
    net: Net, basis: Basis, scratch: Scratch, entering: Ints, slack: int, k: int, edge: int
) -> tuple[float, float]:
    """One commodity's amount on an edge, and its rate."""
    keys, on_key = len(net.demand), crosses(net.edge, basis.paths[k], edge)
    amount, rate = on_key * basis.amount[k], on_key * scratch.by_commodity[k]
    if slack < 0 and entering[1] == k:
        rate += crosses(net.edge, entering, edge)
    for j in range(basis.size[0]):
        if basis.paths[keys + j, 1] == k and crosses(net.edge, basis.paths[keys + j], edge):
            amount, rate = amount + basis.amount[keys + j], rate - scratch.column[j]
    return amount, rate


@inner
def _ratio_test(
    net: Net, basis: Basis, scratch: Scratch, entering: Ints, slack: int, moving: int
) -> tuple[float, float, int, int, int]:
    """The step, the rate of what stops it, its kind and its place; for a row also its commodity or -1."""
    keys, change = len(net.demand), scratch.by_resource
    step, best, kind, place, whose = np.inf, 0.0, -1, -1, -1
    for turn in range(2 * moving + 2 * (slack < 0)):
        j = scratch.touched[turn // 2] if turn < 2 * moving else -1
        path = basis.paths[keys + j] if j >= 0 else entering
        k = signed(path[1])
        if turn % 2:
            path, room, rate = basis.paths[k], max(basis.amount[k], 0.0), -scratch.by_commodity[k]
            if _stops_sooner(room, rate, step, best):
                step, best, kind, place = room / rate, rate, _KEY, k
        elif j >= 0:
            room, rate = max(basis.amount[keys + j], 0.0), scratch.column[j]
            if _stops_sooner(room, rate, step, best):
                step, best, kind, place = room / rate, rate, _PATH, j
        for i in range(2, path[0] + 2):
            edge = signed(net.edge[path[i]])
            room, rate = max(net.capacity[edge] - basis.load[edge], 0.0), change[edge]
            if _stops_sooner(room, rate, step, best):
                step, best, kind, place, whose = room / rate, rate, _ROW, edge, -1
            limit = net.limit[min(k, len(net.limit) - 1), edge] if len(net.limit) else np.inf
            if limit < net.demand[k]:
                amount, rate = _own_flow(net, basis, scratch, entering, slack, k, edge)
                if _stops_sooner(max(limit - amount, 0.0), rate, step, best):
                    step, best, kind, place, whose = max(limit - amount, 0.0) / rate, rate, _ROW, edge, k
        for i in range(2, path[0] + 2 if len(net.entry_weight) else 0):
            first, last = entries_of(net, path, i)
            for entry in range(first, last):
                row = signed(net.entry_resource[entry])
                room, rate = max(net.capacity[row] - basis.load[row], 0.0), change[row]
                if _stops_sooner(room, rate, step, best):
                    step, best, kind, place, whose = room / rate, rate, _ROW, row, -1
    return step, best, kind, place, whose


@inner
def _advance(net: Net, basis: Basis, scratch: Scratch, entering: Ints, slack: int, moving: int, step: float) -> None:
    """Move amounts and loads, and zero the rates of keys and resources."""
    keys, change = len(net.demand), scratch.by_resource
    for turn in range(2 * moving + 2 * (slack < 0)):
        j = scratch.touched[turn // 2] if turn < 2 * moving else -1
        path = basis.paths[keys + j] if j >= 0 else entering
        if turn % 2:
            k = path[1]
            basis.amount[k] += step * scratch.by_commodity[k]
            path, scratch.by_commodity[k] = basis.paths[k], 0.0
        elif j >= 0:
            basis.amount[keys + j] -= step * scratch.column[j]
        for i in range(2, path[0] + 2):
            edge = net.edge[path[i]]
            basis.load[edge] += step * change[edge]
            change[edge] = 0.0
        for i in range(2, path[0] + 2 if len(net.entry_weight) else 0):
            first, last = entries_of(net, path, i)
            for entry in range(first, last):
                row = net.entry_resource[entry]
                basis.load[row] += step * change[row]
                change[row] = 0.0


@inner
def _demote_key(basis: Basis, column: Floats, keys: int, k: int, rate: float) -> int:
    """Swap a key path with another path of its commodity, and return its column; -1 if there is none."""
    size, paths, chosen = basis.size[0], basis.paths, -1
    for j in range(size):
        if paths[keys + j, 1] == k:
            for i in range(size):
                if chosen < 0:
                    basis.inverse[i, j] = -basis.inverse[i, j]
                else:
                    basis.inverse[i, chosen] -= basis.inverse[i, j]
            chosen = j if chosen < 0 else chosen
    if chosen >= 0:
        slot, column[chosen] = keys + chosen, rate
        for i in range(max(paths[k, 0], paths[slot, 0]) + 2):
            paths[k, i], paths[slot, i] = paths[slot, i], paths[k, i]
        basis.amount[k], basis.amount[slot] = basis.amount[slot], basis.amount[k]
    return chosen


@inner
def _add_row(net: Net, basis: Basis, resource: int, whose: int) -> int:
    """Border the inverse with a row and its slack, and return the slack's column."""
    size, keys, inverse = basis.size[0], len(net.demand), basis.inverse
    for i in range(size):
        inverse[i, size] = inverse[size, i] = 0.0
    for j in range(size):
        k = basis.paths[keys + j, 1]
        if whose < 0 or whose == k:
            entry = usage(net, basis.paths[keys + j], resource) - usage(net, basis.paths[k], resource)
            if entry:
                for i in range(size):
                    inverse[i, size] -= entry * inverse[i, j]
    inverse[size, size], basis.rows[size, 0], basis.rows[size, 1], basis.dual[size] = 1.0, resource, whose, 0.0
    basis.size[0] = size + 1
    return size


@inner
def _replace_column(basis: Basis, column: Floats, leaving: int, reduced_cost: float) -> int:
    size, changed = basis.size[0], 0
    for i in range(size):
        row = basis.inverse[i]
        if abs(row[leaving]) > 1e-13:
            factor, changed = row[leaving] / column[leaving], changed + 1
            for j in range(size):
                row[j] -= factor * column[j]
            row[leaving] = factor
            basis.dual[i] -= reduced_cost * factor
    return changed * size


@inner
def _remove_row(basis: Basis, keys: int, row: int, column: int) -> None:
    last = basis.size[0] = basis.size[0] - 1
    for j in range(last + 1):
        basis.inverse[row, j] = basis.inverse[last, j]
    for i in range(last):
        basis.inverse[i, column] = basis.inverse[i, last]
    basis.rows[row, 0], basis.rows[row, 1], basis.dual[row] = basis.rows[last, 0], basis.rows[last, 1], basis.dual[last]
    copy_path(basis.paths[keys + last], basis.paths[keys + column])
    basis.amount[keys + column] = basis.amount[keys + last]


@inner
def pivot(net: Net, basis: Basis, scratch: Scratch, entering: Ints, slack: int, reduced_cost: float) -> bool:
    """Bring in the slack of a row, or with `slack` below 0 the path. False if the basis cannot take it."""
    keys, moving = len(net.demand), _direction(net, basis, scratch, entering, slack)
    step, rate, kind, place, whose = _ratio_test(net, basis, scratch, entering, slack, moving)
    possible = kind >= 0 and (kind != _ROW or basis.size[0] < len(basis.dual))
    _advance(net, basis, scratch, entering, slack, moving, step if possible else 0.0)
    scratch.work[0] += 300 + 40 * moving + 4 * basis.size[0]
    if not possible:
        return False
    slot, basis.size[1] = place, basis.size[1] + 1
    if kind == _KEY:
        place = _demote_key(basis, scratch.column, keys, place, rate)
    elif kind == _ROW:
        place = _add_row(net, basis, place, whose)
        scratch.column[place] = rate
    if place >= 0:
        scratch.work[0] += _replace_column(basis, scratch.column, place, reduced_cost) // 4
        slot = keys + place
    if slack >= 0:
        _remove_row(basis, keys, slack, place)
    else:
        copy_path(entering, basis.paths[slot])
        basis.amount[slot] = step
    return True
