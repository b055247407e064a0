"""What peers send each other: msgpack maps, one after another, in the body of one request."""

import zlib
from collections.abc import Sequence
from typing import Annotated

import msgpack
import msgspec
from msgspec import Meta, Struct

from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Slot


class _Frame(
    Struct,
    frozen=True,
    tag=str.lower,
    forbid_unknown_fields=True,
    omit_defaults=True,
    repr_omit_defaults=True,
    gc=False,
):
    pass


class Packet(_Frame, frozen=True):
    """A coded packet: the coding vector, then the payload, as little-endian symbols."""

    data: bytes
    generation: Slot = 0
    slot: Slot = 0
    crc: Annotated[int, Meta(ge=0, lt=2**32)] | None = None
    stamp: Slot = 0  # on signed links; see `subspan.protocol.signing`
    signature: bytes = b""

    @property
    def damaged(self) -> bool:
        """Whether the wire changed it. A link's noise must not be taken for an attacker."""
        return self.crc is not None and self.crc != zlib.crc32(self.data)


class Want(_Frame, frozen=True):
    """The first generation that the sender lacks; one past the last when it has them all."""

    generation: Slot
    slot: Slot = 0
    signature: bytes = b""


class Vote(_Frame, frozen=True):
    """Algorithm 2: what you send me, another neighbour sends me too."""

    slot: Slot = 0
    signature: bytes = b""


Frame = Packet | Want | Vote

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Frame).decode


def sealed(data: bytes, generation: int, slot: int) -> Packet:
    return Packet(data, generation, slot, zlib.crc32(data))


def encode_frames(frames: Sequence[Frame]) -> bytes:
    return _encode(frames[0]) if len(frames) == 1 else b"".join(map(_encode, frames))


class FrameReader:
    """Cuts a stream of bytes into frames, wherever the network cut it.

    >>> reader = FrameReader()
    >>> stream = encode_frames([Want(3), Vote()])
    >>> reader.feed(stream[:5], limit=64), reader.feed(stream[5:], limit=64)
    ([], [Want(generation=3), Vote()])
    """

    __slots__ = ("unfinished",)

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, chunk: bytes, limit: int) -> list[Frame]:
        """The frames that end in `chunk`. None may be longer than `limit` bytes."""
        data = self.unfinished + chunk if self.unfinished else chunk
        self.unfinished = b""
        if len(data) <= limit:
            try:
                return [_decode(data)]  # the usual case: one whole frame
            except (ValueError, RecursionError):
                pass
        try:
            return self._split(data, limit)
        except (RecursionError, msgpack.StackError):
            raise Refused("a frame is nested too deeply") from None
        except ValueError as error:
            raise Refused(f"not a frame: {str(error) or 'malformed msgpack'}") from None

    def _split(self, data: bytes, limit: int) -> list[Frame]:
        # An Unpacker is some 40 KiB, too much to keep for each of many thousand links.
        unpacker = msgpack.Unpacker(
            max_buffer_size=len(data), read_size=len(data), max_bin_len=limit, max_str_len=limit
        )
        unpacker.feed(data)
        view = memoryview(data)
        frames: list[Frame] = []
        start = 0
        while start < len(data):
            try:
                unpacker.skip()
            except msgpack.OutOfData:
                _check_length(len(data) - start, limit)
                self.unfinished = data[start:]
                break
            end = unpacker.tell()
            _check_length(end - start, limit)
            frames.append(_decode(view[start:end]))
            start = end
        return frames


def _check_length(length: int, limit: int) -> None:
    if length > limit:
        raise Refused(f"a frame may have at most {limit} bytes in this swarm", 413)
