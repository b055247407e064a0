"""`gossipsub` and `reed-solomon`: their rules between cores joined by hand, and whole swarms."""

import itertools
import math
import string
from collections import Counter

import msgspec
import numpy as np
import pytest

from peer.schemes import SCHEMES, Piece
from peer.schemes.gossipsub import Graft, IDontWant, IHave, IWant, Prune
from peer.schemes.reed_solomon import Enough, Shards
from peer.schemes.repair import Ask, Holds
from subspan.coding import Subspace, describe, get_field
from subspan.errors import InputError
from subspan.protocol import limits
from subspan.protocol.frames import Note, Packet, Poll
from subspan.seeds import generator
from tests.peer.cores import TICK, core, give, has_file, packets, run
from tests.support import play

BOTH = ["gossipsub", "reed-solomon"]
DATA = generator(1, "data").bytes(4 * 512)
MESSAGE = describe(DATA, field=256, packets=4, packet_size=512)
LONG = describe(DATA, field=256, packets=3, packet_size=64)  # 32 packets, in 11 generations
MANY = string.ascii_lowercase[:16]


def make(name, neighbours, scheme="gossipsub", manifest=MESSAGE, **options):
    return core(manifest, DATA, name, neighbours, neighbours, scheme, **options)


def note(notice):
    return Note(msgspec.msgpack.encode(notice))


def pieces(*numbers):
    return [Packet(each.to_bytes(4) + DATA[512 * each : 512 * (each + 1)]) for each in numbers]


def said(peer, frames):
    kind = peer.scheme.Notice
    return [msgspec.msgpack.decode(each.body, type=kind) for each in frames if type(each) is Note]


def sends(peer, room=99):
    """The numbers of the pieces that leave now, and the notices, by neighbour."""
    numbers, notices = {}, {}
    for name, frames in peer.send(lambda _: room).items():
        if own := [int.from_bytes(each.data[:4]) for each in frames if type(each) is Packet]:
            numbers[name] = own
        if words := said(peer, frames):
            notices[name] = words
    return numbers, notices


def told(peer, kind):
    _, notices = sends(peer, room=0)
    return sorted(name for name, words in notices.items() if kind in map(type, words))


def in_a_mesh(mesh=MANY[:6], **options):
    peer = make("A", MANY, **options)
    for name in mesh:
        give(peer, name, note(Graft(0)))
    return peer


def beat(peer):
    peer.clock.now = peer.wake_at
    peer.settle()


def test_a_message_goes_on_only_when_whole_and_only_to_the_mesh():
    peer = in_a_mesh()
    give(peer, "a", *pieces(0, 1, 2))
    assert sends(peer) == ({}, {})
    give(peer, "a", *pieces(3))
    numbers, notices = sends(peer)
    assert numbers == {key: [0, 1, 2, 3] for key in "bcdef"}
    assert notices == {key: [IDontWant(1, 0)] for key in "bcdef"}


def test_a_small_message_brings_no_idontwant():
    peer = in_a_mesh(idontwant_above=len(DATA))
    give(peer, "a", *pieces(0, 1, 2, 3))
    assert told(peer, IDontWant) == []


@pytest.mark.parametrize(("purge_queue", "served"), [(False, "cdef"), (True, "def")])
def test_idontwant_stops_a_message_that_is_not_queued_and_in_rust_one_that_is(purge_queue, served):
    peer = in_a_mesh(purge_queue=purge_queue)
    give(peer, "b", note(IDontWant(0, 0)))
    give(peer, "a", *pieces(0, 1, 2, 3))
    give(peer, "c", note(IDontWant(0, 0)))
    assert "".join(sends(peer, room=1)[0]) == served
    give(peer, "d", note(IDontWant(0, 0)))
    assert sends(peer)[0]["d"] == [1, 2, 3]


@pytest.mark.parametrize(("flood_publish", "receivers"), [(False, 8), (True, 16)])
def test_a_publisher_sends_to_its_mesh_or_floods(flood_publish, receivers):
    source = make("S", MANY, flood_publish=flood_publish)
    source.settle()
    assert len(sends(source)[0]) == receivers


@pytest.mark.parametrize(("iwant", "asked"), [("every", ["o", "p"]), ("one", ["o"])])
def test_iwant_goes_to_every_announcer_or_to_one(iwant, asked):
    peer = in_a_mesh(iwant=iwant)
    for name in "op":
        give(peer, name, note(IHave(1, [0])))
    assert told(peer, IWant) == asked
    peer.clock.now += 3
    give(peer, "n", note(IHave(1, [0])))
    assert told(peer, IWant) == ["n"]


def test_a_message_is_announced_three_times_and_served_for_six_heartbeats_with_no_timer():
    peer, times = in_a_mesh(), []
    give(peer, "a", *pieces(0, 1, 2, 3))
    sends(peer)
    while peer.wake_at < math.inf:
        beat(peer)
        times.append(peer.clock.now)
        assert len(announced := told(peer, IHave)) == 6 and not set(announced) & set("abcdef")
    assert np.diff(times) == pytest.approx([0.7, 0.7])
    for name, later, served in ("o", 2.0, {"o": [0, 1, 2, 3]}), ("p", 2.2, {}):
        peer.clock.now = times[-1] + later
        give(peer, name, note(IWant(0, [0])))
        assert sends(peer)[0] == served


@pytest.mark.parametrize(
    ("size", "grafts", "prunes"), [(5, 3, 0), (6, 0, 0), (12, 0, 0), (13, 0, 5)]
)
def test_a_heartbeat_brings_the_mesh_back_to_eight(size, grafts, prunes):
    peer = in_a_mesh(MANY[:size])
    beat(peer)
    changes = Counter(type(words[0]) for words in sends(peer)[1].values())
    assert (changes[Graft], changes[Prune], peer.wake_at) == (grafts, prunes, math.inf)


def test_a_neighbour_that_has_pruned_is_not_grafted_for_a_minute():
    peer = make("A", "xy")
    give(peer, "x", note(Prune(0)))
    beat(peer)
    assert told(peer, Graft) == ["y"]
    give(peer, "x", note(Graft(0)))
    assert told(peer, Prune) == ["x"]
    peer.clock.now += 60
    peer.settle()
    beat(peer)
    assert told(peer, Graft) == ["x"]


def test_a_forger_leaves_the_mesh_and_its_announcements_are_ignored():
    peer = in_a_mesh()
    peer.scheme.rejected(peer.links.by_name["a"], Piece(0, 0))
    give(peer, "a", note(IHave(1, [0])))
    assert sends(peer)[1] == {"a": [Prune(0)]}


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"mesh": 4}, "between mesh_low and mesh_high"),
        ({"gossiped_heartbeats": 7}, "cached_heartbeats"),
        ({"heartbeat": "0 s"}, "longer than 0 s"),
        ({"heartbeat": "soon"}, "not a time"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, named):
    with pytest.raises(InputError, match=named):
        play("line:2", content__scheme="gossipsub", content__options=options)


@pytest.mark.parametrize(("field", "shards"), [(256, 8), (65536, 8), (7, 7), (2, 4)])
def test_any_n_shards_give_the_message_back(field, shards):
    manifest = describe(DATA, field=field, packets=4, packet_size=512)
    scheme = make("S", "a", "reed-solomon", manifest).scheme
    for numbers in itertools.combinations(range(shards), 4):
        vectors = np.vstack([scheme.vector(0, each) for each in numbers])
        assert Subspace(get_field(field), 4, vectors).dim == 4
    with pytest.raises(InputError, match=f"no shard {shards}"):
        scheme.vector(0, shards)


def test_a_publisher_sends_each_shard_once_before_any_twice_and_stops_when_told():
    source = make("S", MANY[:8], "reed-solomon")
    source.settle()
    assert sorted(each for (each,) in sends(source, room=1)[0].values()) == list(range(8))
    give(source, "a", note(Enough(0, 0)))
    assert [*map(len, sends(source)[0].values())] == [7] * 7


@pytest.mark.parametrize(("outbox", "copies"), [(0, [4, 4]), (1, [15, 4]), (16, [15, 15])])
def test_a_relay_forwards_a_shard_four_times_but_for_its_outboxes(outbox, copies):
    peer = make("A", MANY, "reed-solomon", outbox=outbox)
    give(peer, "a", *pieces(0))
    give(peer, "a", *pieces(1))
    counts = Counter(itertools.chain(*sends(peer)[0].values()))
    assert [counts[0], counts[1]] == copies


def test_a_bitmap_cancels_a_send():
    peer = make("A", "abc", "reed-solomon")
    give(peer, "a", *pieces(0, 1))
    give(peer, "b", note(Shards(0, 0, [1])))
    numbers, _ = sends(peer)
    assert numbers["b"] == [0] and sorted(numbers["c"]) == [0, 1] and "a" not in numbers


def test_bitmaps_go_out_from_their_threshold():
    peer = make("A", "ab", "reed-solomon", bitmap_from=0.25)
    give(peer, "a", *pieces(0))
    assert sends(peer)[1] == {}
    give(peer, "a", *pieces(2))
    assert sends(peer)[1]["b"] == [Shards(0, 0, [0, 2])]


@pytest.mark.parametrize("scheme", BOTH)
def test_a_file_longer_than_the_window_needs_no_repair_and_then_all_is_quiet(scheme):
    line = [make(*each, scheme, LONG) for each in (("S", "A"), ("A", "SB"), ("B", "A"))]
    sent = run(*line, room=9, slots=round(5 / TICK))
    assert has_file(line[2]) and len(packets(sent, "AB")) == 32
    assert all(each.wake_at == math.inf for each in line)


@pytest.mark.parametrize("scheme", BOTH)
def test_a_starved_peer_asks_one_parent_for_what_it_lacks_and_moves_on_if_nothing_comes(scheme):
    peer = make("A", "wxyz", scheme)
    give(peer, "z", *pieces(1))
    peer.scheme.rejected(peer.links.by_name["w"], Piece(0, 0))
    peer.scheme.starved()
    assert told(peer, Ask) == list("wxyz")
    for name in "wxy":
        give(peer, name, note(Holds(1, 0)))
    assert sends(peer, room=0)[1] == {"x": [Ask(0, 1, 0, [0, 2, 3])]}
    give(peer, "x", note(Holds(1, 1)))
    assert told(peer, Ask) == ["y"]
    give(peer, "y", note(Holds(1, 1)), *pieces(2))
    assert sends(peer, room=0)[1]["y"][0] == Ask(0, 2, 0, [0, 3])


def test_a_silent_parent_is_waited_for_twice_as_long_each_time():
    peer, serials, asked_at = make("A", "xy"), {"x": 0, "y": 0}, []
    for starving in range(1, 10):
        peer.scheme.starved()
        sends(peer)
        idle = "xy"[len(asked_at) % 2]
        give(peer, idle, note(Holds(1, serials[idle])))
        for name in told(peer, Ask):
            serials[name] += 1
            asked_at.append(starving)
    assert asked_at == [1, 2, 4, 8]


def test_a_parent_answers_only_after_the_packets_that_it_has_queued():
    source = make("S", "a")
    give(source, "a", note(Ask(0, 7)))
    assert Holds(1, 7) not in sends(source, room=3)[1]["a"]
    assert sends(source) == ({"a": [3]}, {"a": [Holds(1, 7)]})


@pytest.mark.parametrize("scheme", BOTH)
def test_notices_that_make_no_sense_stop_no_peer(scheme):
    source, sink, far = make("S", "A", scheme, LONG), make("A", "S", scheme, LONG), limits.SLOT
    words = [
        *(Ask(far, far, far, [2**63]), Ask(0, 0, 10, [2, 2**63]), Holds(far, far, [far] * 64)),
        *(IHave(far, [2**63]), IWant(0, [2**63]), IDontWant(0, far)),
        *(Shards(0, 0, [2**63]), Shards(0, far, [1]), Enough(0, far), Holds(0)),
    ]
    for peer, sender in (source, "A"), (sink, "S"):
        give(peer, sender, Poll(), *map(note, words))
    run(source, sink, slots=500)
    assert has_file(sink)


@pytest.mark.parametrize(
    ("scheme", "size", "shape"),
    [
        ("gossipsub", 746_000, (1, 256)),
        ("gossipsub", 2**20 + 1, (2, 256)),
        ("reed-solomon", 746_000, (46, 256)),
        ("reed-solomon", 2**21 + 1, (128, 256)),
    ],
)
def test_the_shape_suits_the_message(scheme, size, shape):
    assert SCHEMES[scheme].shape(size) == shape


CLOCKS = {
    "slots": {},
    "free": {"protocol__clock": "free"},
    "seconds": {"network": {"latency": "5 ms", "bandwidth": "1 Mbit"}},
}
FILE = {"content__size": 2500, "content__packets": 8, "content__packet_size": 64}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("scheme", BOTH)
@pytest.mark.sampled(2)
def test_a_swarm_delivers_through_loss_churn_withholders_and_wasters(scheme, clock):
    faults = [
        {"kind": "loss", "rate": 0.2},
        {"kind": "churn", "rate": 0.3, "start": 5, "end": 30, "slots": 20},
    ]
    attackers = [{"node": "1", "does": "withhold"}, {"node": "2", "does": "waste"}]
    keys = FILE | CLOCKS[clock] | {"content__scheme": scheme, "protocol__window": 2}
    delivery = play("regular:8,3", fault=faults, attacker=attackers, **keys).result.delivery
    assert delivery.complete == delivery.honest == 5


@pytest.mark.parametrize("scheme", [*BOTH, "pieces", "source"])
def test_overlapping_messages_of_many_publishers_get_past_polluters(scheme):
    stream = {"size": 600, "packets": 4, "messages": 9, "interval": 2, "publishers": "random"}
    keys = {f"content__{key}": value for key, value in stream.items()}
    keys |= {"content__scheme": scheme, "protocol__window": 3, "attacker": {"share": 0.25}}
    delivery = play("regular:8,4", **keys).result.delivery
    assert delivery.ended == "complete" and delivery.complete == delivery.honest >= 5


@pytest.mark.parametrize("scheme", BOTH)
def test_a_scheme_keeps_nothing_of_old_messages(scheme):
    def entries(peer):
        own = vars(peer.scheme) | vars(peer.scheme.repair)
        return sum(len(each) for each in own.values() if isinstance(each, dict))

    manifest, counts = describe(DATA, field=256, packets=2, packet_size=8), []
    links = ("S", "AB"), ("A", "SB"), ("B", "SA")
    peers = [make(*each, scheme, manifest, heartbeat="20 ms") for each in links]
    run(*peers, slots=400, latency=1, each_slot=lambda _: counts.extend(map(entries, peers)))
    assert all(map(has_file, peers)) and max(counts) < manifest.generations / 4


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BOTH)
def test_a_run_on_http_is_the_run_in_memory(scheme):
    keys = FILE | {"content__scheme": scheme, "fault": [{"kind": "loss", "rate": 0.2}]}
    results = [play("regular:6,3", transport=each, **keys).result for each in ("memory", "http")]
    assert results[0].ok and results[0].delivery == results[1].delivery
