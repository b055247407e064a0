"""Rules out nearly every node as a link's sender with one matrix product.

A vector of a subspace is orthogonal to all of its complement, and any other vector is orthogonal
to a random one of the complement with chance 1/q. So the sieve never loses a node that holds the
vector, and lets few others through. What passes is then tested exactly.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from subspan.coding import Field, Subspace, Symbols

_MOST_CHECKS = 4
_PRODUCTS_AT_ONCE = 1 << 22


def checks_needed(q: int, nodes: int) -> int:
    """Enough that about one node passes by chance, unless the field is tiny."""
    return min(_MOST_CHECKS, max(1, math.ceil(math.log(nodes, q))))


def prefix_checks(space: Subspace, draws: Symbols) -> Symbols:
    """At [i, k], the random vector `draws[i]` made orthogonal to the first k rows of `space`."""
    field, dim = space.field, space.dim
    checks = np.repeat(draws[:, None], dim + 1, axis=1)
    if dim:
        # The pivot columns are triangular, so one inverse serves every prefix.
        inverse = field.invert(space.basis[:, space.pivots].T)
        first_rows = np.tri(dim + 1, dim, -1, dtype=field.dtype)
        for each, products in zip(checks, field.matmul(draws, space.basis.T), strict=True):
            excess = field.matmul(first_rows * products, inverse)
            each[:, space.pivots] = field.subtract(each[:, space.pivots], excess)
    return checks


def sift(field: Field, checks: Symbols, vectors: Symbols) -> Iterator[NDArray[np.intp]]:
    """For each vector, the nodes j whose `checks[:, j]` are all orthogonal to it."""
    nodes = checks.shape[1]
    columns = [np.ascontiguousarray(each.T) for each in checks] if nodes else []
    step = max(1, _PRODUCTS_AT_ONCE // max(1, nodes))
    for start in range(0, len(vectors), step):
        batch = vectors[start : start + step]
        passed = np.ones((len(batch), nodes), np.bool_)
        for each in columns:
            passed &= field.matmul(batch, each) == 0
        yield from map(np.flatnonzero, passed)
