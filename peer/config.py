"""All that a peer is told before it joins."""

from typing import Any

from msgspec import Struct, field

from subspan.coding import Manifest
from subspan.protocol import limits
from subspan.protocol.settings import Attacker, Protocol, Rewiring
from subspan.scenario.schema import Scenario

LEAST_WINDOW = 4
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
    scheme: str = "coded"
    options: dict[str, Any] = {}  # the scheme's
    tick: float | None = None  # in place of `protocol.slot_seconds`
    key: bytes = b""  # the secret of its signing key; with none it makes one if the swarm needs it
    observed_generations: int = 1  # how many the controller reads for inference
    logged_generations: int = 0  # all that share links with the first; by default the window

    @property
    def slot_seconds(self) -> float:
        """The unit of the settings that count slots."""
        return self.tick or self.protocol.slot_seconds


def configure(name: str, scenario: Scenario) -> PeerConfig:
    return PeerConfig(
        name,
        scenario.seed,
        protocol=scenario.protocol,
        rewiring=scenario.rewiring,
        scheme=scenario.content.scheme,
        options=scenario.content.options or {},
        observed_generations=scenario.inference.generations,
    )


def window_size(protocol: Protocol, manifest: Manifest) -> int:
    """The generations that a peer collects at once. A long link holds more of the small ones."""
    fitting = max(_WINDOW_BYTES // manifest.generation_size, LEAST_WINDOW)
    window = protocol.window if isinstance(protocol.window, int) else fitting
    return min(window, limits.WINDOW, manifest.generations)
