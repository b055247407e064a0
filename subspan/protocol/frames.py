"""What peers send each other: msgpack maps, one after another, in the body of one request."""

from collections.abc import Sequence
from typing import Annotated, get_args

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from subspan.coding import Manifest, get_field
from subspan.coding.checksum import crc32
from subspan.protocol import limits
from subspan.protocol.settings import Positive, Slot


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
        return self.crc is not None and self.crc != crc32(self.data)


class Want(_Frame, frozen=True):
    """The first generation that the sender lacks; one past the last when it has them all."""

    generation: Slot
    slot: Slot = 0
    signature: bytes = b""


class Vote(_Frame, frozen=True):
    """Algorithm 2: what you send me, another neighbour sends me too."""

    slot: Slot = 0
    signature: bytes = b""


class Need(_Frame, frozen=True):
    """A `Want` for several generations, with an account of the packets that came on this link."""

    generation: Slot
    ranks: Annotated[list[Slot], Meta(max_length=limits.WINDOW)] = []  # from `generation` on
    window: Annotated[int, Meta(ge=1, le=limits.WINDOW)] = 1
    share: Annotated[int, Meta(ge=1, le=100)] = 100  # this link's percentage of its useful packets
    heard: Slot = 0  # the latest slot on a packet
    disorder: Slot = 0  # the most slots by which a packet has been overtaken
    arrived: Slot = 0  # packets since the last Need,
    wasted: Slot = 0  # and those of them that added nothing to an open generation
    polled: Slot = 0  # the slot of the Poll that this answers
    slot: Slot = 0
    signature: bytes = b""


class Poll(_Frame, frozen=True):
    """Send a `Need` now: your last one, or my last packets, may have been lost."""

    slot: Slot = 0
    signature: bytes = b""


Microseconds = Annotated[int, Meta(ge=0, le=2**60)]
Items = Annotated[list[Annotated[int, Meta(ge=0)]], Meta(max_length=limits.NOTICE_ITEMS)]


class Have(_Frame, frozen=True):
    """What the sender can be asked for, where relays do not recode."""

    generation: Slot  # it has all of those before this one,
    done: Annotated[list[Slot], Meta(max_length=limits.WINDOW)] = []  # and of these
    items: Items = []
    anew: bool = False  # forget the items that it announced before
    stripe: tuple[Slot, Positive] | None = None  # from the source: you are child i of so many
    slot: Slot = 0
    part: Slot = 0  # a long list takes several notices in one slot
    served: Slot = 0  # it has sent all that you had requested by this slot
    signature: bytes = b""


class Request(_Frame, frozen=True):
    """Send these items, after those that were requested before."""

    generation: Slot  # the first that the sender lacks
    items: Items = []
    cancel: Items = []
    resync: bool = False  # announce everything again
    slot: Slot = 0
    part: Slot = 0
    signature: bytes = b""


class Note(_Frame, frozen=True):
    """A notice that a scheme has defined for itself, with the times that measure the round trip."""

    body: bytes  # msgpack
    clock: Microseconds = 0  # the sender's, since any moment
    echo: Microseconds | None = None  # the last `clock` that it heard, plus the time since then
    slot: Slot = 0
    part: Slot = 0
    signature: bytes = b""


Notice = Want | Vote | Need | Poll | Have | Request | Note
NOTICES = get_args(Notice)
Frame = Packet | Notice

_encode = msgspec.msgpack.Encoder().encode


def sealed(data: bytes, generation: int, slot: int) -> Packet:
    return Packet(data, generation, slot, crc32(data))


def frame_length(frame: Frame) -> int:
    """On the wire."""
    return packet_length(frame, len(frame.data)) if type(frame) is Packet else len(_encode(frame))


def packet_length(packet: Packet, data: int) -> int:
    """On the wire, if it had so many bytes of `data`. Its checksum counts at its longest."""
    empty = replace(packet, data=b"", crc=None if packet.crc is None else 2**32 - 1)
    return len(_encode(empty)) + data + (0 if data < 2**8 else 1 if data < 2**16 else 3)


def usual_length(manifest: Manifest) -> int:
    """Of a packet's frame."""
    data = manifest.full_width * get_field(manifest.field).itemsize
    return packet_length(Packet(b"", crc=0), data)


def in_parts(items: list[int]) -> list[list[int]]:
    """Lists that each fit in a notice; at least one."""
    step = limits.NOTICE_ITEMS
    return [items[start : start + step] for start in range(0, len(items) or 1, step)]


def encode_frames(frames: Sequence[Frame]) -> bytes:
    return _encode(frames[0]) if len(frames) == 1 else b"".join(map(_encode, frames))


def packet_parts(packet: Packet) -> list[bytes]:
    """A packet of 64 KiB or more as `encode_frames` gives it, without a copy of its data."""
    head, _, tail = _encode(replace(packet, data=b"")).partition(b"\xc4\0")
    return [head + b"\xc6" + len(packet.data).to_bytes(4), packet.data, tail]
