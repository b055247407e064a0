"""All that a peer is told before it joins."""

from typing import Literal

from msgspec import Struct, field

from subspan.coding import Manifest
from subspan.protocol.settings import Attacker, Protocol, Rewiring


class PeerConfig(Struct, frozen=True):
    name: str
    seed: int = 1
    registrar: str | None = None
    credential: str = ""
    protocol: Protocol = field(default_factory=Protocol)
    rewiring: Rewiring = field(default_factory=Rewiring)
    attacker: Attacker | None = None
    manifest: Manifest | None = None  # the source's; the others get it from the registrar
    since: int = 0  # the slot of a restart: what it sent and heard before is forgotten
    scheme: Literal["coded", "source", "pieces"] = "coded"
    timed: bool = False  # links have latency and bandwidth, and say when they have room
    key: bytes = b""  # the secret of its signing key; with none it makes one if the swarm needs it
    observed_generations: int = 1  # how many it keeps coding vectors of, for inference
