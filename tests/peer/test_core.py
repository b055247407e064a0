"""Two cores joined by hand, with no transport."""

import errno

import pytest

from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from subspan.coding import MemoryStore, describe
from subspan.protocol.frames import Packet, Want
from subspan.protocol.messages import Assignment, Neighbour
from subspan.protocol.settings import Protocol

DATA = bytes(range(256)) * 4
MANIFEST = describe(DATA, field=65536, packets=8, packet_size=64)


def make(name, parents="", children="", rate=1.0, min_cut=None, store=None, **protocol):
    protocol = {"window": 1} | protocol
    store = store or MemoryStore(MANIFEST, DATA if name == "S" else None)
    peer = Peer(
        PeerConfig(name, protocol=Protocol(**protocol)), MANIFEST, lambda _: store, Counters()
    )
    neighbours = [
        Neighbour(other, rate * (other in children), other in parents, "memory://x", "")
        for other in parents + children
    ]
    peer.assign(Assignment(MANIFEST, neighbours, min_cut))
    return peer


def step(slot, *peers):
    """One slot; returns the frames of each link."""
    by_name = {peer.config.name: peer for peer in peers}
    sent = {(p.config.name, to): frames for p in peers for to, frames in p.send(slot).items()}
    for (sender, receiver), frames in sent.items():
        if receiver in by_name:
            by_name[receiver].receive(sender, frames)
    for peer in peers:
        peer.settle()
    return sent


def first_slot_with(link, *peers):
    return next(slot for slot in range(1, 99) if link in step(slot, *peers))


@pytest.mark.parametrize(
    ("wait", "min_cut", "rate", "first"),
    [("none", None, 1, 2), ("hold", None, 1, 3), ("hold", None, 3, 5), ("min-cut", 1, 1, 3)],
)
def test_waiting_rules(wait, min_cut, rate, first):
    relay = make("A", "S", "B", rate, min_cut, wait=wait)
    assert first_slot_with(("A", "B"), make("S", children="A"), relay) == first


def test_a_peer_that_never_reaches_its_min_cut_sends_once_it_has_everything():
    relay = make("A", "S", "B", min_cut=2)
    assert first_slot_with(("A", "B"), make("S", children="A"), relay) == 9


def test_nobody_waits_for_ever():
    relay = make("A", "S", "B", patience=5)
    step(1, make("S", children="A"), relay)
    assert next(slot for slot in range(2, 99) if step(slot, relay)) == 7


@pytest.mark.parametrize(("rate", "packets"), [(1 / 3, 10), (0.1, 3), (2.5, 75), (1e9, 8 * 30)])
def test_a_link_carries_its_rate_and_never_more_than_n_a_slot(rate, packets):
    source = make("S", children="A", rate=rate)
    assert sum(len(source.send(slot).get("A", [])) for slot in range(1, 31)) == packets


def test_arrivals_count_only_from_the_end_of_their_slot():
    relay = make("A", "S", "B", wait="none")
    relay.receive("S", make("S", children="A").send(1)["A"])
    assert relay.send(1) == {} and relay.collector.rank == 0
    relay.settle()
    assert relay.collector.rank == 1


def test_a_link_moves_to_the_generation_that_is_wanted_and_then_falls_silent():
    source, sink = make("S", children="A"), make("A", "S")
    slots = [step(slot, source, sink) for slot in range(1, 21)]
    carried = [sent["S", "A"][0].generation for sent in slots if ("S", "A") in sent]
    assert carried == [0] * 9 + [1] * 9  # one packet crosses each Want
    assert [sent["A", "S"] for sent in slots if ("A", "S") in sent] == [[Want(1)], [Want(2)]]
    assert sink.collector.store.sha256 == MANIFEST.sha256


def test_a_congested_link_is_skipped():
    assert list(make("S", children="AB").send(1, congested={"A"})) == ["B"]


def test_a_stranger_s_packets_are_ignored():
    sink = make("A", "S")
    sink.receive("X", make("S", children="A").send(1)["A"])
    sink.settle()
    assert sink.collector.rank == 0


def test_the_inbox_is_bounded():
    sink = make("A", "S")
    for _ in range(50):
        sink.receive("S", [Packet(bytes(80))] * 100)
    sink.settle()
    assert sink.counters.links["S"].wasted == 8 * 8 + 64


def test_the_free_clock_keeps_causality_however_far_apart_the_clocks_are():
    relay = make("A", "S", "B", clock="free", wait="none")
    relay.receive("S", make("S", children="A").send(5000)["A"])
    relay.settle()
    assert relay.send(relay.slot + 1)["B"][0].slot == 5001


def test_a_full_disk_loses_nothing():
    class Full(MemoryStore):
        room = False

        def append(self, data):
            if not self.room:
                raise OSError(errno.ENOSPC, "No space left on device")
            super().append(data)

    store = Full(MANIFEST)
    source, sink = make("S", children="A"), make("A", "S", store=store)
    for slot in range(1, 12):
        step(slot, source, sink)
    assert store.finished == 0 and "No space" in sink.collector.trouble
    store.room = True
    sink.settle()
    assert store.read(0) == DATA[:512] and sink.collector.trouble is None
