"""What signing adds to a frame, against the library alone: python -m benchmarks.signing"""

import hashlib
import sys
import time

from nacl import bindings

from peer.clocks import Clock
from peer.config import PeerConfig
from peer.core import Peer
from peer.counters import Counters
from peer.signer import Signer
from subspan.coding import MemoryStore, describe
from subspan.protocol.messages import Assignment, Neighbour
from subspan.protocol.signing import SigningKey
from subspan.seeds import generator

PACKETS = 32
TURNS = 60
MOST = 1.3


def make(name, other, manifest, data, signed):
    config = PeerConfig(name, scheme="paper")
    peer = Peer(config, manifest, MemoryStore(manifest, data), Counters(), Clock())
    certificate = SigningKey(b"").certify(other, SigningKey(other.encode()).public)
    peer.signer = Signer(name, SigningKey(name.encode()), manifest) if signed else None
    link = Neighbour(other, float(bool(data)), not data, "memory://x", "", certificate)
    peer.assign(Assignment(manifest, [link], signed=signed))
    return peer


def through_peers(manifest, data, signed):
    """A frame a slot from one real peer to another, short of the last so that none decodes."""
    source, sink = make("S", "A", manifest, data, signed), make("A", "S", manifest, None, signed)
    began = time.process_time()
    for slot in range(1, PACKETS):
        source.clock.slot = sink.clock.slot = slot
        sink.receive("S", source.send(lambda _: 1)["A"])
        sink.settle()
    spent = time.process_time() - began
    assert sink.collector.rank == PACKETS - 1
    return spent / (PACKETS - 1)


def bare(size):
    """The sender hashes and signs; the receiver hashes and verifies."""
    public, private = bindings.crypto_sign_seed_keypair(bytes(32))
    packet = bytes(size)
    began = time.process_time()
    for _ in range(PACKETS - 1):
        signed = bindings.crypto_sign(hashlib.sha256(packet).digest(), private)
        hashlib.sha256(packet).digest()
        bindings.crypto_sign_open(signed, public)
    return (time.process_time() - began) / (PACKETS - 1)


def main():
    ratios = []
    for size in (64, 1400, 16384):
        data = generator(1, "content").bytes(PACKETS * size)
        manifest = describe(data, field=65536, packets=PACKETS, packet_size=size)
        turns = [
            (
                through_peers(manifest, data, signed=False),
                through_peers(manifest, data, signed=True),
                bare(2 * manifest.width),
            )
            for _ in range(TURNS)
        ]
        plain, signed, library = (1e6 * min(each) for each in zip(*turns, strict=True))
        ratios.append((signed - plain) / library)
        print(
            f"{size} B: {plain:.0f} us a frame unsigned and {signed:.0f} signed; "
            f"the library takes {library:.0f}, so signing adds {ratios[-1]:.2f} times that"
        )
    return 0 if max(ratios) <= MOST else 1


if __name__ == "__main__":
    sys.exit(main())
