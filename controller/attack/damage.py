"""Tells a link's noise from an attack, where the error's shape can.

A flipped bit that passes the checksum changes one symbol. Such an error accuses nobody. An attacker
may imitate it and go unnamed, but check vectors keep its packets out all the same.
"""

from functools import cached_property

import numpy as np

from subspan.coding import Manifest, Subspace, Symbols
from subspan.protocol.evidence import repeats, sketch_matrix
from subspan.seeds import generator


class Damage:
    def __init__(self, source: Subspace, manifest: Manifest, seed: int) -> None:
        self._source = source
        self._packets, self._payload = manifest.packets, manifest.width - manifest.packets
        self._seed = seed

    def explains(self, error: Symbols, known: Subspace) -> bool:
        """Whether `error` is one changed symbol, apart from errors that are `known`."""
        field, explained = self._source.field, self._source + known
        with_error = explained.copy()
        with_error.add(error)
        checks = with_error.sample_orthogonal(generator(self._seed, "damage"), repeats(field.order))
        head, tail = checks[:, : self._packets], checks[:, self._packets :]
        images = np.vstack([head.T, field.matmul(self._mapping, tail.T)])
        changes = map(self._change, np.flatnonzero(~images.any(axis=1)).tolist())
        return any(change in with_error and change not in explained for change in changes)

    def _change(self, symbol: int) -> Symbols:
        """What a change in one symbol of a packet looks like through the linear map."""
        row = np.zeros(self._source.width, self._source.field.dtype)
        if symbol < self._packets:
            row[symbol] = 1
        else:
            row[self._packets :] = self._mapping[symbol - self._packets]
        return row

    @cached_property
    def _mapping(self) -> Symbols:
        symbols = self._source.width - self._packets
        return sketch_matrix(self._source.field, self._payload, self._seed, symbols)
