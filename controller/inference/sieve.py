"""Rules out nearly every node as a link's sender with one matrix product.

A vector of a subspace is orthogonal to all of its complement, and any other vector is orthogonal
to a random one of the complement with chance 1/q. So the sieve never loses a node that holds the
vector, and lets few others through. What passes is then tested exactly.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from subspan.coding import Field, Subspace, Symbols
from subspan.coding.subspace import dual_rows

Indices = NDArray[np.intp]

_MOST_CHECKS = 4
_PRODUCTS_AT_ONCE = 1 << 20  # so that they stay in the cache
_FEW = 4
_TIERS = 8  # of nodes, by dimension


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


class PrefixSieve:
    """The same for many nodes as they grow, at k + 1 products for a node of dimension k.

    Its checks are not random, so it counts on dense vectors to let few others through.
    """

    def __init__(self, field: Field, n: int, spaces: Collection[Subspace]) -> None:
        self._field, self._n = field, n
        self._count = checks_needed(field.order, len(spaces) // _FEW + 1)
        duals = [dual_rows(each, min(n, each.dim + self._count)) for each in spaces]
        self._starts = np.cumsum([1, *map(len, duals)])
        self._duals = np.concatenate([np.zeros((1, n), field.dtype), *duals])  # all pass row 0

    def holders(self, nodes: Indices, dims: Indices, vectors: Symbols) -> Indices:
        """Two rows: a vector's index, and one of `nodes` whose prefix of `dims` may hold it."""
        found = [np.zeros((2, 0), np.intp)]
        step = max(_FEW, self._n // _TIERS)
        tiers = np.where(dims < 2 * step, dims, dims // step * step)  # most nodes hold little
        for tier in np.unique(tiers):
            some = nodes[tiers == tier]
            rows = dims[tiers == tier] + np.arange(self._count)[:, None]
            checks = self._duals[np.where(rows < self._n, self._starts[some] + rows, 0)]
            for vector, node in self._pairs(checks, vectors):
                found.append(np.array([vector, some[node]]))
        return np.concatenate(found, axis=1)

    def _pairs(self, checks: Symbols, vectors: Symbols) -> Iterator[tuple[Indices, ...]]:
        width = int(np.flatnonzero(checks.any(axis=(0, 1))).max(initial=0)) + 1
        first, *others = (np.ascontiguousarray(each[:, :width].T) for each in checks)
        step = max(1, _PRODUCTS_AT_ONCE // checks.shape[1])
        for start in range(0, len(vectors), step):
            batch = vectors[start : start + step, :width]
            products = self._field.matmul(batch, first)
            for each in others:
                products |= self._field.matmul(batch, each)
            vector, node = np.divmod(np.flatnonzero(products == 0), checks.shape[1])
            yield vector + start, node
