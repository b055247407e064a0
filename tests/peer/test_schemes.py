"""What every scheme with a window must do, between cores that are joined by hand."""

import math
import tracemalloc
from collections import Counter

import msgspec
import pytest
from msgspec.structs import replace

from peer.schemes import Piece
from peer.schemes.coded.status import Status
from subspan.coding import describe
from subspan.protocol import limits
from subspan.protocol.frame_reader import FrameReader
from subspan.protocol.frames import (
    Have,
    Need,
    Note,
    Packet,
    Poll,
    Request,
    Want,
    encode_frames,
    frame_length,
)
from subspan.protocol.refusal import Refused
from subspan.protocol.settings import Attacker
from subspan.seeds import generator
from tests.peer import test_signed_links as signed
from tests.peer.cores import TICK, core, give, has_file, packets, run

SCHEMES = ["coded", "source", "pieces"]
DATA = generator(1, "data").bytes(10 * 8 * 64 - 3 * 64 - 5)  # 77 packets, in 10 generations
MANIFEST = describe(DATA, field=65536, packets=8, packet_size=64)
FAR = limits.SLOT
LONGEST_STATUS = Status(FAR, [5 * limits.PACKETS] * 64, 9, 64, 100, FAR, FAR, FAR, True, True, FAR)


def make(name, parents="", children="", scheme="coded", window=4):
    return core(MANIFEST, DATA, name, parents, children, scheme, window)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_long_link_carries_the_file_once_with_no_padding_and_then_all_is_quiet(scheme):
    source, sink = make("S", "", "A", scheme), make("A", "S", "", scheme)
    sent = run(source, sink, latency=40)
    assert has_file(sink) and len(packets(sent, "SA")) == 77
    assert source.wake_at == sink.wake_at == math.inf


def test_a_sender_that_hears_nothing_stops_after_one_window():
    sent = run(make("S", "", "A"), slots=1000)
    assert Counter(each.generation for each in packets(sent, "SA")) == dict.fromkeys(range(4), 8)


def test_a_scheme_s_own_notices_measure_the_round_trip():
    source, sink = make("S", "", "A"), make("A", "S")
    run(source, sink, latency=17, slots=100)
    assert sink.links.parents[0].round_trip == pytest.approx(2 * (17 + 1) * TICK)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("start", "end"), [(25, 300), (45, 47), (90, 1000)])
def test_a_link_recovers_by_itself_from_an_outage(scheme, start, end):
    sink = make("A", "S", "", scheme)

    def passes(slot, link, frame):
        return not start <= slot < end

    run(make("S", "", "A", scheme), sink, passes=passes)
    assert has_file(sink)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_heavy_loss_slows_a_link_and_does_not_stall_it(scheme):
    rng, sink = generator(1, "loss"), make("A", "S", "", scheme)

    def passes(slot, link, frame):
        return type(frame) is not Packet or rng.random() < 0.2

    run(make("S", "", "A", scheme), sink, passes=passes, slots=2000)
    assert has_file(sink)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_peer_holds_no_more_than_its_window_while_the_oldest_generation_is_stuck(scheme):
    sink, most = make("A", "S", "", scheme), []

    def passes(slot, link, frame):
        return type(frame) is not Packet or frame.generation or slot > 400

    def count(slot):
        most.append(len(sink.collector.buffers) + len(sink.collector.finished_ahead()))

    run(make("S", "", "A", scheme, window=8), sink, passes=passes, each_slot=count)
    assert 3 <= max(most) <= 4 and has_file(sink)


@pytest.mark.parametrize(("first", "second"), [(1, 4), (4, 1), (2, 8)])
def test_neighbours_need_not_have_the_same_window(first, second):
    sink = make("A", "S", window=second)
    run(make("S", "", "A", window=first), sink, latency=0, room=1, slots=130)
    assert has_file(sink)


@pytest.mark.parametrize("scheme", ["source", "pieces"])
def test_a_relay_that_cannot_decode_forwards_packets_unchanged(scheme):
    def passes(slot, link, frame):
        is_held_back = link == "SA" and type(frame) is Packet and len(got) >= 5
        got.extend([frame.data] if link == "SA" and type(frame) is Packet else [])
        return not is_held_back

    got, peers = [], [("S", "", "A"), ("A", "S", "B"), ("B", "A", "")]
    sent = run(*(make(*each, scheme) for each in peers), passes=passes, slots=200)
    assert sorted(each.data for each in packets(sent, "AB")) == sorted(got[:5])


def test_pieces_are_the_file_s_own_bytes():
    sent = run(make("S", "", "A", "pieces"), make("A", "S", "", "pieces"))
    in_order = sorted(packets(sent, "SA"), key=lambda each: (each.generation, each.data))
    assert b"".join(each.data[4:] for each in in_order).rstrip(b"\0") == DATA.rstrip(b"\0")


def test_the_rarest_pieces_are_requested_first():
    peer = make("A", "XYZ", "", "pieces")
    for parent, items in {"X": [0, 1, 2, 3], "Y": [0, 1, 3], "Z": [0, 1]}.items():
        peer.receive(parent, [Have(0, items=items)])
    peer.settle()
    assert peer.send(lambda _: 0)["X"][0].items[:2] == [2, 3]


def test_requests_move_away_from_a_parent_that_never_answers():
    peer = make("A", "SX", "", "pieces", window=16)
    give(peer, "X", Have(10))
    sent = run(make("S", "", "A", "pieces"), peer, slots=150)
    assert any(link == "AX" and frame.items for _, link, frame in sent) and has_file(peer)


def test_a_forged_piece_is_requested_of_another_parent_and_a_forger_is_asked_for_little():
    peer = make("A", "XY", "", "pieces")
    give(peer, "X", Have(0, items=[0, 1, 2, 3, 4]))
    give(peer, "Y", Have(0, items=[0]))
    peer.send(lambda _: 0)
    forger, honest = peer.scheme.suppliers.values()
    for number, owed in (0, 4), (1, 1):
        peer.scheme.rejected(peer.links.by_name["X"], Piece(0, number))
        peer.settle()
        assert list(honest.asked) == [0] and len(forger.asked) == owed
    assert forger.quiet_until >= 4 * forger.delay


@pytest.mark.parametrize("scheme", ["source", "pieces"])
def test_queues_that_grow_are_not_taken_for_losses(scheme):
    slots, sink = [0], make("A", "S", "", scheme)

    def latency(link):
        return min(slots[-1] // 2, 12)

    sent = run(make("S", "", "A", scheme), sink, latency=latency, room=1, each_slot=slots.append)
    assert has_file(sink) and len(packets(sent, "SA")) == 77


@pytest.mark.parametrize("scheme", ["source", "pieces"])
def test_a_generation_that_fails_its_hash_is_fetched_again(scheme):
    sink = make("A", "S", "", scheme)
    sink.receive("S", [Packet(bytes(4) + b"x" * 64)])
    sent = run(make("S", "", "A", scheme), sink)
    assert has_file(sink) and len(packets(sent, "SA")) > 77


@pytest.mark.parametrize("scheme", SCHEMES)
def test_notices_that_make_no_sense_stop_no_peer(scheme):
    source, sink, far = make("S", "", "A", scheme), make("A", "S", "", scheme), limits.SLOT
    nonsense = [
        Need(far, [far] * 64, 64, 1, far, far, far, far, far, far),
        Need(0, [], 4),
        Request(0, [79, 2**63, 10 * 2**32], [5], True, far),
        Have(far, [0, far], [0, 2**63], False, (far, 1), far, 0, far),
        Have(0, [], [79, 2**40], True),
        Poll(),
        Note(b"\xc1"),
        Note(msgspec.msgpack.encode(replace(LONGEST_STATUS, generation=0, heard=0, probe=0)), 9, 0),
    ]
    source.receive("A", nonsense)
    sink.receive("S", nonsense)
    for peer in source, sink:
        peer.settle()
    run(source, sink)
    assert has_file(sink)


def test_endless_announcements_take_bounded_memory():
    peer = make("A", "X", "", "source")
    tracemalloc.start()
    for first in range(0, 48_000, 48):
        peer.receive("X", [Have(0, items=list(range(first, first + 48)), anew=True)])
        peer.settle()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used < 100_000


def test_the_longest_notices_fit_in_a_frame():
    far, items = limits.SLOT, [2**63] * limits.NOTICE_ITEMS
    done = [2**32 - 1] * limits.WINDOW
    for notice in (
        Need(far, [limits.PACKETS] * limits.WINDOW, 64, 1, *[far] * 6, bytes(64)),
        Have(far, done, items, True, (4095, 4096), far, 99, far, bytes(64)),
        Request(far, items, [], True, far, 99, bytes(64)),
        Note(msgspec.msgpack.encode(LONGEST_STATUS), 2**60, 2**60, far, 99, bytes(64)),
    ):
        assert FrameReader().feed(encode_frames([notice]), limits.FRAME_OVERHEAD) == [notice]


@pytest.mark.parametrize(
    ("notice", "change"),
    [
        (Need(1, [2]), {"ranks": [3]}),
        (Poll(), {"slot": 6}),
        (Note(b"a"), {"body": b"b"}),
        (Have(0, items=[1]), {"items": [2]}),
        (Request(0, [1]), {"part": 1}),
    ],
)
def test_a_signed_notice_can_be_neither_changed_nor_replayed(notice, change):
    signer, genuine = signed.make("A", "X").signer, signed.signer("X").notice("A", notice, 5)
    elsewhere = signed.signer("X").notice("B", notice, 5)
    frames = [replace(genuine, **change), elsewhere, genuine, genuine]
    assert signer.genuine("X", frames, 0) == [genuine]


def test_all_notices_of_one_slot_are_taken():
    signer, notices = signed.make("X", "", "A").signer, [Have(0), Have(0), Want(1), Want(2)] * 2
    parts = [signer.notice("A", notice, 5) for notice in notices]
    assert signed.make("A", "X").signer.genuine("X", [*parts, parts[1]], 0) == parts


@pytest.mark.parametrize("length", [0, 255, 256, 2**16 - 1, 2**16])
def test_a_frame_s_length_is_that_of_its_bytes(length):
    packet = Packet(bytes(length), 3, 70_000, 2**31)
    assert frame_length(packet) == len(encode_frames([packet]))


def test_a_peer_that_does_not_recode_cannot_pollute_without_hashes():
    with pytest.raises(Refused, match="no hashes"):
        make("A", "S", "", "pieces").misbehave(Attacker("A"))
