"""The paper's protocol, between peers in lock step that are joined by hand."""

import errno
from types import SimpleNamespace

import pytest

from peer.clocks import Clock, LamportClock
from peer.config import PeerConfig
from peer.drivers.slots import FreeClock, LockStep
from peer.service import PeerService
from subspan.coding import MemoryStore, describe
from subspan.protocol import endpoints
from subspan.protocol.frames import Packet, Want
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.messages import Assignment
from subspan.protocol.settings import Protocol
from tests.peer.cores import neighbours

DATA = bytes(range(256)) * 4
MANIFEST = describe(DATA, field=65536, packets=8, packet_size=64)


def make(name, parents="", children="", rate=1.0, min_cut=None, store=None, **protocol):
    store = store or MemoryStore(MANIFEST, DATA if name == "S" else None)
    config = PeerConfig(name, protocol=Protocol(window=1, **protocol), scheme="paper")
    if config.protocol.clock == "free":
        FreeClock(
            service := PeerService(config, lambda _: store, LamportClock()), MemoryTransport()
        )
    else:
        service = PeerService(config, lambda _: store, Clock())
        LockStep(service, MemoryTransport(), lambda _: None)
    assignment = Assignment(MANIFEST, neighbours(parents, children, rate), min_cut)
    service.handlers()[endpoints.ASSIGN](assignment)
    return service


def send(service, slot):
    service.clock.slot, service.clock.now = slot, slot * service.config.slot_seconds
    return service.driver.send()


def step(slot, *services):
    """One slot; returns the frames of each link."""
    by_name = {each.name: each for each in services}
    sent = {(each.name, to): out for each in services for to, out in send(each, slot).items()}
    for (sender, receiver), frames in sent.items():
        if receiver in by_name:
            by_name[receiver].deliver(sender, frames)
    for service in services:
        service.driver.settle()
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
    assert sum(len(send(source, slot).get("A", [])) for slot in range(1, 31)) == packets


def test_arrivals_count_only_from_the_end_of_their_slot():
    relay = make("A", "S", "B", wait="none")
    relay.deliver("S", send(make("S", children="A"), 1)["A"])
    assert send(relay, 1) == {} and relay.peer.collector.rank == 0
    relay.driver.settle()
    assert relay.peer.collector.rank == 1


def test_a_link_moves_to_the_generation_that_is_wanted_and_then_falls_silent():
    source, sink = make("S", children="A"), make("A", "S")
    slots = [step(slot, source, sink) for slot in range(1, 21)]
    carried = [sent["S", "A"][0].generation for sent in slots if ("S", "A") in sent]
    assert carried == [0] * 9 + [1] * 9  # one packet crosses each Want
    assert [sent["A", "S"] for sent in slots if ("A", "S") in sent] == [[Want(1)], [Want(2)]]
    assert sink.peer.collector.store.sha256 == MANIFEST.sha256


def test_a_congested_link_is_skipped():
    source = make("S", children="AB", clock="free")
    source.driver.outlets["A"] = SimpleNamespace(congested=True)
    assert list(source.driver.tick()) == ["B"]


def test_a_stranger_s_packets_are_ignored():
    sink = make("A", "S")
    sink.deliver("X", send(make("S", children="A"), 1)["A"])
    sink.driver.settle()
    assert sink.peer.collector.rank == 0


def test_the_inbox_is_bounded():
    sink = make("A", "S")
    for _ in range(50):
        sink.deliver("S", [Packet(bytes(80))] * 100)
    sink.driver.settle()
    assert sink.counters.links["S"].wasted == 8 * 8 + 64


def test_the_free_clock_keeps_causality_however_far_apart_the_clocks_are():
    relay = make("A", "S", "B", clock="free", wait="none")
    relay.deliver("S", send(make("S", children="A"), 5000)["A"])
    relay.settle()
    assert relay.driver.tick()["B"][0].slot == 5001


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
    assert store.finished == 0 and "No space" in sink.peer.collector.trouble
    store.room = True
    sink.driver.settle()
    assert store.read(0) == DATA[:512] and sink.peer.collector.trouble is None
