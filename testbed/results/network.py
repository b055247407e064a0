"""A run with `[network]` in seconds and bytes."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from msgspec import Struct

from subspan.network.physical import Link
from subspan.scenario.paths import Paths
from testbed.engine.orders import PeerRecord
from testbed.engine.record import RunRecord
from testbed.engine.timeline import Message
from testbed.results.bound import bound_seconds
from testbed.scenario.setup import Setup

_BUSIEST = 30
_BOUNDED = 4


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


class MessageResult(Struct):
    publisher: str
    seconds: Percentiles  # from its publication
    bytes_received: int
    duplicates: float
    published: float = 0.0  # seconds into the run


class NetworkResult(Struct):
    seconds: Percentiles  # over every pair of a message and a peer
    bound_seconds: float  # before which not every peer can have had every message
    bytes_sent: int  # all frames, whole
    bytes_useful: int  # the file's bytes in the packets that were new to their receivers
    tick: float = 0.0
    scheme: str = "coded"
    curve: list[float | None] = []  # the percentiles from 1 to 100
    busiest: list[CableLoad] = []
    # These two are means for one peer and one message. The first counts headers and notices too,
    # and the second is the bytes of useless packets over the message's size.
    bytes_received: int = 0
    duplicates: float = 0.0
    messages: list[MessageResult] = []  # a file is one


class _Tally(NamedTuple):
    """What one message cost the peers that had to be sent it."""

    publisher: str
    published: float
    times: list[float]
    packets: int
    wasted: int


def score_network(
    setup: Setup, paths: Paths, run: RunRecord, honest: Collection[str]
) -> NetworkResult:
    timeline, manifest, count = run.timeline, run.manifest, setup.scenario.content.messages
    tallies = [_of_message(each, run, honest, paths.tick) for each in timeline.messages]
    tallies = tallies if manifest.messages else [_of_file(run, honest, paths.tick)]
    times = sorted(time for each in tallies for time in each.times)
    times += [math.inf] * len(honest) * (count - len(tallies))  # of messages that never came out
    curve = [percentile(times, rank) for rank in range(1, 101)]
    # Headers and notices belong to no one message, so each has its packets' share of them.
    received = sum(run.received.get(name, 0) for name in honest)
    a_packet = received / max(1, sum(each.packets for each in tallies))
    a_copy = manifest.packet_size / max(1, setup.size)
    messages = [
        MessageResult(
            each.publisher,
            _percentiles(each.times),
            round(a_packet * each.packets / max(1, len(each.times))),
            round(a_copy * each.wasted / max(1, len(each.times)), 4),
            each.published,
        )
        for each in tallies
    ]
    useful = sum(link.useful for record in run.peers.values() for link in record.links.values())
    pairs = max(1, sum(len(each.times) for each in tallies))
    return NetworkResult(
        _percentiles(times),
        round(_bound(paths, run, honest, setup.size, [each.publisher for each in tallies]), 9),
        sum(run.link_bytes.values()),
        useful * manifest.packet_size,
        paths.tick,
        setup.scenario.content.scheme,
        curve,
        cable_loads(paths, run.link_bytes, timeline.slots * paths.tick)[:_BUSIEST],
        round(received / pairs),
        round(a_copy * sum(each.wasted for each in tallies) / pairs, 4),
        messages,
    )


def _of_file(run: RunRecord, honest: Collection[str], tick: float) -> _Tally:
    times = sorted(finishing_seconds(run.peers.get(name), tick) or math.inf for name in honest)
    links = [
        link for name in honest if name in run.peers for link in run.peers[name].links.values()
    ]
    wasted = sum(link.wasted for link in links)
    return _Tally(run.timeline.source, 0.0, times, wasted + sum(e.useful for e in links), wasted)


def _of_message(message: Message, run: RunRecord, honest: Collection[str], tick: float) -> _Tally:
    start = message.slot - 1  # a slot's time is that of its end
    ends = (message.finished.get(name, math.inf) for name in honest if name != message.publisher)
    receipts = [
        receipt
        for name in honest
        for generation in range(message.first, message.first + message.generations)
        if name in run.peers and (receipt := run.peers[name].receipts.get(generation))
    ]
    return _Tally(
        message.publisher,
        round(start * tick, 9),
        sorted(round((end - start) * tick, 9) for end in ends),
        sum(each.packets for each in receipts),
        sum(each.wasted for each in receipts),
    )


def _percentiles(ordered: Sequence[float]) -> Percentiles:
    return Percentiles(*(percentile(ordered, rank) for rank in (50, 90, 99, 100)))


def _bound(
    paths: Paths, run: RunRecord, honest: Collection[str], size: int, publishers: list[str]
) -> float:
    """That of the first few publishers is a bound on all of them too."""
    links = {(u, v) for u, v, _ in run.timeline.links}
    links |= {(sender, name) for name, record in run.peers.items() for sender in record.links}
    bounds = (
        bound_seconds(paths, sorted(links), source, [n for n in honest if n != source], size)
        for source in list(dict.fromkeys(publishers))[:_BOUNDED]
    )
    return max(bounds, default=0.0)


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
