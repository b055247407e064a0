"""A run with `[network]` in seconds and bytes."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from msgspec import Struct

from subspan.network.physical import Link
from subspan.scenario.paths import Paths
from testbed.engine.orders import PeerRecord
from testbed.engine.record import RunRecord
from testbed.results.bound import bound_seconds

_BUSIEST = 30


class Percentiles(Struct):
    """Over all honest peers that are up. None where the peer of that rank never got the file."""

    p50: float | None
    p90: float | None
    p99: float | None
    max: float | None


class CableLoad(Struct):
    """One direction of a link of the underlay."""

    ends: tuple[str, str]
    labels: tuple[str, str]
    bytes: int
    overlay_links: int
    used: float | None  # of what it could have carried during the run; None with no limit


class NetworkResult(Struct):
    seconds: Percentiles
    bound_seconds: float
    bytes_sent: int  # all frames, whole
    bytes_useful: int  # the file's bytes in the packets that were new to their receivers
    tick: float = 0.0
    scheme: str = "coded"
    curve: list[float | None] = []  # the percentiles from 1 to 100
    busiest: list[CableLoad] = []


def score_network(
    paths: Paths, run: RunRecord, honest: Collection[str], scheme: str
) -> NetworkResult:
    manifest, timeline = run.manifest, run.timeline
    times = sorted(
        finishing_seconds(run.peers.get(name), paths.tick) or math.inf for name in honest
    )
    curve = [percentile(times, rank) for rank in range(1, 101)]
    useful = sum(link.useful for record in run.peers.values() for link in record.links.values())
    links = {(u, v) for u, v, _ in timeline.links}
    links |= {(sender, name) for name, record in run.peers.items() for sender in record.links}
    return NetworkResult(
        Percentiles(curve[49], curve[89], curve[98], curve[99]),
        round(bound_seconds(paths, sorted(links), timeline.source, honest, manifest.size), 9),
        sum(run.link_bytes.values()),
        useful * manifest.packet_size,
        paths.tick,
        scheme,
        curve,
        cable_loads(paths, run.link_bytes, timeline.slots * paths.tick)[:_BUSIEST],
    )


def finishing_seconds(record: PeerRecord | None, tick: float | None) -> float | None:
    if record is None or record.completed is None or tick is None:
        return None
    return round(record.completed * tick, 9)


def percentile(ordered: Sequence[float], rank: int) -> float | None:
    """The least time by which `rank` percent had finished.

    >>> percentile([1.0, 2.0, math.inf], 50), percentile([1.0, 2.0, math.inf], 67)
    (2.0, None)
    """
    time = ordered[-(-rank * len(ordered) // 100) - 1] if ordered else math.inf
    return None if time == math.inf else time


def cable_loads(paths: Paths, link_bytes: Mapping[Link, int], seconds: float) -> list[CableLoad]:
    """The fullest first."""
    carried: Counter[Link] = Counter()
    sharing: Counter[Link] = Counter()
    routes: dict[Link, Sequence[Link]] = {}
    for link, size in link_bytes.items():
        for cable in (route := paths.between(*link).route):
            routes.setdefault(cable, route)
            carried[cable] += size
            sharing[cable] += 1
    labels, loads = paths.underlay.labels if paths.underlay else {}, []
    for (u, v), size in sorted(carried.items()):
        capacity = paths.capacity((u, v))
        used = round(8 * size / (capacity * seconds), 4) if capacity < math.inf else None
        places = _places_around((u, v), routes[u, v], labels)
        loads.append(CableLoad((u, v), places, size, sharing[u, v], used))
    return sorted(loads, key=lambda load: (-(load.used or 0), -load.bytes))


def _places_around(cable: Link, route: Sequence[Link], labels: Mapping[str, str]) -> Link:
    """A bend in a sea cable has no name, so it takes that of the next place along a route.

    >>> _places_around(("2", "3"), [("1", "2"), ("2", "3"), ("3", "4")], {"1": "Bude", "4": "Cork"})
    ('Bude', 'Cork')
    """
    at = route.index(cable)
    before, after = [u for u, _ in route[at::-1]], [v for _, v in route[at:]]
    first, last = (
        next((labels[node] for node in side if labels.get(node, node) != node), side[0])
        for side in (before, after)
    )
    return first, last
