"""What lies between any two peers under `[network]`: latency, loss, and limits that are shared."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median

from subspan.errors import InputError
from subspan.network import Topology, Underlay, load_underlay
from subspan.network.physical import Link
from subspan.network.plausibility import heavy_loss
from subspan.network.routing import Routes
from subspan.scenario.hosts import bit_rate, place_hosts
from subspan.scenario.network_table import Network, tick_seconds
from subspan.seeds import own_seed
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
        self.model, self.connections = table.model or "tcp", table.connections
        self.queue = parse_time(table.queue, "network.queue")
        if self.queue <= 0:
            raise InputError('network.queue must be above 0, as in "100 ms"')
        self.processing = parse_time(table.processing, "network.processing")
        self.notices: list[str] = []
        self._topology, self._seed, self._routing = topology, seed, table.routing
        self._latency = (
            None if table.latency is None else parse_time(table.latency, "network.latency")
        )
        self._jitter = parse_time(table.jitter or 0, "network.jitter")
        self._loss = table.loss or 0.0
        if self._loss == 1:
            self.notices.append(heavy_loss("network.loss", self._loss))
        self._bandwidth = bit_rate(table.bandwidth, "bandwidth")
        self._known: dict[Link, Path] = {}
        self.underlay = _load_underlay(table, seed)
        self.hosts = place_hosts(table, topology, self.underlay, seed)
        usual_spread = self.underlay.spread if self.underlay else 0.0
        self._spread = usual_spread if table.spread is None else table.spread
        if self.underlay is None:
            self._check_overlay()
        else:
            self._cables = self._cable_latencies(self.underlay)
            is_auto = table.routing == "auto"
            self._is_direct = self.underlay.measured if is_auto else table.routing == "direct"
            self._note_underlay(self.underlay)
        self.at_start = [self.between(*link) for link in topology.links or self._some_pairs()]
        self._check_tick()
        if self.underlay is not None:
            self._check_routing(self.underlay)

    def between(self, sender: str, receiver: str) -> Path:
        if (path := self._known.get(link := (sender, receiver))) is None:
            path = (self._wire if self.underlay is None else self._routed)(sender, receiver)
            if self._spread:
                path = replace(path, latency=path.latency * self._factor(link))
            self._known[link] = path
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

    def _factor(self, link: Link) -> float:
        """The same both ways. It is a hash, so that no table of all pairs is needed."""
        uniform = int.from_bytes(own_seed(self._seed, "spread", *sorted(link))) / 2**128
        return 1 + self._spread * (2 * uniform - 1)

    def _wire(self, sender: str, receiver: str) -> Path:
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
        route = self._route(here, there)
        if route is None:
            if (sender, receiver) in self._topology.links or not self._route(there, here):
                raise InputError(
                    f"{underlay.name} has no route from {here} to {there}, where {sender} and "
                    f"{receiver} sit: place them elsewhere with [[network.hosts]]"
                )
            back = self._routed(receiver, sender)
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

    def _route(self, here: str, there: str) -> list[Link] | None:
        if here == there:
            return []
        if self._is_direct and (here, there) in self._cables:
            return [(here, there)]
        return self._routes.between(here, there)

    @cached_property
    def _routes(self) -> Routes:
        assert self.underlay is not None
        loss = {cable: self.underlay.loss.get(cable, self._loss) for cable in self._cables}
        return Routes(self.underlay.nodes, self._cables, loss)

    def _check_routing(self, underlay: Underlay) -> None:
        """Say where the other way of routing would have given a pair another latency."""
        long = {(p.route[0][0], p.route[-1][1]): p for p in self.at_start if len(p.route) > 1}
        if self._is_direct and long:
            here, there = next(iter(long))
            gap = f"{underlay.name} has no link from {here} to {there}"
            if self._routing == "direct":
                raise InputError(
                    f'network.routing is "direct", but {gap}: add one, or use "auto", which '
                    "routes such pairs through other places"
                )
            self.notices.append(f"{gap}; pairs like it take the quickest route through others")
        if self._routing != "auto" or underlay.shares:
            return
        if self._is_direct and len(underlay.nodes) > 2:
            self.notices.append(
                f"each latency in {underlay.name} is taken as a whole path; if they are cables "
                'to route over, set network.routing = "shortest"'
            )
        for (here, there), path in long.items():
            detour = sum(self._cables[cable] for cable in path.route)
            if (own := underlay.latency.get((here, there), 0)) > detour + 1e-9:
                self.notices.append(
                    f"{here} to {there} takes a detour of {detour * 1e3:g} ms in place of its own "
                    f"link of {own * 1e3:g} ms; if the links of {underlay.name} are whole paths, "
                    'set network.routing = "direct"'
                )
                break

    def _cable_latencies(self, underlay: Underlay) -> dict[Link, float]:
        latencies = {}
        for cable in underlay.links:
            found = (
                underlay.latency.get(cable),
                _by_distance(underlay.kilometres(cable)),
                self._latency,
            )
            latencies[cable] = next((each for each in found if each is not None), math.nan)
        _refuse_missing(underlay, [link for link, each in latencies.items() if math.isnan(each)])
        return latencies

    def _check_overlay(self) -> None:
        graph = self._topology
        lacking = [link for link in graph.links if self._overlay_latency(link) is None]
        if len(lacking) < len(graph.links):
            _refuse_missing(graph, lacking)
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
        self.notices += map(_about_the_underlay, underlay.notices)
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
            graph = self.underlay or self._topology
            if graph.doubt and max(latencies) < 1e-3:
                raise InputError(f"{graph.name}: {graph.doubt}")
            raise InputError(
                f"{tick} is longer than every latency (at most {max(latencies) * 1e3:g} ms): "
                f'set it to "{median(latencies) * 100:.1g} ms" or so'
            )
        if latencies and self.tick > median(latencies):
            self.notices.append(f"{tick} is longer than most latencies, which are rounded up to it")


def _by_distance(kilometres: float | None) -> float | None:
    return None if kilometres is None else kilometres / KILOMETRES_A_SECOND


def _refuse_missing(graph: Topology | Underlay, lacking: list[Link]) -> None:
    if lacking:
        raise InputError(
            f"{len(lacking)} links of {graph.name}, such as {lacking[0][0]} to {lacking[0][1]}, "
            "have no latency, length or coordinates: set network.latency for them"
            + (f". The file has {graph.unused}" if graph.unused else "")
        )


def _load_underlay(table: Network, seed: int) -> Underlay | None:
    if table.underlay is None:
        if table.format or table.columns or table.routing != "auto":
            raise InputError("network.format, columns and routing need network.underlay")
        return None
    try:
        return load_underlay(table.underlay, seed=seed, format=table.format, columns=table.columns)
    except InputError as error:
        raise InputError(_about_the_underlay(str(error))) from None


def _about_the_underlay(message: str) -> str:
    return re.sub(r"\btopology\.(format|columns)\b", r"network.\1", message)
