"""Max-min fair rates: no flow could have more without taking from one that has no more."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def max_min(flows: Integers, resources: Integers, capacity: Integers, demand: Integers) -> Integers:
    """Flow `flows[i]` uses `resources[i]`. `flows` is sorted; one not in it gets its demand.

    Water-filling, with every resource that is the tightest for all its flows settled at once. It
    keeps to whole numbers, so the order of the flows cannot change the result.

    >>> flows, resources = np.array([0, 1, 1, 2]), np.array([0, 0, 1, 1])
    >>> max_min(flows, resources, np.array([10, 4]), np.array([99, 99, 1])).tolist()
    [7, 3, 1]
    """
    rates, left = demand.copy(), capacity.copy()
    wanting = demand[flows] > 0
    flows, resources = flows[wanting], resources[wanting]
    while len(flows):
        is_first = np.concatenate([[True], flows[1:] != flows[:-1]])
        starts, own = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        share = (left // np.maximum(np.bincount(resources, minlength=len(left)), 1))[resources]
        wanted = demand[flows[starts]]
        level = np.minimum(np.minimum.reduceat(share, starts), wanted)
        has_slack = np.zeros(len(left), bool)
        has_slack[resources[level[own] < share]] = True
        settled = (level == wanted) | np.logical_or.reduceat(~has_slack[resources], starts)
        rates[flows[starts[settled]]] = level[settled]
        done = settled[own]
        left -= np.bincount(resources[done], level[own[done]], len(left)).astype(np.int64)
        flows, resources = flows[~done], resources[~done]
    return rates
