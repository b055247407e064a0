"""A run's charts. Each shows a bounded sample, so that a large swarm costs no more to draw."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import altair as alt
import networkx as nx

from registrar.rewiring.clustering import clusters
from subspan.coding import distance
from subspan.network import min_cuts
from subspan.protocol.settings import Rewiring
from subspan.text import printable
from testbed.engine.timeline import Timeline
from testbed.reports.network_charts import finishing_chart, load_chart
from testbed.reports.replay import Replay
from testbed.results.network import NetworkResult
from testbed.results.stored_run import StoredRun

Item = TypeVar("Item")

_RANK_NODES = 6
_HEAT_NODES = 42
_LINKS = 40
_FAULTS = 40


class Figure(NamedTuple):
    title: str
    caption: str
    chart: Any


def figures(stored: StoredRun) -> dict[str, Figure]:
    timeline = stored.timeline
    graph: nx.DiGraph[str] = nx.DiGraph([(u, v) for u, v, _ in timeline.links])
    graph.add_node(timeline.source)
    hops = nx.single_source_shortest_path_length(graph, timeline.source)
    made = {
        **_network(stored.result.network),
        "ranks": None if timeline.tick else _ranks(timeline, hops),
        "distances": _distances(stored, hops),
        "links": _traffic(stored),
        "faults": _faults(timeline),
    }
    return {name: figure for name, figure in made.items() if figure is not None}


def _network(network: NetworkResult | None) -> dict[str, Figure]:
    if network is None:
        return {}
    caption = (
        "The share of the honest peers that have the whole file. No scheme could have brought it "
        f"to the last of them before {network.bound_seconds:.4g} s."
    )
    curve = finishing_chart({network.scheme: network.curve}, network.bound_seconds)
    made = {"finished": Figure("Peers finished over time", caption, curve)}
    if network.busiest:
        caption = "The busiest cables, each way apart. In brackets are the overlay links on each."
        made["underlay"] = Figure("Load on the underlay", caption, load_chart(network.busiest))
    return made


def _spread(items: Sequence[Item], count: int) -> list[Item]:
    if len(items) <= count:
        return list(items)
    return [items[index * (len(items) - 1) // (count - 1)] for index in range(count)]


def _ranks(timeline: Timeline, hops: dict[str, int]) -> Figure | None:
    names, n = _spread(list(hops)[1:], _RANK_NODES), timeline.packets
    if not names:
        return None
    cuts = min_cuts({(u, v): rate for u, v, rate in timeline.links}, timeline.source, names)
    ranks, filling = {name: [(0.0, 0.0)] for name in names}, set(names)
    for step in timeline.steps:
        if step.node in filling:
            ranks[step.node].append((step.slot, n if step.generation else step.rank))
            filling -= {step.node} if step.generation else set()
    values: list[dict[str, Any]] = []
    for name in names:
        start, cut = hops[name] - 1, cuts[name]
        bound = [(0.0, 0.0), (start, 0), (start + n / cut, n)]
        panel = printable(f"{name[:20]}: hops {hops[name]}, min-cut {cut:g}")
        for line, points in (("rank", _stepped(ranks[name])), ("min-cut bound", bound)):
            values += [{"node": panel, "line": line, "slot": t, "rank": r} for t, r in points]
    order = ["rank", "min-cut bound"]
    chart = alt.Chart({"values": values}, width=260, height=120).mark_line()
    encoded = chart.encode(
        x="slot:Q",
        y="rank:Q",
        color=alt.Color("line:N", sort=order, title=None),
        strokeDash=alt.StrokeDash("line:N", sort=order, legend=None),
        facet=alt.Facet(
            "node:N", columns=3, sort=list(dict.fromkeys(v["node"] for v in values)), title=None
        ),
    )
    caption = (
        "The first generation, at nodes from the nearest to the farthest. The bound is for the "
        "links at the start, at their nominal rates; rewiring or pollution can take a rank past it."
    )
    return Figure("Rank against time", caption, encoded)


def _stepped(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """A rank holds until the slot before its next change."""
    line: list[tuple[float, float]] = []
    for slot, rank in points:
        line += [(slot - 1, line[-1][1])] if line and slot - 1 > line[-1][0] else []
        line.append((slot, rank))
    return line


def _distances(stored: StoredRun, hops: dict[str, int]) -> Figure | None:
    timeline, trace = stored.timeline, stored.trace
    growth = [step.slot for step in timeline.steps if step.generation == 0]
    if trace is None or not growth or len(trace.histories) < 2:
        return None
    slot, holdings = growth[len(growth) // 3], Replay(trace)
    given = {name: index for index, names in enumerate(timeline.clusters) for name in names}
    everyone = sorted(trace.histories, key=lambda name: (given.get(name, 0), hops.get(name, 0)))
    names = _spread(everyone, _HEAT_NODES)
    spaces = {name: holdings.at(name, slot) for name in names}
    if not given:
        found = clusters(list(spaces.values()), Rewiring().cluster_distance)
        names = [names[index] for cluster in found for index in cluster]
    apart = {
        frozenset(pair): distance(*(spaces[n] for n in pair)) for pair in combinations(names, 2)
    }
    values = [
        {"x": printable(u), "y": printable(v), "d": apart.get(frozenset((u, v)), 0)}
        for u in names
        for v in names
    ]
    side, axis = 11 * len(names) + 60, alt.Axis(labelFontSize=9, labelLimit=70)
    chart = alt.Chart({"values": values}, width=side, height=side).mark_rect(aria=False)
    encoded = chart.encode(
        x=alt.X("x:N", sort=None, title=None, axis=axis),
        y=alt.Y("y:N", sort=None, title=None, axis=axis),
        color=alt.Color("d:Q", title="d_S", scale=alt.Scale(scheme="viridis")),
    )
    order = "the topology's clusters" if given else "the clusters that their subspaces form"
    caption = (
        f"d_S between {len(names)} of the {len(everyone)} peers in slot {slot}, ordered by {order} "
        "and then by hops from the source. A dark block is a group that holds much the same."
    )
    return Figure("Distances between subspaces", caption, encoded)


def _traffic(stored: StoredRun) -> Figure | None:
    rows = sorted(stored.links, key=lambda row: (-row.wasted, -row.useful))
    shown = _spread(rows, _LINKS)
    if not shown:
        return None
    values = [
        {"link": printable(f"{row.sender}→{row.receiver}"), "packets": count, "kind": kind}
        for row in shown
        for kind, count in (("useful", row.useful), ("wasted", row.wasted))
    ]
    chart = alt.Chart({"values": values}, width=min(760, 40 * len(shown)), height=180).mark_bar()
    encoded = chart.encode(
        x=alt.X("link:N", sort=None, title=None, axis=alt.Axis(labelLimit=90)),
        y="packets:Q",
        color=alt.Color("kind:N", title=None),
        order="kind:N",
    )
    delivery = stored.result.delivery
    caption = (
        f"{delivery.useful_packets:,} of {delivery.packets:,} packets raised a rank. Shown are "
        f"{len(shown)} of the {len(rows):,} links, from the most wasteful to the least."
    )
    return Figure("Useful and wasted packets", caption, encoded)


def _faults(timeline: Timeline) -> Figure | None:
    spans: list[dict[str, Any]] = []
    current: dict[object, dict[str, Any]] = {}
    for event in timeline.events:
        where = " ".join(event.nodes[:3]) or event.detail.get("process", "")
        key = event.detail.get("number", where)
        if event.kind in ("fault", "crash", "freeze", "lost", "away"):
            fault = event.detail.get("fault", {})
            if fault.get("kind") not in ("crash", "freeze"):  # those have events of their own
                what = f"{fault.get('kind', event.kind)} {where or fault.get('service', '')}"
                current[key] = {
                    "what": printable(what),
                    "from": event.slot,
                    "to": timeline.slots + 1,
                }
                spans.append(current[key])
        elif event.kind in ("fault ends", "recover", "back") and key in current:
            current.pop(key)["to"] = event.slot
    if not spans:
        return None
    chart = alt.Chart({"values": spans[:_FAULTS]}, width=660, height=alt.Step(16)).mark_bar()
    encoded = chart.encode(
        x=alt.X("from:Q", title="slot", scale=alt.Scale(domain=[0, timeline.slots + 1])),
        x2="to:Q",
        y=alt.Y("what:N", sort=None, title=None),
    )
    caption = f"When each held; {min(len(spans), _FAULTS)} of {len(spans)} are shown."
    return Figure("Faults", caption, encoded)
