"""Clusters of subspaces: two are in one cluster if a chain of steps of d_S <= radius joins them."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from subspan.coding import Subspace, distance

Metric = Callable[[Subspace, Subspace], int]

_FEW = 40
_LANDMARKS = 6


def clusters(spaces: Sequence[Subspace], radius: int) -> list[list[int]]:
    return (exact_clusters if len(spaces) <= _FEW else sketched_clusters)(spaces, radius)


def exact_clusters(
    spaces: Sequence[Subspace], radius: int, metric: Metric = distance
) -> list[list[int]]:
    """Indices, cluster by cluster. It may compare every pair."""
    return _grow(spaces, radius, metric, np.zeros((len(spaces), 1), int))


def sketched_clusters(
    spaces: Sequence[Subspace], radius: int, metric: Metric = distance
) -> list[list[int]]:
    """The same clusters, without comparing subspaces whose sketches show them to be far apart.

    A sketch is a subspace's dimension and its distances to a few landmarks, each the farthest from
    those before. d_S is a metric, so no entry differs by more than the true distance. Over a large
    field no hash can do this: near subspaces share almost none of their vectors.
    """
    columns = [[space.dim for space in spaces]]
    landmark = 0
    for _ in range(_LANDMARKS):
        columns.append([metric(spaces[landmark], space) for space in spaces])
        nearest = np.min(columns[1:], axis=0)
        if nearest.max() <= radius:
            break
        landmark = int(nearest.argmax())
    return _grow(spaces, radius, metric, np.array(columns).T)


def _grow(
    spaces: Sequence[Subspace], radius: int, metric: Metric, sketches: NDArray[np.int_]
) -> list[list[int]]:
    free, found = np.ones(len(spaces), bool), []
    for first in range(len(spaces)):
        if not free[first]:
            continue
        free[first], members = False, [first]
        for member in members:
            maybe = free & (np.abs(sketches - sketches[member]).max(axis=1) <= radius)
            for other in np.flatnonzero(maybe).tolist():
                if metric(spaces[member], spaces[other]) <= radius:
                    free[other] = False
                    members.append(other)
        found.append(sorted(members))
    return found
