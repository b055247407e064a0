"""All that a peer is told before it joins."""

from typing import Literal

from msgspec import Struct, field

from subspan.coding import Manifest
from subspan.protocol import limits
from subspan.protocol.settings import Attacker, Protocol, Rewiring

_LEAST_WINDOW = 4
_WINDOW_BYTES = 2**24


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


def window_size(config: PeerConfig, manifest: Manifest) -> int:
    """The generations that a peer collects at once. A long link holds more of the small ones."""
    if isinstance(window := config.protocol.window, int):
        return min(window, manifest.generations)
    needs_more = config.timed or config.scheme != "coded"  # a request takes a round trip too
    fitting = _WINDOW_BYTES // manifest.generation_size if needs_more else 0
    return min(max(fitting, _LEAST_WINDOW), limits.WINDOW, manifest.generations)
