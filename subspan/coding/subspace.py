"""A subspace that grows a vector at a time and remembers its own past.

Rows are kept in order of arrival. Each is reduced against the earlier ones only, has a 1 in its
first non-zero column, its pivot, and never changes. So every past subspace is a prefix, and
prefixes and copies can share storage.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subspan.coding import compact
from subspan.coding.arithmetic import Pivots, Symbols, unit_rows
from subspan.coding.field import Field
from subspan.errors import InputError

_NO_PIVOTS = np.empty(0, np.int64)


class Subspace:
    """The span of some rows of `width` symbols.

    >>> from subspan.coding import get_field
    >>> plane = Subspace(get_field(7), 3, [[0, 2, 4], [1, 1, 1]])
    >>> plane.basis.tolist(), [1, 2, 3] in plane, (plane & plane.complement()).dim
    ([[0, 1, 2], [1, 0, 6]], True, 0)
    """

    __slots__ = ("_dim", "_pivots", "_rows", "field", "width")

    def __init__(self, field: Field, width: int, vectors: ArrayLike | None = None) -> None:
        if width < 0:
            raise InputError(f"a subspace's width cannot be negative: {width}")
        self.field = field
        self.width = width
        self._rows: Symbols = np.empty((0, width), field.dtype)
        self._pivots: Pivots = _NO_PIVOTS
        self._dim = 0
        if vectors is not None:
            self.extend(vectors)

    def __repr__(self) -> str:
        return f"<Subspace of dimension {self._dim} in {self.field}^{self.width}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Subspace, (self.field, self.width, self.basis)

    @property
    def dim(self) -> int:
        return self._dim

    @property
    def basis(self) -> Symbols:
        view = self._rows[: self._dim]
        view.setflags(write=False)
        return view

    @property
    def pivots(self) -> Pivots:
        view = self._pivots[: self._dim]
        view.setflags(write=False)
        return view

    def absorb(self, wire: bytes) -> bytes:
        """Add a vector; return its `dim` coordinates over `basis`. Both are wire bytes."""
        field, dim = self.field, self._dim
        if len(wire) != self.width * field.itemsize or not field._fills_dtype:
            field._check_packet(wire, self.width)
        if dim == len(self._pivots):
            self._grow(1)
        coordinates = field._arithmetic.absorb(self._rows, self._pivots, dim, wire)
        self._dim = len(coordinates) // field.itemsize
        return coordinates

    def add(self, vector: ArrayLike) -> bool:
        """Add a vector, and say whether it was new."""
        before = self._dim
        self.absorb(self.field._symbols(vector).tobytes())
        return self._dim > before

    def extend(self, vectors: ArrayLike) -> NDArray[np.bool_]:
        """Add rows in order, and say which were new."""
        rows = self.field._rows(vectors, self.width)
        new, done = np.zeros(len(rows), np.bool_), 0
        while done < len(rows) and self._dim < self.width:
            if self._dim == len(self._pivots):
                self._grow(min(len(rows) - done, 64))
            taken, self._dim = self.field._arithmetic.extend(
                self._rows, self._pivots, self._dim, rows[done:], new[done:]
            )
            done += taken
        return new

    def _grow(self, wanted: int) -> None:
        # 3, 5, 9, 17, ...: a generation of 2^k packets then still has the free row absorb needs.
        dim = self._dim
        capacity = min(self.width, max(3, 2 * dim - 1, dim + wanted + 1))
        if capacity > dim:
            rows = np.empty((capacity, self.width), self.field.dtype)
            pivots = np.empty(capacity, np.int64)
            if dim:
                rows[:dim], pivots[:dim] = self._rows[:dim], self._pivots[:dim]
            self._rows, self._pivots = rows, pivots

    def draw(self, rng: np.random.Generator) -> bytes:
        """One uniform vector, zero included, as wire bytes."""
        return self.draw_each([rng])[0]

    def draw_each(self, rngs: list[np.random.Generator]) -> list[bytes]:
        """`draw` with each generator, in one pass over the basis."""
        return self.field._draw(self._rows, self._dim, rngs)

    def sample(self, rng: np.random.Generator, count: int) -> Symbols:
        """`count` independent uniform vectors."""
        return self.field.matmul(self.field.random(rng, (count, self._dim)), self.basis)

    def prefix(self, k: int) -> "Subspace":
        """The subspace as it was at dimension `k`. It shares storage until it grows."""
        if not 0 <= k <= self._dim:
            raise InputError(f"a subspace of dimension {self._dim} has no prefix of dimension {k}")
        return self._from_echelon(self.field, self._rows[:k], self._pivots[:k])

    def copy(self) -> "Subspace":
        return self.prefix(self._dim)

    @classmethod
    def _from_echelon(cls, field: Field, rows: Symbols, pivots: Pivots) -> "Subspace":
        space = cls.__new__(cls)
        space.field, space._rows, space._pivots = field, rows, pivots
        space._dim, space.width = rows.shape
        return space

    def _eliminate(self, vectors: ArrayLike) -> tuple[Symbols, Symbols]:
        residues = self.field._rows(vectors, self.width).copy()
        weights = np.empty((len(residues), self._dim), self.field.dtype)
        self.field._arithmetic.eliminate(self._rows, self._pivots, self._dim, residues, weights)
        return residues, weights

    def residues(self, vectors: ArrayLike) -> Symbols:
        """Each row modulo the subspace: a linear map whose kernel is the subspace."""
        return self._eliminate(vectors)[0]

    def depths(self, vectors: ArrayLike) -> NDArray[np.int64]:
        """For each row, the least k whose prefix holds it; `dim + 1` if none does."""
        return np.array(depths(self, self.field._rows(vectors, self.width)), np.int64)

    def __contains__(self, vector: ArrayLike) -> bool:
        return not self.residues(self.field._symbols(vector)[None]).any()

    def __le__(self, other: "Subspace") -> bool:
        self._check_comparable(other)
        if self._dim > other._dim:
            return False
        return other._dim + 1 not in depths(other, self._rows[: self._dim])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Subspace):
            return NotImplemented
        return self._ambient == other._ambient and self._dim == other._dim and self <= other

    def __add__(self, other: "Subspace") -> "Subspace":
        self._check_comparable(other)
        total = self.copy()
        total.extend(other.basis)
        return total

    def __and__(self, other: "Subspace") -> "Subspace":
        self._check_comparable(other)
        return self._kernel_of(other.residues(self.basis))

    @property
    def _ambient(self) -> tuple[int, int]:
        return self.field.order, self.width

    def _check_comparable(self, other: "Subspace") -> None:
        if self._ambient != other._ambient:
            raise InputError(f"{self} and {other} lie in different spaces")

    def _kernel_of(self, images: Symbols) -> "Subspace":
        """What a linear map sends to zero, given its images of the basis (Zassenhaus's method)."""
        split = images.shape[1]
        graph = Subspace(self.field, split + self.width, np.hstack([images, self.basis]))
        vanish = graph.pivots >= split
        rows = np.ascontiguousarray(graph.basis[vanish, split:])
        return self._from_echelon(self.field, rows, graph.pivots[vanish] - split)

    def orthogonal_to(self, checks: ArrayLike) -> "Subspace":
        """The part of the subspace that is orthogonal to every row of `checks`."""
        columns = self.field._rows(checks, self.width).T
        return self._kernel_of(self.field.matmul(self.basis, columns))

    def _pivot_inverse(self) -> Symbols:
        """The inverse of the basis's pivot columns, which are triangular already."""
        square = np.ascontiguousarray(self.basis[:, self.pivots])
        triangle = self._from_echelon(self.field, square, np.arange(self._dim, dtype=np.int64))
        return triangle._eliminate(np.eye(self._dim, dtype=self.field.dtype))[1]

    def reduced(self) -> Symbols:
        """The reduced row echelon form, which depends on the subspace alone."""
        return self.field.matmul(self._pivot_inverse()[np.argsort(self.pivots)], self.basis)

    def complement(self) -> "Subspace":
        """Every vector orthogonal to the subspace. The two may intersect."""
        free = np.delete(np.arange(self.width), self.pivots)
        rows = np.zeros((len(free), self.width), self.field.dtype)
        rows[np.arange(len(free)), free] = 1
        rows[:, np.sort(self.pivots)] = self.field.subtract(0, self.reduced()[:, free].T)
        return Subspace(self.field, self.width, rows)

    def sample_orthogonal(
        self, rng: np.random.Generator, count: int, prefix: int | None = None
    ) -> Symbols:
        """Uniform vectors of the complement, or of a prefix's, without building it."""
        field, space = self.field, self if prefix is None else self.prefix(prefix)
        vectors = field.random(rng, (count, self.width))
        excess = field.matmul(space._pivot_inverse(), field.matmul(space.basis, vectors.T))
        vectors[:, space.pivots] = field.subtract(vectors[:, space.pivots], excess.T)
        return vectors

    def to_bytes(self) -> bytes:
        """A canonical form of about dim * (width - dim) symbols. The order of arrival is lost."""
        return compact.pack(self.reduced(), np.sort(self.pivots))

    @classmethod
    def from_bytes(
        cls, field: Field, width: int, data: bytes, *, max_dim: int = compact.MAX_DIM
    ) -> "Subspace":
        """Read what `to_bytes` wrote; InputError for anything else."""
        return cls._from_echelon(field, *compact.unpack(field, width, data, max_dim))


def span(field: Field, vectors: Symbols) -> tuple[Subspace, NDArray[np.bool_]]:
    """`extend` of an empty subspace, for short rows that are known to be the field's symbols."""
    count, width = vectors.shape
    room = min(count + 1, width)
    rows, pivots = np.empty((room, width), field.dtype), np.empty(room, np.int64)
    new = np.empty(count, np.bool_)
    _, dim = field._arithmetic.extend(rows, pivots, 0, vectors, new)
    return Subspace._from_echelon(field, rows[:dim], pivots[:dim]), new


def depths(space: Subspace, vectors: Symbols) -> list[int]:
    """`Subspace.depths`, for rows that are known to be symbols."""
    return space.field._arithmetic.depths(space._rows, space._pivots, space._dim, vectors)


def dual_rows(space: Subspace, count: int) -> Symbols:
    """`count` independent rows, from `dim` to `width` of them. Row k is orthogonal to `prefix(k)`.

    It is zero except at the first k + 1 pivots, which are nearly always the first columns. Past
    `dim`, the other columns stand in for pivots.
    """
    field, dim, columns = space.field, space.dim, space.pivots
    if count > dim:
        columns = np.append(columns, np.delete(np.arange(space.width), columns)[: count - dim])
    triangle, units = unit_rows(count, count, field.dtype), unit_rows(count, count, field.dtype)
    triangle[:dim] = space.basis.take(columns, 1)
    inverse, rows = np.empty_like(units), np.zeros((count, space.width), field.dtype)
    field._arithmetic.eliminate(triangle, np.arange(count, dtype=np.int64), count, units, inverse)
    rows[:, columns] = inverse.T
    return rows


def with_room(field: Field, width: int, rows: int) -> Subspace:
    """An empty subspace that takes so many vectors before it must be moved to grow."""
    space = Subspace(field, width)
    space._grow(rows)
    return space


def distance(a: Subspace, b: Subspace) -> int:
    """The paper's d_S: dim(a + b) - dim(a & b)."""
    return 2 * (a + b).dim - a.dim - b.dim


def set_distance(first: Iterable[Subspace], second: Iterable[Subspace]) -> float:
    """The paper's D_S: the mean of d_S over all pairs with one subspace from each set."""
    others = list(second)
    distances = [distance(a, b) for a in first for b in others]
    if not distances:
        raise InputError("the distance between sets of subspaces needs one in each, at least")
    return sum(distances) / len(distances)
