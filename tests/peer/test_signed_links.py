"""What a peer takes on signed links, and what it keeps to answer for it."""

import numpy as np
import pytest
from msgspec.structs import replace

from peer import defence
from peer.clocks import Clock
from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from peer.signer import Signer
from subspan.coding import MemoryStore, Subspace, describe, get_field
from subspan.protocol import limits
from subspan.protocol.evidence import Challenge
from subspan.protocol.frames import Vote, Want
from subspan.protocol.messages import Assignment, Neighbour, Vectors
from subspan.protocol.settings import Protocol
from subspan.protocol.signing import SigningKey
from tests.peer.cores import give, packets, run

DATA = bytes(range(256)) * 40
MANIFEST = describe(DATA, field=65536, packets=4, packet_size=64)
AUTHORITY = SigningKey(b"registrar")
RNG = np.random.default_rng(1)


def signer(name, manifest=MANIFEST):
    return Signer(name, SigningKey(name.encode()), manifest)


def make(name, parents="", children="", checked=""):
    store = MemoryStore(MANIFEST, DATA if name == "S" else None)
    config = PeerConfig(name, protocol=Protocol(window=1), scheme="paper")
    peer = Peer(config, MANIFEST, store, Counters(), Clock())
    peer.signer = signer(name)
    neighbours = [
        Neighbour(
            *(other, float(other in children), other in parents, "memory://x", ""),
            AUTHORITY.certify(other, SigningKey(other.encode()).public),
            other in checked,
        )
        for other in parents + children
    ]
    peer.assign(Assignment(MANIFEST, neighbours, signed=True))
    return peer


def encoder(generation):
    start, length = MANIFEST.span(generation)
    return MANIFEST.encoder(DATA[start : start + length])


def check(peer, generation):
    source = Subspace(get_field(65536), MANIFEST.width, encoder(generation).basis())
    defence.take_checks(peer, Vectors(generation, source.sample_orthogonal(RNG, 4).tobytes()))


GOOD = encoder(0).draw(RNG)
GENUINE = signer("X").packet("A", GOOD, 0, 1, 5)


@pytest.mark.parametrize(
    "frame",
    [
        replace(GENUINE, signature=b""),
        replace(GENUINE, data=GOOD[::-1]),
        replace(GENUINE, generation=1),
        replace(GENUINE, slot=2),
        replace(GENUINE, stamp=4),
        signer("X").packet("B", GOOD, 0, 1, 5),
        signer("Y").packet("A", GOOD, 0, 1, 5),
        signer("X", describe(b"other", field=65536, packets=4)).packet("A", GOOD, 0, 1, 5),
        signer("X").packet("A", GOOD, 0, 1, limits.SLOT),
        Want(1),
        Vote(),
    ],
)
def test_a_frame_that_its_sender_cannot_be_held_to_is_damage(frame):
    peer = make("A", "X")
    give(peer, "X", frame)
    assert (peer.collector.rank, peer.counters.damaged) == (0, 1)
    give(peer, "X", GENUINE)
    assert (peer.collector.rank, peer.counters.damaged) == (1, 1)


def test_a_peer_on_probation_must_vouch_for_what_it_sends():
    peer = make("A", "X", checked="X")
    give(peer, "X", GENUINE, signer("X").packet("A", GOOD, 0, 1, 0))
    assert (peer.collector.rank, peer.counters.damaged) == (1, 1)


def test_a_replayed_notice_is_ignored():
    source, old = make("S", children="A"), signer("A").notice("S", Want(1), 5)
    give(source, "A", old, signer("A").notice("S", Want(2), 9), old)
    assert source.links.by_name["A"].wants == 2


def test_the_highest_stamp_that_passes_leaves_room_for_those_above_it():
    relay, sink = make("A", "X", "B"), make("B", "A")
    for stamp in (2**16 + 1, 2**16, 2**16):
        give(relay, "X", signer("X").packet("A", encoder(0).draw(RNG), 0, 1, stamp))
    assert relay.collector.rank == 2
    sent = packets(run(relay, sink, slots=3, latency=1, room=1))[0]
    assert sent.stamp == 2**16 + 1 and sink.collector.rank == 1


def poison_and_finish(peer, generation):
    bad = signer("X").packet("A", RNG.bytes(len(GOOD)), generation, 1, 7)
    give(peer, "X", signer("X").packet("A", encoder(generation).draw(RNG), generation, 1, 9), bad)
    check(peer, generation)
    while peer.collector.generation == generation:
        give(peer, "X", signer("X").packet("A", encoder(generation).draw(RNG), generation, 1, 0))
    return bad


def test_a_repair_keeps_just_the_bad_packets_as_evidence():
    peer = make("A", "X")
    bad = poison_and_finish(peer, 0)
    account = defence.give_account(peer, Challenge(0), [])
    assert [each.data for each in account.packets] == [bad.data] and account.complete


def test_evidence_is_bounded_and_a_peer_says_when_it_has_dropped_some():
    peer = make("A", "X")
    for generation in range(MANIFEST.generations):
        poison_and_finish(peer, generation)
    accounts = [defence.give_account(peer, Challenge(g), []) for g in range(MANIFEST.generations)]
    kept = [(len(each.packets), each.complete) for each in accounts]
    assert kept == [(0, False)] * 32 + [(1, True)] * 8
