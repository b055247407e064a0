"""The coded schedule, on cores joined by hand."""

import random
from collections import Counter
from itertools import pairwise

import msgspec
import pytest

from peer.schemes.coded.status import Status
from subspan.coding import describe
from subspan.protocol.frames import Note, Packet, Want, sealed
from tests.peer.cores import core, give, has_file, packets, run

N, GENERATIONS = 24, 6
DATA = random.Random(1).randbytes(GENERATIONS * N * 64)
MANIFEST = describe(DATA, field=256, packets=N, packet_size=64)
ROWS = GENERATIONS * N


def make(name, parents="", children="", **more):
    return core(MANIFEST, DATA, name, parents, children, **more)


def mesh(names, released="", manifest=MANIFEST, data=DATA, **options):
    """Everybody is linked to everybody. The first release knew only the paper's protocol."""
    peers = []
    for name in names:
        own = {"scheme": "paper", "window": 1} if name in released else options
        others = names.replace(name, "")
        peers.append(core(manifest, data, name, others, others, **own))
    return peers


def status(owed=(), quota=0, window=1, advance=0):
    return Note(msgspec.msgpack.encode(Status(0, list(owed), quota, window, advance, 0, 0, 0)))


def mixes(sent):
    return [each for each in packets(sent) if sum(each.data[:N]) != 1]


def test_a_parent_sends_what_it_owes_and_no_more():
    relay = make("A", "S", "B")
    early = packets(run(make("S", "", "A"), relay, slots=200), "AB")
    assert [each.generation for each in early] == [0, 1, 2, 3]  # one each, before B has spoken
    give(relay, "B", status(owed=[2], quota=5, window=2))
    sent = [*early[:2], *relay.send(lambda _: 99)["B"]]
    assert Counter(each.generation for each in sent if type(each) is Packet) == {0: 2, 1: 5}


@pytest.mark.parametrize(("advance", "count"), [(0, 4), (50, 8), (100, 8)])
def test_a_share_is_released_as_the_rank_grows_and_never_exceeds_it(advance, count):
    relay, rows = make("A", "S", "B"), MANIFEST.encoder(DATA[: N * 64]).basis()
    give(relay, "S", *(sealed(row.tobytes(), 0, 0) for row in rows[:8]))
    give(relay, "B", status(quota=12, advance=advance))
    assert sum(type(each) is Packet for each in relay.send(lambda _: 99)["B"]) == count


def test_the_source_sends_each_generation_once_before_it_sends_any_again():
    source = make("S", "", "AB")
    for child in "AB":
        give(source, child, status(quota=N, window=2))
    sent = source.send(lambda _: 2 * N)["A"]
    order = [each.generation for each in sent if type(each) is Packet]
    assert order[:N] == [0] * (N // 2) + [1] * (N // 2) and len(order) == 2 * N


def test_little_is_wasted_when_a_round_trip_is_as_long_as_the_transfer():
    peers = mesh("SABCDEFG")
    sent = run(*peers, latency=25, slots=600)
    assert all(map(has_file, peers)) and len(packets(sent)) < 1.3 * 7 * ROWS


def test_one_link_carries_far_fewer_notices_than_packets():
    sent = run(make("S", "", "A"), make("A", "S"))
    assert len(packets(sent)) == ROWS and len(sent) < 1.1 * ROWS


@pytest.mark.parametrize("trouble", ["silent", "slow"])
def test_debts_move_away_from_a_parent_that_does_not_pay(trouble):
    def passes(slot, link, frame):
        return link != "BC" or type(frame) is not Packet or (trouble == "slow" and not slot % 9)

    peers = make("S", "", "AB"), make("A", "S", "C"), make("B", "S", "C"), make("C", "AB")
    run(*peers, latency=2, slots=190, passes=passes)
    assert has_file(peers[-1])


def test_a_parent_whose_first_packets_were_all_lost_is_used_again():
    """The other parent keeps delivering, so the receiver never times out."""
    manifest = describe(DATA, field=256, packets=ROWS, packet_size=64)
    links = {"S": ("", "AB"), "A": ("S", "B"), "B": ("SA", "")}
    peers = [core(manifest, DATA, name, *each) for name, each in links.items()]

    def passes(slot, link, frame):
        return link != "SB" or type(frame) is not Packet or slot > 85

    sent = run(*peers, slots=300, latency=2, room=1, passes=passes)
    assert len(packets([each for each in sent if each[0] > 85], "SB")) > 12


def test_retries_do_not_fall_in_step_with_a_periodic_outage():
    sink = make("A", "S")
    sent = run(make("S", "", "A"), sink, slots=9000, passes=lambda slot, *_: slot < 15)
    times = [slot for slot, link, _ in sent if link == "AS"][-12:]
    assert len({later - earlier for earlier, later in pairwise(times)}) > 8


def test_among_a_few_peers_on_fast_links_each_row_comes_once_and_uncoded(monkeypatch):
    monkeypatch.setattr("peer.schemes.coded.uncoded._FAST", N * 64 / 0.5)
    peers = mesh("SABC", uncoded=True)
    sent = run(*peers, latency=1, slots=200)
    assert all(map(has_file, peers)) and not mixes(sent) and len(packets(sent)) == 3 * ROWS


def at_time(source, now, **wants):
    """Hear the generations that children have reached. Returns the packets that then leave."""
    source.clock.now = now
    for child, generation in wants.items():
        told = Status(generation, [], N, 1, 0, 0, 0, 0)
        source.receive(child, [Note(msgspec.msgpack.encode(told))])
    source.settle()
    sent = source.send(lambda _: 99).values()
    return [each for frames in sent for each in frames if type(each) is Packet]


def test_the_source_begins_a_generation_without_a_child_only_after_a_pause(monkeypatch):
    monkeypatch.setattr("peer.schemes.coded.uncoded._FAST", N * 64 / 0.5)
    source = make("S", "", "AB", uncoded=True, window=1)
    assert len(at_time(source, 0, A=0, B=0)) == N
    assert at_time(source, 0.1, A=1) == [] and source.wake_at <= 0.5
    assert len(at_time(source, 0.2, B=1)) == N
    assert at_time(source, 0.3, A=2) == []
    assert [each.generation for each in at_time(source, 0.75)] == [2] * N


def test_mixes_wait_while_a_child_gets_on_without_them(monkeypatch):
    monkeypatch.setattr("peer.schemes.coded.uncoded._FAST", N * 64 / 1.0)
    source = make("S", "", "AB", uncoded=True, window=1)
    at_time(source, 0, A=0, B=0)
    at_time(source, 0.1, A=1)
    assert {each.generation for each in at_time(source, 1.05)} == {0, 1}
    assert at_time(source, 1.9, B=1) == [] and at_time(source, 2.5) == []
    assert at_time(source, 3) != []


def test_uncoded_rows_that_reach_only_some_are_made_up_for_by_mixes():
    peers = [make(*each, uncoded=True) for each in (("S", "", "AB"), ("A", "S"), ("B", "S"))]
    assert mixes(run(*peers, slots=400)) and all(map(has_file, peers))


@pytest.mark.parametrize("size", [len(DATA), len(DATA) - 500], ids=["whole", "padded"])
@pytest.mark.parametrize("released", ["", "A", "S", "SA", "AB"])
def test_a_released_peer_gets_the_file_and_hears_only_frames_that_it_knows(released, size):
    def starve(slot):
        for peer in peers if slot % 50 == 49 else ():  # as a peer's service does
            if not peer.collector.complete:
                peer.scheme.starved()
                peer.scheme.wake_at(0)

    manifest = describe(DATA[:size], field=256, packets=N, packet_size=64)
    peers = mesh("SABC", released, manifest, DATA[:size], greet=True, uncoded=True)
    sent = run(*peers, latency=2, slots=600, each_slot=starve)
    assert all(map(has_file, peers))
    assert {type(frame) for _, link, frame in sent if link[1] in released} <= {Packet, Want}


@pytest.mark.parametrize("seed", range(3))
def test_lost_frames_of_every_kind_are_made_up_for(seed):
    rng, peers = random.Random(seed), mesh("SABC", uncoded=True)
    run(*peers, latency=2, slots=1500, passes=lambda *_: rng.random() > 0.2)
    assert all(map(has_file, peers))


def test_a_forged_row_is_never_stored():
    sink, rows = make("A", "S", uncoded=True), MANIFEST.encoder(DATA[: N * 64]).basis().copy()
    rows[3, -1] ^= 1
    give(sink, "S", *(sealed(row.tobytes(), 0, 0) for row in rows))
    assert sink.collector.pollution == "a failed hash" and sink.collector.store.finished == 0


def crowded(generation=0):
    """A receiver from eight parents, of which A is the nearest, as a generation begins."""
    manifest = describe(DATA[: N * 64] * 2, field=256, packets=N, packet_size=64)
    sink = core(manifest, b"", "Z", "ABCDEFGH", window=1)
    sink.clock.now = -1
    sink.settle()
    sink.clock.now = 0
    for link in sink.links:
        link.round_trip = 0.02 if link.name == "A" else 0.2
    rows = manifest.encoder(DATA[: N * 64]).basis()
    for number, row in enumerate(rows if generation else ()):
        give(sink, "ABCDEFGH"[number % 8], sealed(row.tobytes(), 0, 0))
    give(sink, "B", sealed(rows[0].tobytes(), generation, 0))
    return sink, rows


def told(peer):
    sent = peer.send(lambda _: 0)
    return {name: msgspec.msgpack.decode(sent[name][-1].body, type=Status) for name in sent}


def test_a_crowd_s_shares_go_by_nearness_and_are_staggered():
    statuses = told(crowded()[0])
    assert statuses["A"].quota > 4 * statuses["H"].quota
    assert N < sum(each.quota for each in statuses.values()) < 1.3 * N
    assert len({each.advance for each in statuses.values() if each.advance < 0}) == 8


@pytest.mark.parametrize(("generation", "now", "moved"), [(1, 0.4, 0), (1, 0.6, 1), (0, 0.4, 1)])
def test_after_the_first_generation_a_crowd_s_debts_stay_for_a_while(generation, now, moved):
    sink, rows = crowded(generation)
    share = told(sink)["A"].quota
    sink.clock.now = now
    give(sink, "A", *(sealed(row.tobytes(), generation, 0) for row in rows[1 : share + 1]))
    assert ("A" in told(sink)) == moved


@pytest.mark.parametrize(("rank", "count"), [(2, 0), (3, 1), (6, 1), (7, 2), (16, 4)])
def test_one_of_a_crowd_spreads_its_share_over_its_rank(rank, count):
    relay, rows = make("A", "S", "B"), MANIFEST.encoder(DATA[: N * 64]).basis()
    give(relay, "B", status(quota=4, advance=-50))
    sent = []
    for row in rows[:rank]:
        give(relay, "S", sealed(row.tobytes(), 0, 0))
        sent += relay.send(lambda _: 99).get("B", [])
    assert sum(type(each) is Packet for each in sent) == count
