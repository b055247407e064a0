"""A relay that leaves payloads as they came, and works on coding vectors alone.

Let R be the packets that raised the rank. `Recoder` reduces them to an echelon basis B = T R. This
one reduces only the rows [coding vector | unit vector], which gives B's first n columns, and T.
A draw w B is then (w T) R, and the source rows are one product with R. Every answer is `Recoder`'s,
byte for byte.

That holds while each pivot lies in the coding vector. One beyond it means pollution: then, or when
somebody asks for `space`, B is computed after all and kept from there on.
"""

import numpy as np

from subspan.coding.arithmetic import Symbols, aligned_rows
from subspan.coding.field import Field
from subspan.coding.subspace import Subspace


class DeferredRecoder:
    def __init__(self, field: Field, packets: int, width: int) -> None:
        self._field, self._packets, self._width = field, packets, width
        self._arithmetic = field._arithmetic
        self._header = packets * field.itemsize
        self._length = width * field.itemsize
        # Each slice of this, as long as a coding vector, is a unit vector.
        self._units = bytes(self._header) + b"\1" + bytes(self._header)
        self._reduced: Symbols = np.empty((packets, 2 * packets), field.dtype)
        self._pivots = np.empty(packets, np.int64)
        self._rank = 0
        self._rows: Symbols | None = None  # R, less the packets that nothing has needed yet:
        self._pending: list[bytes] = []
        self._space: Subspace | None = None

    @property
    def deferring(self) -> bool:
        return self._space is None

    @property
    def space(self) -> Subspace:
        if self._space is None:
            self.space = space = Subspace(self._field, self._width, self._matrix()[: self._rank])
            return space
        return self._space

    @space.setter
    def space(self, space: Subspace) -> None:
        self._space, self._rows, self._pending = space, None, []

    def absorb(self, wire: bytes) -> bytes:
        """Keep a packet; return its coordinates over `space.basis`."""
        rank, header, field = self._rank, self._header, self._field
        if self._space is not None or rank == self._packets:
            return self.space.absorb(wire)
        if len(wire) != self._length or not field._fills_dtype:
            field._check_packet(wire, self._width)
        start = header - rank * field.itemsize
        row = wire[:header] + self._units[start : start + header]
        coordinates = self._arithmetic.absorb(self._reduced, self._pivots, rank, row)
        if self._pivots[rank] < self._packets:
            self._pending.append(wire)
            self._rank = rank + 1
            return coordinates
        if wire in self._pending:
            return coordinates[: -field.itemsize]
        # This combination cancels the coding vectors. Of clean packets it cancels the payloads too.
        rows = self._matrix()
        rows[rank] = np.frombuffer(wire, field.dtype)
        residue = self._arithmetic.combine(rows, rank + 1, self._reduced[rank, self._packets :])
        if residue != bytes(self._length):
            return self.space.absorb(wire)
        return coordinates[: -field.itemsize]

    def draw(self, rng: np.random.Generator) -> bytes:
        """A uniform combination of the packets so far."""
        if self._space is not None:
            return self._space.draw(rng)
        mixed = self._field._draw(rng, self._reduced, self._rank)
        weights = np.frombuffer(mixed, self._field.dtype, offset=self._header)
        return self._arithmetic.combine(self._matrix(), self._rank, weights)

    def payloads(self) -> Symbols:
        """X, where the rows [I | X] span the packets. It must be `deferring`, at rank n."""
        n, field = self._packets, self._field
        if (plain := self._uncoded()) is not None:
            return np.frombuffer(plain, field.dtype).reshape(n, -1)
        # [-I | 0] less its part in the span of [A | I] is [0 | the inverse of A].
        rows = np.eye(n, 2 * n, dtype=field.dtype) * field.dtype.type(field._characteristic - 1)
        weights = np.empty((n, n), field.dtype)
        self._arithmetic.eliminate(self._reduced, self._pivots, n, rows, weights)
        return self._arithmetic.matmul(rows[:, n:], self._matrix()[:, n:])

    def payload_bytes(self) -> bytes:
        """`payloads` as wire bytes."""
        return self._uncoded() or self.payloads().tobytes()

    def _uncoded(self) -> bytes | None:
        """The payloads in order, if the packets are the source rows themselves."""
        header, packets = self._header, self._pending
        if len(packets) == self._packets and packets[0].count(0, 0, header) == header - 1:
            by_vector = {wire[:header]: wire for wire in packets}
            starts = range(header, 0, -self._field.itemsize)
            rows = [by_vector.get(self._units[start : start + header]) for start in starts]
            if all(rows):
                return b"".join([memoryview(row)[header:] for row in rows if row])
        return None

    def _matrix(self) -> Symbols:
        if self._rows is None:
            self._rows = aligned_rows(self._packets, self._width, self._field.dtype)
        if self._pending:
            count, dtype = len(self._pending), self._field.dtype
            packets = np.frombuffer(b"".join(self._pending), dtype).reshape(count, self._width)
            self._rows[self._rank - count : self._rank] = packets
            self._pending.clear()
        return self._rows
