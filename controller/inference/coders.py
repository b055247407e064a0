"""Signs of a coder that does not draw uniformly at random: copies, and sparse vectors."""

import math

import numpy as np
from numpy.typing import NDArray

from controller.inference.holdings import Integers
from controller.inference.log import Log
from controller.inference.polynomial import power
from subspan.coding import Field, Subspace, Symbols, get_field
from subspan.seeds import generator

_HASH_BITS = 72
_FALSE_COPY = 1e-4
_FALSE_SPARSE = 1e-6


def copy_groups(field: Field, vectors: Symbols) -> Integers:
    """A number for each vector, which it shares with its multiples alone."""
    width = 1 + math.ceil(_HASH_BITS / math.log2(field.order))
    hashes = field.matmul(vectors, field.random(generator(0, "copies"), (vectors.shape[1], width)))
    leading = hashes[np.arange(len(hashes)), (hashes != 0).argmax(axis=1)]
    values, which = np.unique(leading, return_inverse=True)
    reciprocals = power(field, values, field.order - 2)
    scaled = np.ascontiguousarray(field.multiply(hashes, reciprocals[which, None]))
    rows = scaled.view(f"V{width * field.itemsize}")[:, 0]
    return np.unique(rows, return_inverse=True)[1]


def surprise(zeros: Integers, symbols: Integers, q: int) -> NDArray[np.float64]:
    """Uniform symbols have that many zeros with chance at most exp(-surprise), by Chernoff.

    >>> surprise(np.array([0, 1, 20]), np.array([30, 30, 30]), 256).round().tolist()
    [0.0, 1.0, 92.0]
    """
    result, many = np.zeros(len(zeros)), zeros * q > symbols
    zero, every = zeros[many], symbols[many]
    other = every - zero
    result[many] = zero * np.log(zero * q / every)
    result[many] += other * np.log(np.maximum(other, 1) * q / (every * (q - 1)))
    return result


def in_echelon_form(log: Log) -> bool:
    """Whether the log holds each link's echelon rows, as a run's own does, and not its packets."""
    field, n = get_field(log.first.field), log.first.packets
    for carried in log.ports().values():
        for each in carried.values():
            rows = each.in_order().vectors
            rows = rows[rows.any(axis=1)]
            if not np.array_equal(Subspace(field, n, rows).basis, rows):
                return False
    return not _starts_sparse(log)  # uncoded packets are in echelon form too


def looks_uniform(log: Log) -> bool:
    """Whether the vectors themselves leave room for every packet to be a uniform draw."""
    return not (_starts_sparse(log) or _has_copies(log))


def _starts_sparse(log: Log) -> bool:
    """Whether some link began with far more zeros than chance gives."""
    firsts = [
        np.count_nonzero(rows[0])
        for carried in log.ports().values()
        for each in carried.values()
        if len(rows := each.vectors[each.vectors.any(axis=1)])
    ]
    n = np.full(len(firsts), log.first.packets)
    surprises = surprise(n - np.array(firsts, np.int64), n, log.first.field)
    return bool((surprises > math.log(max(1, len(firsts)) / _FALSE_SPARSE)).any())


def _has_copies(log: Log) -> bool:
    """Whether two links carried the same packet, though their senders had too many to choose."""
    field, n = get_field(log.first.field), log.first.packets
    for trace in log.generations.values():
        links = [each.vectors for node in trace.histories.values() for each in node.ports.values()]
        pairs = max(1, sum(map(len, links))) ** 2
        rank = 1 + math.ceil(math.log(pairs / _FALSE_COPY, field.order))
        late = [each[Subspace(field, n).extend(each)][rank - 1 :] for each in links]
        if sum(map(len, late)):
            groups = copy_groups(field, np.concatenate(late))
            if groups.max() + 1 < len(groups):
                return True
    return False
