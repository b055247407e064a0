"""The scheme of `share`, on cores joined by hand."""

import random
from collections import Counter, defaultdict

import pytest

from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from peer.schemes.uncoded_first import SharingConfig
from subspan.coding import MemoryStore, describe
from subspan.protocol.frames import Packet, Want, sealed
from subspan.protocol.messages import Assignment, Neighbour
from testbed.sharing.settings import PROTOCOL

N, GENERATIONS = 12, 6
DATA = random.Random(1).randbytes(GENERATIONS * N * 1024 - 5)
MANIFEST = describe(DATA, field=256, packets=N, packet_size=1024)
ROWS = GENERATIONS * N


def make(name, others, released):
    config = (PeerConfig if released else SharingConfig)(
        name,
        protocol=type(PROTOCOL)(clock="free", wait="none", window=1) if released else PROTOCOL,
        manifest=MANIFEST if name == "S" else None,
    )
    store = MemoryStore(MANIFEST, DATA if name == "S" else None)
    peer = Peer(config, MANIFEST, lambda _: store, Counters())
    links = [Neighbour(each, float(each != "S"), name != "S", "memory://x", "") for each in others]
    peer.assign(Assignment(MANIFEST, links, None))
    return peer


def spread(names, released="", wire=lambda slot, sender, frame: (1, frame)):
    """Run until all have the file. `wire` gives a frame's delay, or None, and what arrives."""
    peers = {name: make(name, names.replace(name, ""), name in released) for name in names}
    sent, on_the_way = Counter(), defaultdict(list)
    for slot in range(1, 6000):
        for sender, receiver, frame in on_the_way.pop(slot, ()):
            assert receiver not in released or type(frame) in (Packet, Want)
            peers[receiver].receive(sender, [frame])
        for sender, peer in peers.items():
            peer.settle()
            if slot % 200 == 0:  # as a starved peer's service does
                peer.remind_parents()
            for receiver, frames in peer.send(peer.slot + 1).items():
                for frame in frames:
                    if type(frame) is Packet:
                        sent[sender, sum(frame.data[:N]) == 1] += 1
                    delay, frame = wire(slot, sender, frame)
                    if delay is not None:
                        on_the_way[slot + delay].append((sender, receiver, frame))
        if all(peer.collector.store.sha256 == MANIFEST.sha256 for peer in peers.values()):
            return peers, sent
    raise AssertionError({name: peer.collector.progress for name, peer in peers.items()})


def coded(sent):
    return sum(count for (_, uncoded), count in sent.items() if not uncoded)


def test_on_fast_links_each_row_comes_once_and_uncoded():
    _, sent = spread("SABC")
    assert not coded(sent) and ROWS * 3 <= sent.total() <= ROWS * 3 + N


def test_children_trade_rows_so_that_a_slow_source_sends_each_about_once():
    _, sent = spread("SABC", wire=lambda _, sender, frame: (20 if sender == "S" else 1, frame))
    assert not coded(sent) and sent["S", True] < 1.5 * ROWS


@pytest.mark.parametrize("released", ["A", "S", "SA", "AB"])
def test_a_released_peer_hears_only_frames_that_it_knows(released):
    _, sent = spread("SABC", released)
    assert coded(sent) >= ROWS


def test_slow_links_turn_to_coding():
    _, sent = spread("SAB", wire=lambda _, __, frame: (60, frame))
    assert coded(sent) > ROWS


@pytest.mark.parametrize("seed", range(3))
def test_lost_frames_are_made_up_for(seed):
    rng = random.Random(seed)
    _, sent = spread("SABC", wire=lambda _, __, frame: (1 if rng.random() > 0.2 else None, frame))
    assert coded(sent)


def test_a_parent_that_falls_silent_holds_nobody_up():
    def wire(slot, sender, frame):
        return None if sender == "A" and type(frame) is Packet else 1, frame

    peers, _ = spread("SAB", wire=wire)
    assert "A" not in peers["B"].counters.links


def test_a_forged_row_is_never_stored():
    source, sink = make("S", "A", False), make("A", "S", False)
    for slot in range(1, 40):
        for frame in source.send(slot).get("A", []):
            if type(frame) is Packet and frame.data[3]:
                frame = sealed(
                    frame.data[:-1] + bytes([frame.data[-1] ^ 1]), frame.generation, slot
                )
            sink.receive("S", [frame])
        sink.settle()
        source.receive("A", sink.send(slot).get("S", []))
    assert sink.collector.pollution == "a failed hash" and sink.collector.store.finished == 0
