"""Finite fields whose symbols are plain numpy integers."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subspan.coding.arithmetic import (
    Arithmetic,
    BinaryArithmetic,
    GaloisArithmetic,
    PrimeArithmetic,
    Source,
    Symbols,
    random_words,
    symbol_type,
)
from subspan.coding.native import POLYNOMIALS, NativeArithmetic, kernel_name
from subspan.errors import InputError

MAX_ORDER = 1 << 32


class Field:
    """GF(q), from `get_field`. Its polynomial is Conway's, as in galois.

    >>> get_field(256).multiply([2, 3], 128).tolist()
    [29, 157]
    """

    def __init__(self, order: int, kernel: str | None = None) -> None:
        self._characteristic = _characteristic(order)
        self._kernel = kernel
        self.order = int(order)
        self.dtype = symbol_type(order)
        self.itemsize: int = self.dtype.itemsize
        self._fills_dtype = self.order == 1 << 8 * self.itemsize

    def __repr__(self) -> str:
        return f"GF({self.order})"

    def __reduce__(self) -> tuple[Any, ...]:
        return get_field, (self.order,)

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        order = self.order
        if order in POLYNOMIALS:
            kernel = self._kernel or kernel_name()
            if kernel == "numpy":
                return BinaryArithmetic(order, POLYNOMIALS[order])
            return NativeArithmetic(order, kernel)
        if order == self._characteristic:
            return PrimeArithmetic(order)
        if self._characteristic == 2 and order < 1 << 16:
            import galois

            return BinaryArithmetic(order, int(galois.conway_poly(2, order.bit_length() - 1)))
        return GaloisArithmetic(order)

    def random(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> Symbols:
        """Uniform symbols, zero included."""
        if self._characteristic != 2:
            return rng.integers(self.order, size=shape, dtype=self.dtype.type).astype(self.dtype)
        count = math.prod(shape) if isinstance(shape, tuple) else shape
        symbols: Symbols = random_words(rng, count * self.itemsize).view(self.dtype)[:count]
        if not self._fills_dtype:
            symbols &= self.order - 1
        return symbols.reshape(shape)

    def add(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        return self._arithmetic.add(self._symbols(a), self._symbols(b))

    def subtract(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        return self._arithmetic.subtract(self._symbols(a), self._symbols(b))

    def multiply(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        """Symbol by symbol, with numpy's broadcasting."""
        return self._arithmetic.multiply(self._symbols(a), self._symbols(b))

    def reciprocal(self, a: ArrayLike) -> Symbols:
        """Of each symbol, none of which may be zero."""
        return self._arithmetic.reciprocal(self._symbols(a))

    def matmul(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        left, right = self._symbols(a), self._symbols(b)
        if left.ndim != 2 or right.ndim != 2 or left.shape[1] != len(right):
            raise InputError(f"cannot multiply matrices of shapes {left.shape} and {right.shape}")
        return self._arithmetic.matmul(left, right)

    def invert(self, matrix: ArrayLike) -> Symbols:
        """The inverse of a square matrix; InputError if it has none."""
        square = self._symbols(matrix)
        if square.ndim != 2 or square.shape[0] != square.shape[1]:
            raise InputError(f"only a square matrix has an inverse, not shape {square.shape}")
        n, arithmetic = len(square), self._arithmetic
        # The rows of [A | -I] span [I | -inverse], so that [I | 0] leaves [0 | inverse].
        identity = np.eye(n, 2 * n, dtype=self.dtype)
        minus_one = self._characteristic - 1
        augmented = np.hstack([square, identity[:, :n] * self.dtype.type(minus_one)])
        rows, pivots = np.empty_like(identity), np.empty(n, np.int64)
        arithmetic.extend(rows, pivots, 0, self._rows(augmented, 2 * n), np.empty(n, np.bool_))
        if n and pivots.max() >= n:
            raise InputError(f"the matrix is singular: rank {(pivots < n).sum()} of {n}")
        arithmetic.eliminate(rows, pivots, n, identity, np.empty((n, n), self.dtype))
        return identity[:, n:].copy()

    def from_wire(self, data: bytes, width: int) -> Symbols:
        """Rows of `width` little-endian symbols, as a view of `data`."""
        size = width * self.itemsize
        if size < 0 or (len(data) % size if size else len(data)):
            raise InputError(
                f"{len(data)} bytes are not whole rows of {width} symbols of {self} ({size} bytes)"
            )
        symbols = np.frombuffer(data, self.dtype)
        if not self._fills_dtype:
            self._symbols(symbols)
        return symbols.reshape(len(data) // size if size else 0, width)

    def _symbols(self, values: ArrayLike) -> Symbols:
        try:
            array = np.asarray(values)
        except ValueError:
            raise InputError("the rows of symbols differ in length") from None
        if array.size and not (self._fills_dtype and array.dtype == self.dtype):
            if array.dtype.kind not in "uib":
                raise InputError(f"symbols of {self} are integers from 0 to {self.order - 1}")
            for extreme in int(array.max()), int(array.min()):
                if not 0 <= extreme < self.order:
                    raise InputError(f"{extreme} is no symbol of {self}: 0 to {self.order - 1} are")
        return array.astype(self.dtype, copy=False)

    def _rows(self, vectors: ArrayLike, width: int) -> Symbols:
        """A contiguous matrix from a matrix, one vector or an empty list."""
        array = self._symbols(vectors)
        if array.shape == (0,):
            array = array.reshape(0, width)
        elif array.ndim == 1:
            array = array[None]
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(f"expected vectors of {width} symbols, got shape {np.shape(vectors)}")
        return np.ascontiguousarray(array)

    @cached_property
    def _draw(self) -> Callable[[Symbols, int, list[Source]], list[bytes]]:
        """For each source, what `random(source, (1, dim))` times the first `dim` rows gives."""
        return self._arithmetic.draw if self._fills_dtype else self._draw_symbols

    def _draw_symbols(self, rows: Symbols, dim: int, sources: list[Source]) -> list[bytes]:
        weights = [self.random(each, dim).tobytes() for each in sources]
        return self._arithmetic.combine(rows, dim, weights)

    def _check_packet(self, wire: bytes, width: int) -> None:
        if len(wire) != width * self.itemsize:
            raise InputError(
                f"a vector of {width} symbols of {self} has {width * self.itemsize} bytes, "
                f"not {len(wire)}"
            )
        if not self._fills_dtype:
            self.from_wire(wire, width)


def _characteristic(order: int) -> int:
    if not isinstance(order, int | np.integer) or not 2 <= order <= MAX_ORDER:
        raise InputError(f"the field size must be a prime power from 2 to 2^32, not {order!r}")
    prime = next((p for p in range(2, math.isqrt(order) + 1) if order % p == 0), int(order))
    if prime ** round(math.log(order, prime)) != order:
        raise InputError(f"the field size {order} is not a prime power, as 256, 257 or 65536 are")
    return prime


_cached_field = lru_cache(maxsize=256, typed=True)(Field)


def get_field(q: int) -> Field:
    """GF(q), for a prime power up to 2^32. No table is built until arithmetic needs it."""
    return _cached_field(int(q) if isinstance(q, np.integer) else q)
