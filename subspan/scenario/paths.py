"""What lies between any two peers under `[network]`: latency, loss, and limits that are shared."""

import math
from dataclasses import dataclass
from statistics import median

from subspan.errors import InputError
from subspan.network import Topology, Underlay, load_underlay
from subspan.network.physical import Link
from subspan.network.routing import Routes
from subspan.scenario.hosts import bit_rate, place_hosts
from subspan.scenario.network_table import Network, tick_seconds
from subspan.units import parse_time

KILOMETRES_A_SECOND = 200_000  # light in glass


@dataclass(frozen=True)
class Path:
    latency: float  # seconds
    jitter: float
    loss: float
    bandwidth: float  # bit/s that it has to itself, or infinity
    route: tuple[Link, ...] = ()  # through the underlay


class Paths:
    def __init__(self, table: Network, topology: Topology, seed: int) -> None:
        self.tick = tick_seconds(table.tick)
        self.notices: list[str] = []
        self._topology = topology
        self._latency = (
            None if table.latency is None else parse_time(table.latency, "network.latency")
        )
        self._jitter = parse_time(table.jitter or 0, "network.jitter")
        self._loss = table.loss or 0.0
        self._bandwidth = bit_rate(table.bandwidth, "bandwidth")
        self._known: dict[Link, Path] = {}
        self.underlay = _load_underlay(table, seed)
        self.hosts = place_hosts(table, topology, self.underlay, seed)
        if self.underlay is None:
            self._check_overlay()
        else:
            self._cables = self._cable_latencies(self.underlay)
            self._routes = Routes(self.underlay.nodes, self._cables)
            self._note_underlay(self.underlay)
        self.at_start = [self.between(*link) for link in topology.links or self._some_pairs()]
        self._check_tick()

    def between(self, sender: str, receiver: str) -> Path:
        if (path := self._known.get(link := (sender, receiver))) is None:
            find = self._direct if self.underlay is None else self._routed
            path = self._known[link] = find(sender, receiver)
        return path

    def capacity(self, cable: Link) -> float:
        """Of a link of the underlay, in bit/s."""
        own = self.underlay.bandwidth.get(cable) if self.underlay else None
        return own or self._bandwidth or math.inf

    def peak(self, sender: str, receiver: str) -> float:
        """The bit rate of a link that has everything on its way to itself."""
        path, ends = self.between(sender, receiver), (self.hosts[sender], self.hosts[receiver])
        return min(
            path.bandwidth, ends[0].upload, ends[1].download, *map(self.capacity, path.route)
        )

    def _direct(self, sender: str, receiver: str) -> Path:
        """Notices go back along a one-way link. A link made later is like the middling one."""
        graph, link = self._topology, (sender, receiver)
        if link not in graph.links and (receiver, sender) in graph.links:
            link = receiver, sender
        latency, bandwidth = self._overlay_latency(link), graph.bandwidth.get(link, self._bandwidth)
        if link not in graph.links and graph.links:
            latency = median(each.latency for each in self.at_start) if latency is None else latency
            bandwidth = bandwidth or median(each.bandwidth for each in self.at_start)
        jitter, loss = graph.jitter.get(link, self._jitter), graph.loss.get(link, self._loss)
        return Path(latency or 0.0, jitter, loss, bandwidth or math.inf)

    def _overlay_latency(self, link: Link) -> float | None:
        stated = self._topology.latency.get(link, self._latency)
        return _by_distance(self._topology.kilometres(link)) if stated is None else stated

    def _routed(self, sender: str, receiver: str) -> Path:
        underlay = self.underlay
        here, there = self.hosts[sender].site, self.hosts[receiver].site
        assert underlay is not None and here is not None and there is not None
        route = self._routes.between(here, there)
        if route is None:
            if (sender, receiver) in self._topology.links or not self._routes.between(there, here):
                raise InputError(
                    f"{underlay.name} has no route from {here} to {there}, where {sender} and "
                    f"{receiver} sit: place them elsewhere with [[network.hosts]]"
                )
            back = self.between(receiver, sender)
            return Path(back.latency, back.jitter, back.loss, math.inf)
        if not route and (here, here) in underlay.latency:
            route = [(here, here)]
        return Path(
            sum(
                self._cables[each] if each in self._cables else underlay.latency[each]
                for each in route
            ),
            sum(underlay.jitter.get(each, self._jitter) for each in route),
            1 - math.prod(1 - underlay.loss.get(each, self._loss) for each in route),
            self._topology.bandwidth.get((sender, receiver), math.inf),
            tuple(route),
        )

    def _cable_latencies(self, underlay: Underlay) -> dict[Link, float]:
        latencies = {}
        for cable in underlay.links:
            found = (
                underlay.latency.get(cable),
                _by_distance(underlay.kilometres(cable)),
                self._latency,
            )
            latencies[cable] = next((each for each in found if each is not None), math.nan)
        _refuse_missing(
            underlay.name, [link for link, each in latencies.items() if math.isnan(each)]
        )
        return latencies

    def _check_overlay(self) -> None:
        graph = self._topology
        lacking = [link for link in graph.links if self._overlay_latency(link) is None]
        if len(lacking) < len(graph.links):
            _refuse_missing(graph.name, lacking)
        elif self._latency is None:
            self.notices.append(
                "no link has a latency, so each takes one tick: set network.latency"
            )
        if self._latency is None and not lacking and not graph.latency.keys() >= graph.links.keys():
            self.notices.append("links with no latency take that of their length, at 200 km a ms")
        self._note_unlimited(
            graph.name, graph.links.keys() - graph.bandwidth.keys(), graph.bandwidth
        )

    def _note_underlay(self, underlay: Underlay) -> None:
        self.notices += underlay.notices
        self._note_unlimited(
            underlay.name, {*underlay.links} - underlay.bandwidth.keys(), underlay.bandwidth
        )
        sites = [host.site or "" for host in self.hosts.values()]
        if len(set(sites)) < len(sites) and any((s, s) not in underlay.latency for s in sites):
            self.notices.append("peers at the same node of the underlay are one tick apart")
        if self._topology.latency or self._topology.loss:
            self.notices.append("latency and loss come from the underlay, not the overlay's file")

    def _note_unlimited(self, name: str, lacking: set[Link], stated: dict[Link, float]) -> None:
        if stated and lacking and self._bandwidth is None:
            self.notices.append(
                f"{len(lacking)} links of {name} have no bandwidth, and so no limit: "
                "set network.bandwidth to give them one"
            )

    def _some_pairs(self) -> list[Link]:
        """To stand for the links that the registrar has yet to pick."""
        nodes = self._topology.nodes
        return [(nodes[0], other) for other in nodes[1:]]

    def _check_tick(self) -> None:
        latencies = [path.latency for path in self.at_start if path.latency]
        tick = f"network.tick, {self.tick * 1e3:g} ms,"
        if latencies and self.tick > max(latencies):
            raise InputError(
                f"{tick} is longer than every latency (at most {max(latencies) * 1e3:g} ms): "
                f'set it to "{median(latencies) * 100:.1g} ms" or so'
            )
        if latencies and self.tick > median(latencies):
            self.notices.append(f"{tick} is longer than most latencies, which are rounded up to it")


def _by_distance(kilometres: float | None) -> float | None:
    return None if kilometres is None else kilometres / KILOMETRES_A_SECOND


def _refuse_missing(graph: str, lacking: list[Link]) -> None:
    if lacking:
        raise InputError(
            f"{len(lacking)} links of {graph}, such as {lacking[0][0]} to {lacking[0][1]}, have no "
            "latency, length or coordinates: set network.latency for them"
        )


def _load_underlay(table: Network, seed: int) -> Underlay | None:
    if table.underlay is None:
        if table.format or table.columns:
            raise InputError("network.format and network.columns need network.underlay")
        return None
    try:
        return load_underlay(table.underlay, seed=seed, format=table.format, columns=table.columns)
    except InputError as error:
        said = str(error).replace("topology.format", "network.format")
        raise InputError(said.replace("topology.columns", "network.columns")) from None
