"""Whatever comes in, a decoder or handler gives a valid result or a refusal, never a crash."""

import asyncio
import contextlib
from itertools import pairwise

import msgpack
import msgspec
import msgspec.inspect as types
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.config import ControllerConfig
from controller.core import Controller
from peer.clocks import Clock
from peer.config import PeerConfig
from peer.drivers.base import Driver
from peer.service import PeerService
from registrar.config import RegistrarConfig
from registrar.core import Registrar
from subspan.coding import MemoryStore, describe
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret
from subspan.protocol.frame_reader import FrameReader
from subspan.protocol.frames import Frame, Packet, Vote, Want, encode_frames
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.refusal import Failure, HangUp, Refused
from subspan.protocol.service import Call, Endpoint
from subspan.protocol.settings import Protocol
from testbed.engine import live

MANIFEST = describe(bytes(100), field=256, packets=4)
WORDS = st.sampled_from(["", "A", "S", "loss", "delay", "blame", "memory://1", "\0"])
NUMBERS = st.integers(-1, 5) | st.sampled_from([68, 256, 2**31, 2**48, 2**63 - 1])
BYTES = st.binary(max_size=20) | st.sampled_from([b"\1" * 68, b"\2" * 68 * 6])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | WORDS | NUMBERS | BYTES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)
ENDPOINTS = [
    each for module in (endpoints, live) for each in vars(module).values() if type(each) is Endpoint
]


def shaped_like(kind):
    """Values with a message's keys and types and none of its constraints."""
    match kind:
        case types.Metadata():
            return shaped_like(kind.type)
        case types.StructType() if kind.cls is type(MANIFEST):
            return st.just(msgspec.to_builtins(MANIFEST, builtin_types=(bytes,)))
        case types.StructType():
            tag = {kind.tag_field: st.just(kind.tag)} if kind.tag else {}
            needed = {f.name: shaped_like(f.type) for f in kind.fields if f.required}
            rest = {f.name: shaped_like(f.type) for f in kind.fields if not f.required}
            return st.fixed_dictionaries(needed | tag, optional=rest)
        case types.UnionType():
            return st.one_of([shaped_like(each) for each in kind.types])
        case types.ListType():
            return st.lists(shaped_like(kind.item_type), max_size=2)
        case types.TupleType():
            return st.tuples(*map(shaped_like, kind.item_types))
        case types.DictType():
            keys, values = shaped_like(kind.key_type), shaped_like(kind.value_type)
            return st.dictionaries(keys, values, max_size=2)
        case types.LiteralType():
            return st.sampled_from(kind.values)
    simple = {
        types.IntType: NUMBERS,
        types.FloatType: NUMBERS | st.floats(),
        types.StrType: WORDS,
        types.BytesType: BYTES,
        types.BoolType: st.booleans(),
        types.NoneType: st.none(),
    }
    return simple.get(type(kind), ANYTHING)


def bodies(kind):
    return st.binary(max_size=40) | (shaped_like(types.type_info(kind)) | ANYTHING).map(
        msgpack.packb
    )


@pytest.mark.parametrize("endpoint", ENDPOINTS, ids=lambda endpoint: endpoint.path)
@settings(max_examples=30)
@given(data=st.data())
def test_every_request_and_reply_is_valid_or_refused(endpoint, data):
    with contextlib.suppress(Refused):
        request = endpoint.read_request(data.draw(bodies(endpoint.request)), "")
        assert isinstance(request, endpoint.request)
    reply = endpoint.read_reply(data.draw(bodies(endpoint.reply)))
    assert isinstance(reply, endpoint.reply | Failure)


def make_peer():
    service = PeerService(PeerConfig("A", protocol=Protocol(clock="free")), MemoryStore, Clock())
    Driver(service, MemoryTransport())
    service.adopt(MANIFEST)
    service.deliver("", [Packet(b"\1" * 68)])
    return service


def make_registrar():
    service = Registrar(RegistrarConfig("S"), Secret(None))
    service.join(m.Join("S", "memory://S", manifest=MANIFEST))
    service.join(m.Join("A", "memory://A"))
    asyncio.run(MemoryTransport().converse(service.tick(m.Tick(0))))
    return service


def make_controller():
    return Controller(ControllerConfig("memory://nowhere"), Secret(None))


@pytest.mark.parametrize("make", [make_peer, make_registrar, make_controller])
@settings(max_examples=100)
@given(data=st.data())
def test_no_series_of_well_shaped_requests_breaks_a_service(make, data):
    service, transport = make(), MemoryTransport()

    async def ask():
        address = await transport.serve(service)
        for _ in range(6):
            endpoint = data.draw(st.sampled_from(list(service.handlers())))
            message = data.draw(shaped_like(types.type_info(endpoint.request)))
            reply = await transport.call(Call(address, endpoint, message))
            assert not (isinstance(reply, Failure) and reply.kind == "garbled")

    with contextlib.suppress(HangUp):
        asyncio.run(ask())
    assert service.status()


@given(st.lists(bodies(Frame), max_size=4))
def test_any_stream_is_frames_or_refused(chunks):
    reader, service = FrameReader(), make_peer()
    with contextlib.suppress(Refused):
        for chunk in chunks:
            service.deliver("", reader.feed(chunk, service.frame_limit))
    assert 1 <= service.status()["rank"] <= 1 + len(chunks)


@given(
    st.lists(st.builds(Packet, st.binary()) | st.just(Want(7)) | st.just(Vote()), min_size=1),
    st.lists(st.integers(1, 200)),
)
def test_frames_survive_being_cut_anywhere(frames, cuts):
    stream, reader = encode_frames(frames), FrameReader()
    bounds = sorted({0, len(stream), *(cut for cut in cuts if cut < len(stream))})
    read = [frame for a, b in pairwise(bounds) for frame in reader.feed(stream[a:b], 10_000)]
    assert read == frames and not reader.unfinished
