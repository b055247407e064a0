"""Long packets, whose ends the reader finds without parsing their data."""

import random
from itertools import pairwise

import msgpack
import pytest

from subspan.protocol.frame_reader import FrameReader
from subspan.protocol.frames import Packet, Want, encode_frames, packet_parts, sealed
from subspan.protocol.refusal import Refused

LIMIT = 71_000


@pytest.mark.parametrize("seed", range(20))
def test_they_survive_being_cut_anywhere(seed):
    rng = random.Random(seed)
    choices = [
        Want(3),
        Packet(rng.randbytes(4096)),
        sealed(rng.randbytes(70_000), 2**40, 7),
        Packet(rng.randbytes(65_535), 1, 2, None, 3, bytes(64)),
    ]
    frames = rng.choices(choices, k=6)
    stream, reader = encode_frames(frames), FrameReader()
    ends = [len(encode_frames(frames[:count])) for count in range(1, 7)]
    near_ends = {end + rng.randint(-90, 30) for end in ends * (seed % 5)}
    cuts = {*near_ends, *rng.sample(range(len(stream)), seed**3 % 3000)}
    bounds = sorted({0, len(stream), *(cut for cut in cuts if 0 < cut < len(stream))})
    read = [frame for a, b in pairwise(bounds) for frame in reader.feed(stream[a:b], LIMIT)]
    assert read == frames and not reader.unfinished


@pytest.mark.parametrize("rest", [(), (196, 0, 0xC400), (1, 2, None, 3, b"\xc4\0" * 32)])
def test_a_packet_in_parts_has_the_same_bytes(rest):
    packet = Packet(random.Random(1).randbytes(2**16), *rest)
    assert b"".join(packet_parts(packet)) == encode_frames([packet])


@pytest.mark.parametrize("step", [1000, 10**6])
@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"data": bytes(LIMIT)}, "at most"),
        ({"data": bytes(LIMIT - 100), "signature": bytes(200)}, "at most"),
        ({"data": bytes(5000), "colour": 1}, "unknown field"),
    ],
)
def test_bad_ones_are_refused(fields, message, step):
    stream, reader = msgpack.packb({"type": "packet", **fields}), FrameReader()
    with pytest.raises(Refused, match=message):
        for start in range(0, len(stream), step):
            reader.feed(stream[start : start + step], LIMIT)


@pytest.mark.parametrize("size", [40, 5000])
@pytest.mark.parametrize("step", [700, 10**6])
def test_a_payload_that_looks_like_frames_is_only_a_payload(size, step):
    inner = encode_frames([Want(1), Want(2)])
    frames = [Want(4), sealed(inner.ljust(size, b"\0"), 1, 2), Want(5)]
    for some in frames, frames[1:], frames[:2]:
        stream, reader = encode_frames(some), FrameReader()
        chunks = (stream[start : start + step] for start in range(0, len(stream), step))
        assert [frame for chunk in chunks for frame in reader.feed(chunk, LIMIT)] == some
