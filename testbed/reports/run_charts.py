"""A run's charts. Each shows a bounded sample, so that a large swarm costs no more to draw."""

from collections.abc import Sequence, Sized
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
from testbed.reports.charts import PALETTE
from testbed.reports.network_charts import bytes_chart, finishing_chart, load_chart, messages_chart
from testbed.reports.replay import Replay
from testbed.results.network import NetworkResult
from testbed.results.result import Result
from testbed.results.stored_run import StoredRun
from testbed.results.wording import counted, seconds_in_words, size_in_words

Item = TypeVar("Item")

_RANK_NODES = 6
_HEAT_NODES = 36
_LINKS = 16
_FAULTS = 24
_BELOW = alt.Legend(orient="bottom")


class Figure(NamedTuple):
    title: str
    caption: str
    chart: Any


def figures(stored: StoredRun) -> dict[str, Figure]:
    timeline = stored.timeline
    graph: nx.DiGraph[str] = nx.DiGraph([(u, v) for u, v, _ in timeline.links])
    first = timeline.messages[0].publisher if timeline.messages else timeline.source
    graph.add_node(first)
    hops = nx.single_source_shortest_path_length(graph, first)
    made = {
        **_network(stored.result.network),
        "bytes": _bytes(stored.result),
        "ranks": None if timeline.tick else _ranks(timeline, hops),
        "distances": _distances(stored, hops),
        "links": _traffic(stored),
        "faults": _faults(timeline),
    }
    return {name: figure for name, figure in made.items() if figure is not None}


def _network(network: NetworkResult | None) -> dict[str, Figure]:
    if network is None:
        return {}
    curves, bound = {network.scheme: network.curve}, network.bound_seconds
    best = f"No scheme could have finished before {seconds_in_words(bound)}, the dashed line."
    if len(network.messages) > 1:
        caption = (
            "A delivery is one message reaching one honest peer, timed from the message's "
            f"publication. {best}"
        )
        curve = finishing_chart(curves, bound, 420, "deliveries")
        each = "How long each message took to spread, from its publication."
        made = {
            "finished": Figure("Deliveries over time", caption, curve),
            "messages": Figure("Message by message", each, messages_chart(network.messages)),
        }
    else:
        caption = f"The share of the honest peers that have all of it. {best}"
        curve = finishing_chart(curves, bound, 420)
        made = {"finished": Figure("Peers finished over time", caption, curve)}
    if network.busiest:
        caption = "The busiest cables or paths, each direction on its own."
        made["underlay"] = Figure("Load on the underlay", caption, load_chart(network.busiest))
    return made


def _bytes(result: Result) -> Figure | None:
    """Why the share of the bytes that was useful is below that of the packets."""
    network, delivery = result.network, result.delivery
    if network is None or not delivery.useful_packets:
        return None
    carried = network.bytes_useful * delivery.packets // delivery.useful_packets
    parts = {
        "new data": network.bytes_useful,
        "duplicates": carried - network.bytes_useful,
        "overhead": max(0, network.bytes_sent - carried),
    }
    caption = (
        f"Peers sent {size_in_words(network.bytes_sent)}. Of the packets that arrived, "
        f"{delivery.useful_packets / delivery.packets:.0%} brought new data. That is a smaller "
        "share of the bytes because of overhead: headers, coding vectors, control messages, "
        "and packets that were lost or still on their way."
    )
    return Figure("Where the bytes went", caption, bytes_chart(parts))


def _spread(items: Sequence[Item], count: int) -> list[Item]:
    if len(items) <= count:
        return list(items)
    return [items[index * (len(items) - 1) // (count - 1)] for index in range(count)]


def _sample(shown: Sized, every: Sized) -> str:
    return f"{len(shown)} of the {len(every):,}" if len(shown) < len(every) else f"all {len(every)}"


def _ranks(timeline: Timeline, hops: dict[str, int]) -> Figure | None:
    names, n = _spread(list(hops)[1:], _RANK_NODES), timeline.packets
    if not names:
        return None
    cuts = min_cuts({(u, v): rate for u, v, rate in timeline.links}, next(iter(hops)), names)
    ranks, filling = {name: [(0.0, 0.0)] for name in names}, set(names)
    for step in timeline.steps:
        if step.node in filling:
            ranks[step.node].append((step.slot, n if step.generation else step.rank))
            filling -= {step.node} if step.generation else set()
    values: list[dict[str, Any]] = []
    for name in names:
        start, cut = hops[name] - 1, cuts[name]
        bound = [(0.0, 0.0), (start, 0), (start + n / cut, n)]
        panel = printable(f"{name[:12]}: {counted(hops[name], 'hop')}, min-cut {cut:.3g}")
        for line, points in (("rank", _stepped(ranks[name])), ("min-cut bound", bound)):
            values += [{"node": panel, "line": line, "slot": t, "rank": r} for t, r in points]
    order = ["rank", "min-cut bound"]
    chart = alt.Chart({"values": values}, width=190, height=80).mark_line()
    encoded = chart.encode(
        x=alt.X("slot:Q", axis=alt.Axis(tickCount=4)),
        y=alt.Y("rank:Q", axis=alt.Axis(tickCount=3)),
        color=alt.Color("line:N", sort=order, title=None, legend=_BELOW),
        strokeDash=alt.StrokeDash("line:N", sort=order, legend=None),
        facet=alt.Facet(
            "node:N", columns=2, sort=list(dict.fromkeys(v["node"] for v in values)), title=None
        ),
    )
    caption = (
        "A peer's rank is how many independent packets of the first generation it holds. The "
        "peers go from the nearest to the farthest. The dashed line is the most that the links at "
        "the start could bring; rewiring or pollution can take a rank past it."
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
    side, axis = max(140, 12 * len(names)), alt.Axis(labelFontSize=9, labelLimit=50)
    chart = alt.Chart({"values": values}, width=side, height=side).mark_rect(aria=False)
    encoded = chart.encode(
        x=alt.X("x:N", sort=None, title=None, axis=axis),
        y=alt.Y("y:N", sort=None, title=None, axis=axis),
        color=alt.Color("d:Q", title="distance", scale=alt.Scale(scheme="viridis"), legend=_BELOW),
    )
    when = f"after {seconds_in_words(slot * timeline.tick)}" if timeline.tick else f"in slot {slot}"
    order = "the topology's clusters" if given else "the clusters that their subspaces form"
    caption = (
        f"How much the holdings of {_sample(names, everyone)} peers differed {when} "
        f"(the paper's d_S). They are ordered by {order}, and then by hops from the source. "
        "A dark block is a group that holds much the same."
    )
    return Figure("Distances between subspaces", caption, encoded)


def _traffic(stored: StoredRun) -> Figure | None:
    rows = sorted(stored.links, key=lambda row: (-row.wasted, -row.useful))
    shown = _spread(rows, _LINKS)
    if not shown:
        return None
    values = [
        {"link": printable(f"{row.sender} to {row.receiver}"), "packets": count, "kind": kind}
        for row in shown
        for kind, count in (("new", row.useful), ("wasted", row.wasted))
    ]
    most = max(row.useful + row.wasted for row in shown)
    chart = alt.Chart({"values": values}, width=340, height=alt.Step(16)).mark_bar()
    encoded = chart.encode(
        x=alt.X("packets:Q", axis=alt.Axis(tickCount=min(5, most))),
        y=alt.Y("link:N", sort=None, title=None, axis=alt.Axis(labelLimit=120)),
        color=alt.Color("kind:N", title=None, legend=_BELOW),
        order="kind:N",
    )
    delivery = stored.result.delivery
    caption = (
        f"{delivery.useful_packets:,} of {delivery.packets:,} packets brought their receiver "
        f"something new. Shown are {_sample(shown, rows)} links, from the most wasteful "
        "to the least."
    )
    return Figure("New and wasted packets", caption, encoded)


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
    unit, title = (timeline.tick, "seconds") if timeline.tick else (1, "slot")
    values = [span | {end: span[end] * unit for end in ("from", "to")} for span in spans[:_FAULTS]]
    scale = alt.Scale(domain=[0, (timeline.slots + 1) * unit])
    chart = alt.Chart({"values": values}, width=320, height=alt.Step(16)).mark_bar(color=PALETTE[0])
    encoded = chart.encode(
        x=alt.X("from:Q", title=title, scale=scale, axis=alt.Axis(tickCount=5)),
        x2="to:Q",
        y=alt.Y("what:N", sort=None, title=None),
    )
    caption = "When each fault was in force."
    caption += f" These are the first {_FAULTS} of {len(spans):,}." * (len(spans) > _FAULTS)
    return Figure("Faults", caption, encoded)
