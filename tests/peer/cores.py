"""Cores that are joined by hand, over links with latency and no transport."""

from collections import defaultdict

from peer.clocks import DUE, Clock
from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from subspan.coding import MemoryStore
from subspan.protocol.frames import Packet
from subspan.protocol.messages import Assignment, Neighbour
from subspan.protocol.settings import Protocol

TICK = 0.01


def neighbours(parents, children, rate=1.0):
    return [
        Neighbour(other, rate * (other in children), other in parents, "memory://x", "")
        for other in dict.fromkeys(parents + children)
    ]


def core(manifest, data, name, parents="", children="", scheme="coded", window=4, **options):
    """S is the source."""
    own = manifest if name == "S" else None
    protocol = Protocol(window=window, wait="none")
    config = PeerConfig(name, 1, protocol=protocol, manifest=own, scheme=scheme, options=options)
    peer = Peer(config, manifest, MemoryStore(manifest, own and data), Counters(), Clock())
    peer.assign(Assignment(manifest, neighbours(parents, children)))
    return peer


def give(peer, sender, *frames):
    peer.receive(sender, frames)
    peer.settle()


def run(*peers, slots=3000, latency=10, room=2, passes=lambda *_: True, each_slot=None):
    """Peers are called only when a driver would call them. Returns every frame sent.

    `latency` may be a function of the link, and `passes` is one of the slot, link and frame.
    """
    by_name, due, sent = {peer.config.name: peer for peer in peers}, defaultdict(list), []
    settled, start = set(), peers[0].clock.slot
    for slot in range(start, start + slots):
        for name, peer in by_name.items():
            peer.clock.slot, peer.clock.now = slot, slot * TICK
            for to, frames in peer.send(lambda _: room).items() if name in settled else ():
                delay = latency(name + to) if callable(latency) else latency
                sent += [(slot, name + to, frame) for frame in frames]
                due[slot + delay] += [(name, to, f) for f in frames if passes(slot, name + to, f)]
        woken = {name for name, peer in by_name.items() if peer.wake_at <= slot * TICK + DUE}
        for name, to, frame in due.pop(slot, []):
            if to in by_name:
                by_name[to].receive(name, [frame])
                woken.add(to)
        for name in by_name if slot == start else woken:
            by_name[name].settle()
        settled = {n for n, peer in by_name.items() if n in woken or peer.blocked or slot == start}
        if each_slot:
            each_slot(slot)
    return sent


def packets(sent, link=None):
    return [frame for _, on, frame in sent if link in (None, on) and type(frame) is Packet]


def has_file(peer):
    return peer.collector.store.sha256 == peer.collector.manifest.sha256
