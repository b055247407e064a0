"""What the links could truly carry during some slots, in packets a slot.

Where several links share a limit, what one carries depends on which others are busy. So there are
two figures: each link's share while all are busy, and what some links carry with the rest idle.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable

import numpy as np

from peer.faults import LINK_FAULTS
from subspan.network import shared_rates
from subspan.network.physical import Link
from subspan.protocol.frames import usual_length
from subspan.protocol.settings import Fault
from testbed.engine.network.fairness import max_min
from testbed.engine.record import RunRecord
from testbed.scenario.setup import Setup

Capacities = dict[Link, float]

_SAMPLES = 24  # slots, where anything changes
_HARMLESS = ("delay", "duplicate", "reorder")
_DOWN, _UP = ("crash", "freeze", "lost", "away"), ("recover", "back")
_GRAIN = 2**20  # max-min sharing counts in whole numbers


class TrueFlows:
    def __init__(self, setup: Setup, run: RunRecord, first: int, last: int) -> None:
        self._setup, self._run = setup, run
        self._frame = usual_length(run.manifest)
        self._faults = [each for each in run.faults if each.kind in LINK_FAULTS]
        attackers = setup.scenario.attacker
        self._withholders = {each.node for each in attackers if each.does != "pollute"}
        # A limit counts stamps, and those of the free clock outrun the peers' ticks.
        self._leaks = setup.scenario.protocol.clock == "free"
        changes = any(
            first < event.slot <= last
            for event in run.timeline.events
            if event.kind in ("link", "unlink", "fault", "fault ends", *_DOWN, *_UP)
        )
        count = min(_SAMPLES, last - first + 1) if changes else 1
        slots = (first + (np.arange(count) + 0.5) * (last - first + 1) / count).astype(int).tolist()
        self._moments = [(slot, self._links_in(slot)) for slot in slots]

    def shares(self, *, unknown: float) -> Capacities:
        """With every link busy.

        What a link carries is not known under an attacker, a plug-in's fault, or TCP with loss. It
        counts for the share `unknown` of its rate, so 0 and 1 give bounds.
        """
        return self._mean(None, unknown)

    def alone(self, links: Collection[Link]) -> float:
        """The most that these links could carry together."""
        return sum(self._mean(links, unknown=1.0).values())

    def _mean(self, only: Collection[Link] | None, unknown: float) -> Capacities:
        total: Capacities = defaultdict(float)
        for slot, rates in self._moments:
            faults = [each for each in self._faults if each.active(slot)]
            if only is not None and self._leaks:
                faults = [each for each in faults if each.kind != "limit"]
            for link, rate in self._shared(
                rates, rates if only is None else rates.keys() & only, exact=only is None
            ).items():
                rate *= unknown if self._is_unknown(link) else 1
                total[link] += _impaired(rate, link, faults, unknown) / len(self._moments)
        return total

    def _is_unknown(self, link: Link) -> bool:
        sender, paths = self._run.peers.get(link[0]), self._setup.paths
        if paths and paths.model == "tcp" and paths.between(*link).loss:
            return True
        return link[0] in self._withholders or (sender is not None and link[1] in sender.polluted)

    def _shared(self, rates: Capacities, busy: Collection[Link], *, exact: bool) -> Capacities:
        if (paths := self._setup.paths) is None:
            limits = shared_rates(self._setup.physical, rates) if exact or not self._leaks else {}
            return {link: min(rates[link], limits.get(link, math.inf)) for link in sorted(busy)}
        links, numbers, uses = sorted(busy), dict[Hashable, int](), list[tuple[int, int]]()
        capacities: list[float] = []
        for flow, (sender, receiver) in enumerate(links):
            limits_on: dict[Hashable, float] = {
                **{each: paths.capacity(each) for each in paths.between(sender, receiver).route},
                (sender, "upload", ""): paths.hosts[sender].upload,
                (receiver, "download", ""): paths.hosts[receiver].download,
            }
            for resource, bits in limits_on.items():
                if bits < math.inf:
                    if resource not in numbers:
                        numbers[resource] = len(capacities)
                        capacities.append(bits)
                    uses.append((flow, numbers[resource]))
        flows, resources = np.array(uses, np.int64).reshape(-1, 2).T
        own = [paths.between(*link) for link in links]
        grains = self._grains(capacities), self._grains([each.bandwidth for each in own])
        fair = max_min(flows, resources, *grains) / _GRAIN
        return {
            link: float(rate) * (1 - path.loss)
            for link, rate, path in zip(links, fair, own, strict=True)
        }

    def _grains(self, bit_rates: list[float]) -> np.ndarray:
        packets = np.array(bit_rates, float) * (self._run.timeline.tick or 0) / 8 / self._frame
        return (np.minimum(packets, self._run.manifest.packets) * _GRAIN).astype(np.int64)

    def _links_in(self, slot: int) -> Capacities:
        timeline, down = self._run.timeline, set[str]()
        rates = {(u, v): rate for u, v, rate in timeline.links}
        for event in (each for each in timeline.events if each.slot < slot):
            if event.kind in ("link", "unlink"):
                u, v = event.nodes
                for link in [(u, v), (v, u)][: 1 + (timeline.two_way or event.kind == "unlink")]:
                    if event.kind == "unlink":
                        rates.pop(link, None)
                    elif "rate" in event.detail or link not in rates:
                        rates[link] = event.detail.get("rate", 1.0)
            elif event.kind in _DOWN:
                down.update(event.nodes)
            elif event.kind in _UP:
                down.difference_update(event.nodes)
        most = self._run.manifest.packets
        return {link: min(rate, most) for link, rate in rates.items() if down.isdisjoint(link)}


def _impaired(rate: float, link: Link, faults: Iterable[Fault], unknown: float) -> float:
    for fault in faults:
        if fault.kind in _HARMLESS or not LINK_FAULTS[fault.kind].covers(fault, *link):
            continue
        if fault.kind == "limit":
            rate = min(rate, fault.rate or 0)
        elif fault.kind in ("loss", "corrupt"):
            rate *= 1 - (fault.rate or 0)
        else:
            rate *= 0 if fault.kind == "partition" else unknown
    return rate
