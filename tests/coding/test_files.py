"""From a file's bytes to packets and back."""

import hashlib
import os

import msgspec
import numpy as np
import pytest

from subspan.coding import Decoder, Encoder, Manifest, Recoder, Subspace, describe, get_field
from subspan.errors import InputError
from subspan.seeds import generator

codings = pytest.mark.parametrize("coding", ["vectors", "subspace"])


def relayed(manifest, data, rng):
    """What a receiver behind a relay collects of one generation."""
    encoder = manifest.encoder(data)
    relay, receiver = (Recoder(get_field(manifest.field), manifest.width) for _ in range(2))
    while receiver.space.dim < manifest.packets:
        relay.absorb(encoder.draw(rng))
        receiver.absorb(relay.draw(rng))
    return receiver.space


@codings
@pytest.mark.parametrize("q", [2, 3, 16, 251, 256, 257, 65536, 65537, 2**32 - 5])
@pytest.mark.parametrize("size", [0, 1, 65, 131])
def test_round_trip(q, coding, size):
    rng = generator(1, q, size)
    data = rng.bytes(size)
    manifest = describe(data, field=q, packets=5, packet_size=13, coding=coding)
    assert manifest.generations == {0: 1, 1: 1, 65: 1, 131: 3}[size]
    assert manifest.sha256 == hashlib.sha256(data).hexdigest()
    for index in range(manifest.generations):
        part = data[65 * index : 65 * index + 65]
        space = relayed(manifest, part, rng)
        assert manifest.decode(index, space) == part
        assert manifest.decode(index, space.prefix(4)) is None


@codings
@pytest.mark.parametrize("q", [256, 257, 65536])
def test_pollution_anywhere_is_noticed_padding_included(q, coding):
    data = b"four bytes short."
    manifest = describe(data, field=q, packets=3, packet_size=7, coding=coding)
    field, rows = get_field(q), manifest.encoder(data).basis()
    for place in np.ndindex(rows.shape):
        polluted = rows.copy()
        polluted[place] = field.add(rows[place], 1)
        assert manifest.decode(0, Subspace(field, manifest.width, polluted)) is None
        assert manifest.decode(0, Subspace(field, manifest.width, [*rows, *polluted])) is None


def test_source_rows():
    vectors = describe(b"abc", field=256, packets=2, packet_size=2)
    assert vectors.encoder(b"abc").basis().tolist() == [[1, 0, 97, 98], [0, 1, 99, 0]]
    assert vectors.digests == [hashlib.sha256(b"abc\0").digest()]
    three_bits = describe(b"\xd1", field=11, packets=1, packet_size=1)
    assert three_bits.encoder(bytes([0b11_010_001])).basis().tolist() == [[1, 0b001, 0b010, 0b11]]


def test_subspace_coding_has_no_header_even_for_zeros():
    manifest = describe(bytes(512), field=65536, packets=8, coding="subspace")
    rows = manifest.encoder(bytes(512)).basis()
    assert rows.all()
    assert Subspace(get_field(65536), 8, rows[:, :8]).dim == 8
    # Peers of different versions must agree on the change of coordinates.
    assert hashlib.sha256(rows).hexdigest()[:16] == "ffaa7cd5af20b1ae"


@pytest.mark.parametrize("q", [7, 256, 65536])
def test_decoder(q):
    field, rng = get_field(q), generator(1)
    payloads = field.random(rng, (6, 101))
    encoder, decoder = Encoder(field, payloads), Decoder(field, 6, 107)
    first = encoder.draw(rng)
    assert [decoder.absorb(first), decoder.absorb(first)] == [True, False]
    with pytest.raises(InputError, match="rank 1 of 6"):
        decoder.payloads()
    with pytest.raises(InputError, match="107 symbols"):
        decoder.absorb(first[1:])
    new = decoder.extend(np.vstack([field.from_wire(first, 107), encoder.sample(rng, 12)]))
    assert not new[0] and new.sum() == 5 and decoder.complete
    assert np.array_equal(decoder.payloads(), payloads)


@pytest.mark.parametrize(("size", "packet_size"), [(0, 64), (641, 66), (660, 66), (10**6, 16384)])
def test_default_packet_size(tmp_path, size, packet_size):
    data = generator(1).bytes(size)
    (tmp_path / "file").write_bytes(data)
    manifest = describe(tmp_path / "file", field=256, packets=10)
    assert manifest.packet_size == packet_size
    assert manifest == describe(data, field=256, packets=10)
    assert manifest == msgspec.msgpack.decode(msgspec.msgpack.encode(manifest), type=Manifest)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2"),
        ({"field": 6}, "prime power"),
        ({"packets": 0}, "from 1 to 4096"),
        ({"packets": 4097}, "from 1 to 4096"),
        ({"packet_size": 0}, "1 MiB"),
        ({"packet_size": 2**20 + 1}, "1 MiB"),
        ({"packets": 257, "packet_size": 2**20}, "256 MiB"),
        ({"packets": 33, "packet_size": 2**20, "field": 2}, "256 MiB"),
        ({"size": -1}, "negative"),
        ({"size": 10**15}, "1 digests for"),
        ({"sha256": "0" * 64 + "\n"}, "hexadecimal"),
        ({"digests": [b"short"]}, "32 bytes"),
        ({"checkpoints": [b"short"]}, "32 bytes for each"),
        ({"name": "../up"}, "no folder"),
        ({"name": ".."}, "no folder"),
    ],
)
def test_a_received_manifest_is_checked(change, message):
    fields = msgspec.structs.asdict(describe(b"data", field=256, packets=2)) | change
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.msgpack.decode(msgspec.msgpack.encode(fields), type=Manifest)


def test_describe_names_what_is_wrong(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in (
        ("absent", "No such file"),
        ("pipe", "not a regular"),
        ("", "not a regular"),
    ):
        with pytest.raises(InputError, match=message):
            describe(tmp_path / name, field=256, packets=2)
    with pytest.raises(InputError, match="did you mean 'vectors'"):
        describe(b"", field=256, packets=2, coding="vector")
    with pytest.raises(InputError, match="packets must be"):
        describe(b"", field=256, packets=0)


def test_a_name_that_is_not_unicode_still_travels():
    manifest = describe(b"", field=256, packets=2, name=os.fsdecode(b"caf\xe9.txt"))
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(manifest))["name"] == "caf?.txt"
