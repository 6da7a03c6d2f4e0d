"""What the side rows imply for a node of a tree."""

from netdsl.arrays import Floats
from netdsl.methods.followers.kernels.loads import level_for
from netdsl.methods.followers.row_table import Domain, RowTable
from netdsl.methods.followers.switches import CLOSED, FREE, OPEN
from netdsl.methods.kernels import kernel


@kernel
def propagate(table: RowTable, domain: Domain, room: Floats) -> bool:
    """Narrow the domain in place. False if a row cannot be kept.

    `room` gets each row's distance from its least value in the domain to its limit at the slack's highest level.
    """
    state, items, lower, upper = domain
    while True:
        for row in range(len(room)):
            room[row] = table.most[row] - table.least_on_arcs[row]
        for item in range(len(items)):
            if items[item] == OPEN:
                if state[table.item_switch[item]] == CLOSED:
                    return False
                state[table.item_switch[item]] = OPEN
                room[table.item_row[item]] -= table.item_value[item]
        for switch in range(len(state)):
            for entry in range(table.first[switch], table.first[switch + 1]):
                value = table.value[entry]
                room[table.row[entry]] -= min(value, 0.0) if state[switch] == FREE else value * state[switch]
        for row in range(len(room)):
            slack = table.slack[row]
            lower[slack] = max(lower[slack], level_for(table, row, -room[row]))
            room[row] += table.relief[row] * upper[slack]
            if lower[slack] > upper[slack]:
                return False
        has_fixed = False
        for switch in range(len(state)):
            for entry in range(table.first[switch], table.first[switch + 1]):
                if state[switch] == FREE and abs(table.value[entry]) > room[table.row[entry]]:
                    state[switch], has_fixed = OPEN if table.value[entry] < 0 else CLOSED, True
        if not has_fixed:
            return True
