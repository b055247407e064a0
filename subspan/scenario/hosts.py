"""Where each peer sits, and how fast it can send and receive."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise

import networkx as nx
from msgspec.structs import replace

from subspan.errors import InputError
from subspan.network import Topology, Underlay
from subspan.scenario.network_table import Hosts, Network, Quantity
from subspan.seeds import generator
from subspan.units import parse_bit_rate


@dataclass(frozen=True)
class Host:
    upload: float  # bit/s, or infinity
    download: float
    site: str | None  # a node of the underlay


def place_hosts(
    table: Network, topology: Topology, underlay: Underlay | None, seed: int
) -> dict[str, Host]:
    """A row of `hosts` comes before `[network]`, and that before the graph's own values."""
    rows = _deal(table.hosts, topology, seed)
    if underlay is None and any(row.at is not None for row in table.hosts):
        raise InputError("network.hosts.at names a node of the underlay: set network.underlay")
    usual_sites = _scatter(underlay, topology.nodes, seed) if underlay else {}
    sites = {row.at: underlay.resolve(row.at) for row in table.hosts if row.at and underlay}
    hosts = {}
    for name in topology.nodes:
        row = rows.get(name, Hosts())
        site = sites.get(row.at or "", usual_sites.get(name))
        limits = []
        for key in ("upload", "download"):
            own, usual = (
                bit_rate(getattr(row, key), f"hosts.{key}"),
                bit_rate(getattr(table, key), key),
            )
            in_graph = getattr(topology, key).get(name) or getattr(underlay, key, {}).get(site)
            limits.append(own or usual or in_graph or math.inf)
        hosts[name] = Host(limits[0], limits[1], site)
    return hosts


def bit_rate(value: Quantity | None, key: str) -> float | None:
    return None if value is None else parse_bit_rate(value, f"network.{key}")


def _deal(rows: Sequence[Hosts], topology: Topology, seed: int) -> dict[str, Hosts]:
    """Places and limits are dealt apart, so that each has all the nodes to share out."""
    dealt: dict[str, Hosts] = {}
    for row in rows:
        if row.share is None and row.nodes is None:
            raise InputError("each [[network.hosts]] needs either `share` or `nodes`, or both")
        bit_rate(row.upload, "hosts.upload")
        bit_rate(row.download, "hosts.download")
        for name in _named(row, topology):
            dealt[name] = _merged(row, dealt.get(name))
    size = len(topology.nodes)
    for placing in (True, False):
        shares = [row for row in rows if row.share and (row.at is not None) == placing]
        if sum(row.share or 0 for row in shares) > 1 + 1e-6:
            what = "with" if placing else "without"
            raise InputError(f"the shares of [[network.hosts]] {what} `at` add up to more than 1")
        counted = {name for row in shares for name in _named(row, topology)}
        order = generator(seed, "hosts", int(placing)).permutation(size)
        nodes = [name for index in order if (name := topology.nodes[index]) not in counted]
        free = iter(sorted(nodes, key=lambda name: _is_set(dealt.get(name), placing)))
        for row, count in zip(shares, _counts([r.share or 0 for r in shares], size), strict=True):
            for name in islice(free, max(0, count - len(_named(row, topology)))):
                dealt[name] = _merged(dealt.get(name, Hosts()), row)
    return dealt


def _named(row: Hosts, topology: Topology) -> set[str]:
    """The word `source` is the source, unless the graph has a node of that name."""
    names = set(row.nodes or ())
    if "source" in names and "source" not in (*topology.nodes, *topology.labels.values()):
        names = names - {"source"} | {topology.source}
    return set(map(topology.resolve, sorted(names)))


def _counts(shares: Iterable[float], size: int) -> list[int]:
    """Rounded so that shares that add up to 1 leave nobody over.

    >>> _counts([1 / 3] * 3, 10)
    [3, 4, 3]
    """
    ends = [round(done * size) for done in accumulate(shares, initial=0.0)]
    return [last - first for first, last in pairwise(ends)]


def _is_set(row: Hosts | None, placing: bool) -> bool:
    return row is not None and bool(row.at if placing else row.upload or row.download)


def _merged(first: Hosts, second: Hosts | None) -> Hosts:
    keys = [key for key in ("upload", "download", "at") if getattr(first, key) is None]
    return replace(first, **{key: getattr(second, key, None) for key in keys})


def _scatter(underlay: Underlay, nodes: Sequence[str], seed: int) -> dict[str, str]:
    """By the underlay's shares, or evenly over its largest part that has routes both ways."""
    sites = _seats(underlay.shares, len(nodes)) if underlay.shares else _joined_sites(underlay)
    order = generator(seed, "sites").permutation(len(sites))
    return {name: sites[order[index % len(sites)]] for index, name in enumerate(nodes)}


def _seats(shares: dict[str, float], size: int) -> list[str]:
    counts = zip(shares, _counts(shares.values(), size), strict=True)
    return [site for site, count in counts for _ in range(count)]


def _joined_sites(underlay: Underlay) -> list[str]:
    graph: nx.DiGraph[str] = nx.DiGraph(underlay.links)
    graph.add_nodes_from(underlay.nodes)
    parts = nx.strongly_connected_components(graph)
    part = max(parts, key=lambda each: (len(each.intersection(underlay.sites)), min(each)))
    return [site for site in underlay.sites if site in part]
