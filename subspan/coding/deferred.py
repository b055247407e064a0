"""A relay that leaves payloads as they came, and works on coding vectors alone.

Let R be the packets that raised the rank. `Recoder` reduces them to an echelon basis B = T R. This
one reduces only the rows [coding vector | unit vector], which gives B's first n columns, and T.
A draw w B is then (w T) R, and the source rows are one product with R. Every answer is `Recoder`'s,
byte for byte.

That holds while each pivot lies in the coding vector. One beyond it means pollution: then, or when
somebody asks for `space`, B is computed after all and kept from there on.
"""

from functools import lru_cache

import numpy as np

from subspan.coding.arithmetic import Source, Symbols, aligned_rows, unit_rows
from subspan.coding.field import Field
from subspan.coding.subspace import Subspace

_JOINED_BELOW = 4096  # bytes: joining short packets saves calls, and joining long ones costs a copy


@lru_cache(maxsize=8)
def unit_vectors(packets: int, itemsize: int) -> list[bytes]:
    """The source rows' coding vectors, as wire bytes."""
    size = packets * itemsize
    return [(1 << 8 * itemsize * row).to_bytes(size, "little") for row in range(packets)]


@lru_cache(maxsize=8)
def unit_numbers(packets: int, itemsize: int) -> dict[bytes, int]:
    """Each source row's number, by its coding vector."""
    return {unit: row for row, unit in enumerate(unit_vectors(packets, itemsize))}


class DeferredRecoder:
    def __init__(self, field: Field, packets: int, width: int) -> None:
        self._field, self._packets, self._width = field, packets, width
        self._arithmetic = field._arithmetic
        self._header = packets * field.itemsize
        self._length = width * field.itemsize
        self._units = unit_vectors(packets, field.itemsize)
        self._reduced: Symbols = np.empty((packets, 2 * packets), field.dtype)
        self._pivots = np.empty(packets, np.int64)
        self._pivot_of = self._pivots.data  # gives plain integers
        self._rank = 0
        self._rows: Symbols | None = None  # R, less the packets that nothing has needed yet:
        self._pending: list[bytes] = []
        self._space: Subspace | None = None
        self._numbers = unit_numbers(packets, field.itemsize)
        self._plain: dict[int, bytes] = {}  # the packets that are source rows, by number

    @property
    def deferring(self) -> bool:
        return self._space is None

    @property
    def space(self) -> Subspace:
        if self._space is None:
            self._space = Subspace(self._field, self._width, self._matrix()[: self._rank])
            self._rows = None
        return self._space

    def absorb(self, wire: bytes) -> bytes:
        """Keep a packet; return its coordinates over `space.basis`."""
        rank, header, field = self._rank, self._header, self._field
        if self._space is not None or rank == self._packets:
            return self.space.absorb(wire)
        if len(wire) != self._length or not field._fills_dtype:
            field._check_packet(wire, self._width)
        row = (vector := wire[:header]) + self._units[rank]
        coordinates = self._arithmetic.absorb(self._reduced, self._pivots, rank, row)
        if self._pivot_of[rank] < self._packets:
            self._pending.append(wire)
            self._rank = rank + 1
            if vector in self._numbers:
                self._plain[self._numbers[vector]] = wire
            return coordinates
        if wire in self._pending:
            return coordinates[: -field.itemsize]
        # This combination cancels the coding vectors. Of clean packets it cancels the payloads too.
        rows = self._matrix()
        rows[rank] = np.frombuffer(wire, field.dtype)
        weights = self._reduced[rank, self._packets :].tobytes()
        (residue,) = self._arithmetic.combine(rows, rank + 1, [weights])
        if residue != bytes(self._length):
            return self.space.absorb(wire)
        return coordinates[: -field.itemsize]

    def draw_each(self, rngs: list[Source]) -> list[bytes]:
        """A uniform combination of the packets so far, for each generator."""
        if self._space is not None:
            return self._space.draw_each(rngs)
        mixed = self._field._draw(self._reduced, self._rank, rngs)
        weights = [each[self._header :] for each in mixed]
        return self._arithmetic.combine(self._matrix(), self._rank, weights)

    def payloads(self) -> Symbols:
        """X, where the rows [I | X] span the packets. It must be `deferring`, at rank n."""
        if len(self._plain) == self._packets:
            return np.frombuffer(self.payload_bytes(), self._field.dtype).reshape(self._packets, -1)
        return self._solve(slice(None))

    def payload_bytes(self) -> bytes:
        """`payloads` as wire bytes. Source rows that came as they are need no arithmetic."""
        if not self._plain:
            return self._solve(slice(None)).tobytes()
        rows = {row: memoryview(wire)[self._header :] for row, wire in self._plain.items()}
        if missing := [row for row in range(self._packets) if row not in rows]:
            rows |= {
                row: each.data for row, each in zip(missing, self._solve(missing), strict=True)
            }
        return b"".join([rows[row] for row in range(self._packets)])

    def _solve(self, wanted: slice | list[int]) -> Symbols:
        n, field = self._packets, self._field
        # [-I | 0] less its part in the span of [A | I] is [0 | the inverse of A].
        rows = unit_rows(n, 2 * n, field.dtype)[wanted] * field.dtype.type(
            field._characteristic - 1
        )
        weights = np.empty((len(rows), n), field.dtype)
        self._arithmetic.eliminate(self._reduced, self._pivots, n, rows, weights)
        packets = self._joined(self._pending) if self._rows is None else self._matrix()
        return self._arithmetic.matmul(rows[:, n:], packets[:, n:])

    def _matrix(self) -> Symbols:
        if self._rows is None:
            self._rows = aligned_rows(self._packets, self._width, self._field.dtype)
        pending, dtype = self._pending, self._field.dtype
        if len(pending) > 1 and self._length < _JOINED_BELOW:
            self._rows[self._rank - len(pending) : self._rank] = self._joined(pending)
        else:
            for row, wire in enumerate(pending, self._rank - len(pending)):
                self._rows[row] = np.frombuffer(wire, dtype)
        pending.clear()
        return self._rows

    def _joined(self, packets: list[bytes]) -> Symbols:
        return np.frombuffer(b"".join(packets), self._field.dtype).reshape(len(packets), -1)
