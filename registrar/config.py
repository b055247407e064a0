"""All that the registrar is told before it starts."""

from msgspec import Struct, field

from subspan.protocol.settings import Defence, Plan, Protocol, Rewiring
from subspan.scenario.network import Resolved


class RegistrarConfig(Struct, frozen=True):
    source: str
    seed: int = 1
    controller: str | None = None
    protocol: Protocol = field(default_factory=Protocol)
    rewiring: Rewiring = field(default_factory=Rewiring)
    plan: Plan | None = None  # with none, the registrar picks the neighbours
    expected: int = 0  # peers to wait for, so that they start together
    gather_slots: int = 0  # how long to wait for them, if longer than a heartbeat
    greedy: bool = False  # newcomers take all the neighbours they can get, as in waves
    defence: Defence = field(default_factory=Defence)
    authority: bytes = b""  # the secret of the key that certifies peers; by default the swarm's
    slowest: float = 1.0  # packets a slot that a link in working order may be down to
    publishers: list[str] = []  # of a stream's generations, from before a restart


def config_for(network: Resolved, controller: str | None) -> RegistrarConfig:
    scenario = network.scenario
    return RegistrarConfig(
        network.topology.source,
        scenario.seed,
        controller,
        scenario.protocol,
        scenario.rewiring,
        network.plan,
        expected=len(network.waves[0]),
        greedy=len(network.waves) > 1,
        defence=scenario.defence,
        slowest=network.slowest,
    )
