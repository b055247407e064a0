"""Random linear coding of one generation. A packet is n symbols of coding vector, then payload."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from subspan.coding.arithmetic import Symbols, aligned_rows, unit_rows
from subspan.coding.field import Field
from subspan.coding.subspace import Subspace
from subspan.errors import InputError


class Encoder:
    """Uniform combinations of the source rows [header | payloads]; the header defaults to I.

    >>> from subspan.coding import get_field
    >>> field, rng = get_field(256), np.random.default_rng(1)
    >>> encoder = Encoder(field, field.from_wire(b"network coding", 7))
    >>> decoder = Decoder(field, encoder.packets, encoder.width)
    >>> while not decoder.complete:
    ...     _ = decoder.absorb(encoder.draw(rng))
    >>> decoder.payloads().tobytes()
    b'network coding'
    """

    def __init__(self, field: Field, payloads: ArrayLike, header: ArrayLike | None = None) -> None:
        block = field._symbols(payloads)
        if block.ndim != 2:
            raise InputError(f"payloads are a matrix with a row a packet, not shape {block.shape}")
        n = len(block)
        square = unit_rows(n, n, field.dtype) if header is None else field._symbols(header)
        if square.shape != (n, n):
            raise InputError(f"{n} packets need a header of shape {(n, n)}, not {square.shape}")
        self.field = field
        self.packets = n
        self.width: int = n + block.shape[1]
        self._rows = aligned_rows(n, self.width, field.dtype)
        self._rows[:, :n], self._rows[:, n:] = square, block
        self._rows.setflags(write=False)

    def basis(self) -> Symbols:
        """The n whole source rows."""
        return self._rows

    def draw(self, rng: np.random.Generator) -> bytes:
        """One whole packet, as wire bytes."""
        return self.draw_each([rng])[0]

    def draw_each(self, rngs: list[np.random.Generator]) -> list[bytes]:
        """`draw` with each generator, in one pass over the rows."""
        return self.field._draw(self._rows, self.packets, rngs)

    def sample(self, rng: np.random.Generator, count: int) -> Symbols:
        """`count` whole packets, as rows. It is faster than as many draws."""
        return self.field.matmul(self.field.random(rng, (count, self.packets)), self._rows)


class Recoder:
    """A relay. It keeps whole packets, so a polluted one takes its dimension past n."""

    __slots__ = ("space",)

    def __init__(self, field: Field, width: int) -> None:
        self.space = Subspace(field, width)

    def absorb(self, wire: bytes) -> bytes:
        """Keep a packet; return its coordinates over `space.basis`."""
        return self.space.absorb(wire)

    def draw(self, rng: np.random.Generator) -> bytes:
        """A uniform combination of the packets so far."""
        return self.space.draw(rng)


class Decoder:
    """A receiver that eliminates on coding vectors alone and touches the payloads once.

    It cannot see pollution: it drops any packet whose coding vector is not new.
    """

    def __init__(self, field: Field, packets: int, width: int) -> None:
        if not 0 <= packets <= width:
            raise InputError(f"a packet of {width} symbols cannot hold {packets} coefficients")
        self.field = field
        self.packets = packets
        self.width = width
        self._vectors = Subspace(field, packets)
        self._rows: Symbols = np.empty((packets, width), field.dtype)

    @property
    def rank(self) -> int:
        return self._vectors.dim

    @property
    def complete(self) -> bool:
        return self._vectors.dim == self.packets

    def absorb(self, wire: bytes) -> bool:
        """Take a packet, and say whether it raised the rank."""
        field, rank = self.field, self._vectors.dim
        field._check_packet(wire, self.width)
        self._vectors.absorb(wire[: self.packets * field.itemsize])
        new = self._vectors.dim > rank
        if new:
            self._rows[rank] = np.frombuffer(wire, field.dtype)
        return new

    def extend(self, packets: ArrayLike) -> NDArray[np.bool_]:
        """Take packets as rows, and say which raised the rank."""
        rows, rank = self.field._rows(packets, self.width), self.rank
        new = self._vectors.extend(rows[:, : self.packets])
        self._rows[rank : self.rank] = rows if new.all() else rows[new]
        return new

    def payloads(self) -> Symbols:
        """The source's n payloads."""
        if not self.complete:
            raise InputError(f"cannot decode at rank {self.rank} of {self.packets}")
        vectors, payloads = self._rows[:, : self.packets], self._rows[:, self.packets :]
        return self.field.matmul(self.field.invert(vectors), payloads)
