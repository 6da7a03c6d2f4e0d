"""Subgradient steps on the prices that make travellers agree on what is closed.

The leader earns the prices for closed of a switch that it closes, and those for open of any other. A step is proximal
in its choice: it closes each switch to the degree at which the new prices make it indifferent.
"""

from typing import NamedTuple

import numpy as np

from netdsl.arrays import Floats, Ints
from netdsl.methods.followers.kernels.reactions import Shares
from netdsl.methods.followers.switches import FREE
from netdsl.methods.kernels import inner, kernel

_HALVINGS = 16  # of the range of the budget's price
_SECANTS = 5  # steps to a switch's degree


class Leader(NamedTuple):
    """Its choice among the free switches: `weight @ degree <= capacity`."""

    fixed: Floats
    weight: Floats
    capacity: float
    degree: Floats  # how far each is closed


@kernel
def step_shares(state: Ints, leader: Leader, prices: Shares, usage: Shares, size: float, moved: Shares) -> float:
    """A step of this size along the average usage. Returns the squared length of the slope that it has followed."""
    low, high, squared = 0.0, 0.0, 0.0
    for s in range(len(state)):
        for k in range(prices.closed.shape[1]):
            moved.closed[s, k] = prices.closed[s, k] + size * usage.closed[s, k]
            moved.open[s, k] = prices.open[s, k] + size * (usage.open[s, k] - 1)
        if state[s] == FREE and leader.weight[s] > 0:
            high = max(high, (_gain(moved, s, 0.0) + leader.fixed[s]) / leader.weight[s])
    for halving in range(_HALVINGS + 1):
        price, spent = 0.0 if halving == 0 else (low + high) / 2, 0.0
        for s in range(len(state)):
            cost = price * leader.weight[s] - leader.fixed[s]
            leader.degree[s] = _indifference(moved, s, size, cost) if state[s] == FREE else 0.0
            spent += leader.weight[s] * leader.degree[s]
        if spent <= leader.capacity and halving == 0:
            break
        low, high = (low, price) if spent <= leader.capacity else (price, high)
    for s in range(len(state)):
        for k in range(prices.closed.shape[1]):
            if state[s] == FREE:
                moved.closed[s, k] = max(moved.closed[s, k] - size * leader.degree[s], 0.0)
                moved.open[s, k] = max(moved.open[s, k] + size * leader.degree[s], 0.0)
                on_closed, on_open = moved.closed[s, k] - prices.closed[s, k], moved.open[s, k] - prices.open[s, k]
                squared += on_closed * on_closed + on_open * on_open
            else:
                moved.closed[s, k] = moved.open[s, k] = 0.0
    return squared / (size * size)


@inner
def _gain(prices: Shares, s: int, shift: float) -> float:
    """What the leader earns by closing the switch, once the prices have moved by `shift` in favour of open."""
    gain = 0.0
    for k in range(prices.closed.shape[1]):
        gain += max(prices.closed[s, k] - shift, 0.0) - max(prices.open[s, k] + shift, 0.0)
    return gain


@inner
def _indifference(prices: Shares, s: int, size: float, cost: float) -> float:
    low, above = 0.0, _gain(prices, s, 0.0) - cost
    if above <= 0:
        return 0.0
    high, below = 1.0, _gain(prices, s, size) - cost
    degree = np.float64(1.0)
    for _ in range(_SECANTS if below < 0 else 0):
        degree = low + (high - low) * above / (above - below)
        gain = _gain(prices, s, size * degree) - cost
        if gain > 0:
            low, above, below = degree, gain, below / 2
        elif gain < 0:
            high, below, above = degree, gain, above / 2
        else:
            break
    return degree
