"""Field arithmetic and elimination on numpy arrays, with no checks: `Field` makes those.

An echelon basis is the first `dim` of `rows` and `pivots`. Each row is 0 before its pivot, 1 at
it, and 0 at the pivots of the rows before it.
"""

from abc import ABC, abstractmethod
from ctypes import addressof, c_char
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Symbols: TypeAlias = NDArray[np.unsignedinteger[Any]]
Pivots: TypeAlias = NDArray[np.int64]
Source: TypeAlias = Any  # of weights: a numpy Generator, or what `streams.weight_stream` gives

_BLOCK_SYMBOLS = 1 << 18
_LINE, _ALIGNED_FROM = 64, 1024


def symbol_type(order: int) -> np.dtype[Any]:
    return np.min_scalar_type(order - 1).newbyteorder("<" if not np.little_endian else "=")


def aligned_rows(height: int, width: int, dtype: np.dtype[Any]) -> Symbols:
    """An empty matrix. Long rows start on cache lines, and an odd number of lines apart."""
    length = width * dtype.itemsize
    if length < _ALIGNED_FROM:
        return np.empty((height, width), dtype)
    stride = (-(-length // _LINE) | 1) * _LINE
    memory = np.empty(height * stride + _LINE, np.uint8)
    start = -addressof(c_char.from_buffer(memory.data)) % _LINE
    return np.ndarray((height, width), dtype, memory, start, (stride, dtype.itemsize))


def unit_rows(height: int, width: int, dtype: np.dtype[Any]) -> Symbols:
    """[I | 0], as `np.eye` gives it in three times as long."""
    rows = np.zeros((height, width), dtype)
    rows.ravel()[:: width + 1] = 1
    return rows


def random_words(rng: np.random.Generator, size: int) -> NDArray[np.uint64]:
    """At least `size` uniform bytes, at a tenth of the cost of `rng.bytes`."""
    source, count = rng.bit_generator, (size + 7) >> 3
    if type(source) is np.random.PCG64 and np.little_endian:
        return source.random_raw(count)
    # The same words, but other generators' raw output may have fewer than 64 bits.
    return rng.integers(1 << 64, size=count, dtype=np.uint64).astype("<u8")


class Arithmetic(ABC):
    """Linear algebra in terms of the few operations that tell one field from another."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.dtype = symbol_type(order)

    @abstractmethod
    def add(self, a: Symbols, b: Symbols) -> Symbols: ...

    @abstractmethod
    def subtract(self, a: Symbols, b: Symbols) -> Symbols: ...

    @abstractmethod
    def multiply(self, a: Symbols, b: Symbols) -> Symbols: ...

    @abstractmethod
    def reciprocal(self, a: Symbols) -> Symbols: ...

    @abstractmethod
    def total(self, terms: Symbols) -> Symbols:
        """The sum along the first axis."""

    def matmul(self, a: Symbols, b: Symbols) -> Symbols:
        out = np.zeros((len(a), b.shape[1]), self.dtype)
        if not out.size:
            return out
        step = max(1, _BLOCK_SYMBOLS // out.size)
        for start in range(0, len(b), step):
            terms = self.multiply(a.T[start : start + step, :, None], b[start : start + step, None])
            out[:] = self.add(out, self.total(terms))
        return out

    def combine(self, rows: Symbols, dim: int, weights: list[bytes], /) -> list[bytes]:
        """For each of `weights`, the first `dim` rows weighted by its first `dim` symbols."""
        matrix = np.array([np.frombuffer(each, self.dtype, dim) for each in weights], self.dtype)
        return [row.tobytes() for row in self.matmul(matrix.reshape(len(weights), dim), rows[:dim])]

    def draw(self, rows: Symbols, dim: int, sources: list[Source], /) -> list[bytes]:
        """`combine` with uniform weights, where every value of `dtype` is a symbol."""
        size = dim * self.dtype.itemsize
        return self.combine(rows, dim, [random_words(each, size).tobytes() for each in sources])

    def eliminate(
        self, rows: Symbols, pivots: Pivots, dim: int, vectors: Symbols, weights: Symbols, /
    ) -> None:
        """Leave residues in `vectors`, and in `weights` the multiples of the rows taken off."""
        head, square = vectors[:, pivots[:dim]], rows[:dim, pivots[:dim]]
        for i in range(dim - 1):
            taken = self.multiply(head[:, i, None], square[i, i + 1 :])
            head[:, i + 1 :] = self.subtract(head[:, i + 1 :], taken)
        weights[:] = head
        vectors[:] = self.subtract(vectors, self.matmul(weights, rows[:dim]))

    def depths(self, rows: Symbols, pivots: Pivots, dim: int, vectors: Symbols, /) -> list[int]:
        """For each vector, how many rows it takes to span it; `dim + 1` if they do not."""
        residues, weights = vectors.copy(), np.empty((len(vectors), dim), self.dtype)
        self.eliminate(rows, pivots, dim, residues, weights)
        last_used = ((weights != 0) * np.arange(1, dim + 1)).max(axis=1, initial=0)
        found: list[int] = np.where(residues.any(axis=1), dim + 1, last_used).tolist()
        return found

    def absorb(self, rows: Symbols, pivots: Pivots, dim: int, wire: bytes, /) -> bytes:
        """Append the vector if it is new, and return its coordinates."""
        vector = np.frombuffer(wire, self.dtype)[None].copy()
        weights = np.empty((1, dim), self.dtype)
        self.eliminate(rows, pivots, dim, vector, weights)
        if not vector.any():
            return weights.tobytes()
        pivot = pivots[dim] = np.flatnonzero(vector)[0]
        rows[dim] = self.multiply(vector[0], self.reciprocal(vector[:, pivot]))
        return weights.tobytes() + vector[:, pivot].tobytes()

    def extend(
        self, rows: Symbols, pivots: Pivots, dim: int, vectors: Symbols, new: NDArray[np.bool_], /
    ) -> tuple[int, int]:
        """Absorb vectors while there is room; return how many, and the dimension after them."""
        for done, vector in enumerate(vectors):
            if dim == rows.shape[1]:
                new[done:] = False
                break
            if dim == len(rows):
                return done, dim
            grown = len(self.absorb(rows, pivots, dim, vector.tobytes())) // self.dtype.itemsize
            new[done], dim = grown > dim, grown
        return len(vectors), dim


class PrimeArithmetic(Arithmetic):
    """The integers modulo a prime below 2^32, whose products fit 64 bits."""

    def add(self, a: Symbols, b: Symbols) -> Symbols:
        return self._reduce(a.astype(np.uint64) + b)

    def subtract(self, a: Symbols, b: Symbols) -> Symbols:
        return self._reduce(a.astype(np.uint64) + np.uint64(self.order) - b)

    def multiply(self, a: Symbols, b: Symbols) -> Symbols:
        return self._reduce(a.astype(np.uint64) * b)

    def reciprocal(self, a: Symbols) -> Symbols:
        return np.array([pow(int(symbol), -1, self.order) for symbol in a], self.dtype)

    def total(self, terms: Symbols) -> Symbols:
        return self._reduce(terms.sum(axis=0, dtype=np.uint64))

    def matmul(self, a: Symbols, b: Symbols) -> Symbols:
        if not self._sums_fit(len(b)):
            return super().matmul(a, b)
        return self._reduce(a.astype(np.uint64) @ b.astype(np.uint64))

    def eliminate(
        self, rows: Symbols, pivots: Pivots, dim: int, vectors: Symbols, weights: Symbols, /
    ) -> None:
        if len(vectors) != 1 or not self._sums_fit(dim + 1):
            return super().eliminate(rows, pivots, dim, vectors, weights)
        # One packet, as a peer takes them: the remainders can wait until the end.
        order, residue = self.order, vectors[0].astype(np.int64)
        taken = []
        for row, pivot in zip(rows[:dim].astype(np.int64), pivots[:dim].tolist(), strict=True):
            taken.append(weight := residue.item(pivot) % order)
            residue -= weight * row
        weights[0], vectors[0] = taken, residue % order
        return None

    def _sums_fit(self, products: int) -> bool:
        return products * self.order**2 < 1 << 63

    def _reduce(self, integers: Symbols) -> Symbols:
        return np.asarray(integers % np.uint64(self.order), self.dtype)


class BinaryArithmetic(Arithmetic):
    """GF(2^m) up to 2^16 by logarithms, given a primitive polynomial."""

    def __init__(self, order: int, polynomial: int) -> None:
        super().__init__(order)
        self._polynomial = polynomial

    @cached_property
    def _exp(self) -> Symbols:
        """Two periods of powers, then the zeros that any sum with the logarithm of 0 lands on."""
        powers = [1]
        for _ in range(self.order - 2):
            doubled = powers[-1] << 1
            powers.append(doubled ^ self._polynomial if doubled & self.order else doubled)
        return np.pad(np.array(powers * 2, self.dtype), (0, 2 * len(powers) + 1))

    @cached_property
    def _log(self) -> NDArray[np.int32]:
        period = self.order - 1
        log = np.full(self.order, 2 * period, np.int32)
        log[self._exp[:period]] = np.arange(period)
        return log

    def add(self, a: Symbols, b: Symbols) -> Symbols:
        return a ^ b

    subtract = add

    def multiply(self, a: Symbols, b: Symbols) -> Symbols:
        return self._exp.take(self._log.take(a) + self._log.take(b))

    def reciprocal(self, a: Symbols) -> Symbols:
        return self._exp.take(self.order - 1 - self._log.take(a))

    def total(self, terms: Symbols) -> Symbols:
        return np.asarray(np.bitwise_xor.reduce(terms, axis=0))


class GaloisArithmetic(Arithmetic):
    """Any prime power, through galois."""

    def __init__(self, order: int) -> None:
        import galois

        super().__init__(order)
        self._field: Any = galois.GF(order)

    def add(self, a: Symbols, b: Symbols) -> Symbols:
        return np.asarray(self._field(a) + self._field(b), self.dtype)

    def subtract(self, a: Symbols, b: Symbols) -> Symbols:
        return np.asarray(self._field(a) - self._field(b), self.dtype)

    def multiply(self, a: Symbols, b: Symbols) -> Symbols:
        return np.asarray(self._field(a) * self._field(b), self.dtype)

    def reciprocal(self, a: Symbols) -> Symbols:
        return np.asarray(np.reciprocal(self._field(a)), self.dtype)

    def total(self, terms: Symbols) -> Symbols:
        return np.asarray(np.add.reduce(self._field(terms), axis=0), self.dtype)
