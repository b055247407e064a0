"""From the bytes of a link back to its frames."""

import re

import msgpack
import msgspec
from msgspec.structs import replace

from subspan.protocol import limits
from subspan.protocol.frames import Frame, Packet
from subspan.protocol.refusal import Refused

# A map that starts as we start a packet, with a length of 16 or 32 bits for its data.
_LONG_PACKET = re.compile(
    rb"([\x82-\x8f])\xa4type\xa6packet\xa4data(?:\xc5([\x10-\xff].)|\xc6(....))", re.DOTALL
)
_MAP_OF_TWO = 0x82
_MOST_PARTS = 256  # so that a frame that comes a byte at a time costs no more than its length

_decode = msgspec.msgpack.Decoder(Frame).decode
_decode_list = msgspec.msgpack.Decoder(list[Frame]).decode
_decode_packet = msgspec.msgpack.Decoder(Packet).decode


class FrameReader:
    """Cuts a stream of bytes into frames, wherever the network cut it.

    >>> from subspan.protocol.frames import Vote, Want, encode_frames
    >>> reader = FrameReader()
    >>> stream = encode_frames([Want(3), Vote()])
    >>> reader.feed(stream[:5], limit=64), reader.feed(stream[5:], limit=64)
    ([], [Want(generation=3), Vote()])
    """

    __slots__ = ("_missing", "unfinished")

    def __init__(self) -> None:
        self.unfinished: list[bytes | memoryview] = []  # the parts of a frame so far
        self._missing = 0  # it has at least so many more bytes

    def feed(self, chunk: bytes, limit: int) -> list[Frame]:
        """The frames that end in `chunk`. None may be longer than `limit` bytes."""
        data: bytes | memoryview = chunk
        frames: list[Frame] = []
        if self.unfinished:
            if 0 < self._missing <= len(chunk) and (ended := self._end_packet(chunk, limit)):
                frames, data = [ended[0]], ended[1]
            else:
                self.unfinished.append(chunk)
                self._missing -= len(chunk)
                if self._missing > 0 and len(self.unfinished) < _MOST_PARTS:
                    return []
                data = b"".join(self.unfinished)
            self.unfinished.clear()
        elif len(chunk) <= limit and (whole := _whole_frames(chunk)):
            return whole
        try:
            return frames + self._split(memoryview(data), limit)
        except (RecursionError, msgpack.StackError):
            raise Refused("a frame is nested too deeply") from None
        except ValueError as error:
            raise Refused(f"not a frame: {str(error) or 'malformed msgpack'}") from None

    def _end_packet(self, chunk: bytes, limit: int) -> tuple[Packet, memoryview] | None:
        """The long packet whose data ends in `chunk`, copied just once, and what follows it."""
        first, *middle = self.unfinished
        head, view = _LONG_PACKET.match(first), memoryview(chunk)
        assert head is not None
        rest = view[self._missing :]
        try:
            end = _tail_length(head, rest, limit)
            hollow = _decode_packet(head[1] + b"\xa4type\xa6packet\xa4data\xc4\0" + rest[:end])
        except (ValueError, RecursionError, msgpack.UnpackException):
            return None  # it is not all here, or is bad: `_split` tells which
        if sum(map(len, self.unfinished)) + self._missing + end > limit or hollow.data:
            return None
        data = b"".join([first[head.end() :], *middle, view[: self._missing]])
        return replace(hollow, data=data), rest[end:]

    def _split(self, view: memoryview, limit: int) -> list[Frame]:
        frames: list[Frame] = []
        while (head := _LONG_PACKET.match(view)) is not None:
            # Only what follows its data need be searched for the frame's end.
            end = head.end() + int.from_bytes(head[2] or head[3])
            if len(view) < end <= limit:
                self.unfinished.append(view)
                self._missing = end - len(view)
                return frames
            try:
                end += _tail_length(head, view[end:], limit)
            except msgpack.OutOfData:
                break
            if end > min(limit, len(view)):
                break
            frames.append(_decode(view[:end]))
            view = view[end:]
        if not view:
            return frames
        unpacker, start = _unpacker(view, limit), 0
        while start < len(view):
            try:
                unpacker.skip()
            except msgpack.OutOfData:
                _check_length(len(view) - start, limit)
                self.unfinished.append(view[start:].tobytes())
                self._missing = 0
                break
            end = unpacker.tell()
            _check_length(end - start, limit)
            frames.append(_decode(view[start:end]))
            start = end
        return frames


def _whole_frames(data: bytes) -> list[Frame] | None:
    """The usual case, without a search for their ends: each frame of ours names its type once.

    A count that is wrong, as where a payload has the same bytes, cannot decode.
    """
    head = _LONG_PACKET.match(data)
    end = head.end() + int.from_bytes(head[2] or head[3]) if head else 0
    count = data.count(b"\xa4type", end) + bool(end)
    try:
        if count == 1:
            return [_decode(data)]
        return _decode_list(b"\xdd" + count.to_bytes(4) + data)
    except (ValueError, RecursionError):
        return None


def _tail_length(head: re.Match[bytes], after_data: memoryview, limit: int) -> int:
    """Of the fields that follow a long packet's data."""
    tail = _unpacker(after_data[: limits.FRAME_OVERHEAD], limit)
    for _ in range(2 * (head[1][0] - _MAP_OF_TWO)):
        tail.skip()
    length: int = tail.tell()
    return length


def _unpacker(data: memoryview, limit: int) -> msgpack.Unpacker:
    # An Unpacker is some 40 KiB, too much to keep for each of many thousand links.
    size = max(1, len(data))
    unpacker = msgpack.Unpacker(
        max_buffer_size=size, read_size=size, max_bin_len=limit, max_str_len=limit
    )
    unpacker.feed(data)
    return unpacker


def _check_length(length: int, limit: int) -> None:
    if length > limit:
        raise Refused(f"a frame may have at most {limit} bytes in this swarm", 413)
