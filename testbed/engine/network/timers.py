"""How long peers wait in a run with `[network]` or a stream, in slots."""

import math
from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace

from subspan.network import Topology
from subspan.protocol.settings import Protocol
from subspan.scenario.network import Resolved
from subspan.scenario.paths import Paths

_LEAST_PATIENCE = 0.1  # seconds


def timed_protocol(network: Resolved, frame: int) -> Protocol:
    """The scenario's, with defaults that suit its network and its stream."""
    given = protocol = network.scenario.protocol
    if network.paths is not None:
        protocol = _for_paths(protocol, network.paths, network.topology, frame)
    content = network.scenario.content
    if content.is_stream and given.heartbeat == Protocol().heartbeat:  # so idle time costs nothing
        protocol = replace(protocol, heartbeat=max(protocol.heartbeat, content.interval or 0))
    return protocol


def _for_paths(protocol: Protocol, paths: Paths, topology: Topology, frame: int) -> Protocol:
    """A peer is not starved while the next packet may simply still be on its way."""
    links = list(topology.links) or [(topology.source, name) for name in topology.nodes[1:]]
    degree = max(Counter(sender for sender, _ in topology.links).values(), default=5)
    slowest = min(paths.peak(*link) for link in links) / degree
    round_trip = 2 * max(path.latency + path.jitter for path in paths.at_start)
    passing = min((1 - path.loss for path in paths.at_start if path.loss < 1), default=1.0)
    seconds = max(2 * round_trip + 4 * 8 * frame / slowest / passing, _LEAST_PATIENCE)
    usual = Protocol()
    if protocol.patience == usual.patience:
        protocol = replace(protocol, patience=max(usual.patience, math.ceil(seconds / paths.tick)))
    if protocol.heartbeat == usual.heartbeat:
        protocol = replace(protocol, heartbeat=max(usual.heartbeat, 3 * protocol.patience))
    return protocol


def call_slots(network: Resolved, names: Iterable[str]) -> dict[str, int]:
    """Each peer's round trip to the registrar and the controller, which sit with the source."""
    paths, source = network.paths, network.topology.source
    if paths is None or paths.model == "ideal":
        return {}
    far = (name for name in names if name != source)
    return {name: round(2 * paths.between(source, name).latency / paths.tick) for name in far}
