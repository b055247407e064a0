"""What every peer must know of a file: how it is cut into generations, and their hashes."""

import hashlib
import io
import os
import re
import stat
from functools import lru_cache
from typing import BinaryIO, Literal, TypeAlias

import msgspec

from subspan.coding import subspace_coding
from subspan.coding.arithmetic import Symbols, unit_rows
from subspan.coding.blocks import Layout, digest
from subspan.coding.coders import Encoder
from subspan.coding.field import get_field
from subspan.coding.piece_hash import hash_symbols, piece_hashes
from subspan.coding.subspace import Subspace
from subspan.errors import InputError, suggestion

Coding: TypeAlias = Literal["vectors", "subspace"]
FilePath: TypeAlias = str | os.PathLike[str]

FORMAT = 1
MAX_PACKETS = 4096
MAX_PACKET_SIZE = 1 << 20
MAX_GENERATION_SIZE = 256 << 20
_CODINGS = ("vectors", "subspace")


class Manifest(msgspec.Struct, frozen=True):
    """A file of `size` bytes, in generations of `packets` packets of `packet_size` bytes.

    `digests` has a SHA-256 for each generation, over its whole padded block of symbols.
    `checkpoints`, if there, has the SHA-256 of the file up to each generation's end. With them, one
    pass over a download checks each generation and the whole. `piece_hashes`, if there, let a peer
    test each packet as it comes.

    With `messages`, the file is a stream of so many, each of whole generations. With `carried`, a
    packet only counts as `packet_size` bytes and holds that many; the hashes are of those.
    """

    size: int
    field: int
    packets: int
    packet_size: int
    coding: Coding
    sha256: str
    digests: list[bytes]
    name: str = ""
    format: int = FORMAT
    checkpoints: list[bytes] = []
    piece_hashes: list[bytes] = []
    messages: int = 0
    carried: int = 0

    def __post_init__(self) -> None:
        if self.format != FORMAT:
            raise InputError(f"the manifest has format {self.format}; this version reads {FORMAT}")
        _check_settings(self._layout, self.coding, self.name)
        if self.size < 0:
            raise InputError(f"a file's size cannot be negative: {self.size}")
        if not re.fullmatch("[0-9a-f]{64}", self.sha256):
            raise InputError("the manifest's sha256 must be 64 lower-case hexadecimal digits")
        if len(self.digests) != self.generations:
            raise InputError(
                f"the manifest has {len(self.digests)} digests for {self.generations} generations"
            )
        if any(len(each) != 32 for each in self.digests):
            raise InputError("each of the manifest's digests must have 32 bytes")
        if self.checkpoints and [*map(len, self.checkpoints)] != [32] * self.generations:
            raise InputError("the manifest's checkpoints must be 32 bytes for each generation")
        hashes = self.packets * hash_symbols(self._layout.field) * self._layout.field.itemsize
        if self.piece_hashes and [*map(len, self.piece_hashes)] != [hashes] * self.generations:
            raise InputError(f"the manifest's piece hashes must be {hashes} bytes a generation")
        if self.messages < 0 or self.generations % (self.messages or 1):
            raise InputError(f"{self.generations} generations are not {self.messages} messages")
        if not 0 <= self.carried <= self.packet_size <= MAX_PACKET_SIZE:
            raise InputError(f"a packet of {self.packet_size} bytes cannot carry {self.carried}")

    @property
    def _layout(self) -> Layout:
        return _layout_of(self.field, self.packets, self.payload_size)

    @property
    def payload_size(self) -> int:
        """The bytes that a packet really holds."""
        return self.carried or self.packet_size

    @property
    def full_width(self) -> int:
        """The symbols that a whole packet counts as."""
        return self.packets + _layout_of(self.field, self.packets, self.packet_size).symbols

    @property
    def generation_size(self) -> int:
        """The file bytes in each generation but the last, which may have fewer."""
        return self.packets * self.packet_size

    @property
    def generations(self) -> int:
        return max(1, -(-self.size // self.generation_size))

    @property
    def width(self) -> int:
        """The symbols in a whole packet."""
        return self.packets + self._layout.symbols

    def span(self, index: int) -> tuple[int, int]:
        """Where a generation starts in the file, and how many bytes it has."""
        if not 0 <= index < self.generations:
            raise InputError(f"no generation {index}: the file has 0 to {self.generations - 1}")
        start = index * self.generation_size
        length = min(self.generation_size, self.size - start)
        if self.carried:
            rows = -(-length // self.packet_size)
            return index * self.packets * self.carried, rows * self.carried
        return start, length

    def matches(self, index: int, data: bytes) -> bool:
        """Whether `data` is that generation's file bytes."""
        _, length = self.span(index)
        return len(data) == length and digest(self._layout.to_block(data)) == self.digests[index]

    def encoder(self, data: bytes) -> Encoder:
        """The encoder for one generation's file bytes."""
        if len(data) > self.generation_size:
            raise InputError(f"a generation holds {self.generation_size} bytes, not {len(data)}")
        field, block = get_field(self.field), self._layout.to_block(data)
        if self.coding == "vectors":
            return Encoder(field, block)
        head, tail = subspace_coding.apply(field, block)
        return Encoder(field, tail, head)

    def decode(self, index: int, space: Subspace) -> bytes | None:
        """A generation's file bytes, or None unless `space` is exactly its codeword."""
        field, n = space.field, self.packets
        self.span(index)
        if (field.order, space.width) != (self.field, self.width):
            raise InputError(f"this file's packets lie in GF({self.field})^{self.width}: {space}")
        if space.dim != n:
            return None
        if self.coding == "vectors":
            if max(space.pivots.tolist()) >= n:  # pollution stands in for a source's dimension
                return None
            # [I | 0] less its part in the span of [I | X] is [0 | -X].
            block = space.residues(unit_rows(n, space.width, field.dtype))[:, n:].copy()
            return self.unpack(index, field.subtract(0, block) if self.field % 2 else block)
        try:
            block = subspace_coding.undo(field, space.basis[:, :n], space.basis[:, n:])
        except InputError:  # singular, for the same reason
            return None
        return self.unpack(index, block)

    def unpack(self, index: int, block: Symbols) -> bytes | None:
        """A generation's file bytes, or None unless `block` is exactly its symbols."""
        if digest(block) != self.digests[index]:
            return None
        return self._layout.to_bytes(block)[: self.span(index)[1]]

    def is_verbatim(self, index: int) -> bool:
        """Whether a generation's symbols are its file bytes, with no padding or spare bits."""
        verbatim = self.field == 1 << 8 or (self.field == 1 << 16 and self.payload_size % 2 == 0)
        return verbatim and self.span(index)[1] == self.packets * self.payload_size


@lru_cache(maxsize=64, typed=True)
def _layout_of(field: int, packets: int, packet_size: int) -> Layout:
    return Layout(get_field(field), packets, packet_size)


def _check_settings(layout: Layout, coding: str, name: str) -> None:
    field, packets, packet_size = layout.field, layout.packets, layout.packet_size
    if not 1 <= packets <= MAX_PACKETS:
        raise InputError(f"packets must be from 1 to {MAX_PACKETS}, not {packets}")
    if not 1 <= packet_size <= MAX_PACKET_SIZE:
        raise InputError(f"packet_size must be from 1 byte to 1 MiB, not {packet_size} bytes")
    size = packets * layout.symbols * field.itemsize
    if size > MAX_GENERATION_SIZE:
        raise InputError(
            f"{packets} packets of {packet_size} bytes in {field} make a generation of "
            f"{size} bytes; the limit is 256 MiB"
        )
    if coding not in _CODINGS:
        hint = suggestion(str(coding), _CODINGS)
        raise InputError(f"coding must be 'vectors' or 'subspace', not {coding!r}{hint}")
    # A receiver may save the file under this name, so it must not lead out of the folder.
    if len(name) > 255 or name in (".", "..") or {"/", os.sep, "\0"} & set(name):
        raise InputError(f"a name has no folder and at most 255 characters, unlike {name[:80]!r}")


def open_file(path: FilePath) -> BinaryIO:
    """A regular file for reading. A pipe would block, and could not be read a second time."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise InputError(f"{os.fspath(path)}: not a regular file")
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {error.strerror}") from error


def default_packet_size(size: int, packets: int) -> int:
    return min(max(2 * -(-size // (2 * max(1, packets))), 64), 16384)


def describe(
    path_or_bytes: FilePath | bytes,
    *,
    field: int,
    packets: int,
    packet_size: int | None = None,
    coding: Coding = "vectors",
    name: str = "",
    checkpoints: bool = False,
    hashed: bool = False,
) -> Manifest:
    """The manifest of a file, which is read a generation at a time.

    By default the packets are just large enough for one generation, from 64 bytes to 16 KiB.
    With `hashed` it has the hashes of the pieces too.

    >>> manifest = describe(bytes(5_000_000), field=65536, packets=64)
    >>> manifest.packet_size, manifest.generations, manifest.width
    (16384, 5, 8256)
    """
    source, name = path_or_bytes, name.encode(errors="replace").decode()
    with open_file(source) if isinstance(source, str | os.PathLike) else io.BytesIO(source) as file:
        if packet_size is None:
            packet_size = default_packet_size(file.seek(0, os.SEEK_END), packets)
            file.seek(0)
        layout = Layout(get_field(field), packets, packet_size)
        _check_settings(layout, coding, name)
        size, whole, digests, so_far = 0, hashlib.sha256(), list[bytes](), list[bytes]()
        pieces: list[bytes] = []
        while (data := file.read(packets * packet_size)) or not digests:
            size += len(data)
            whole.update(data)
            so_far.append(whole.digest())
            digests.append(digest(block := layout.to_block(data)))
            pieces += [piece_hashes(layout.field, block)] if hashed else []
    hashes = whole.hexdigest(), digests, name, FORMAT, so_far if checkpoints else [], pieces
    return Manifest(size, field, packets, packet_size, coding, *hashes)
