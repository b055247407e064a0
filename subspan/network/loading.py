"""From what a user names to the Topology that runs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from subspan.errors import InputError, suggestion
from subspan.network.built_in import COLLECTIONS, five_regions, paper_figure, real_network
from subspan.network.columns import Columns
from subspan.network.draft import Draft
from subspan.network.generators import KINDS, generate
from subspan.network.physical import Link
from subspan.network.plausibility import doubt_of_unit, other_doubts
from subspan.network.readers import read_graph
from subspan.network.topology import Properties, Topology, Underlay, find_node

Adjacency = dict[str, list[str]]


def load_topology(
    graph: str | Path,
    *,
    seed: int = 1,
    source: str | None = None,
    directed: bool = False,
    orient: bool = False,
    two_way: bool = False,
    rate_from: str | None = None,
    rate: float = 1.0,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    timed: bool = False,
) -> Topology:
    """Read or make a graph. The arguments are the keys of a scenario's `[topology]`.

    `timed` says that latencies and bandwidths will be used: one that cannot be read is an error.

    >>> topology = load_topology("paper:tree")
    >>> topology.source, list(topology.links)
    ('S', [('S', 'A'), ('A', 'B'), ('A', 'C')])
    """
    draft = Draft(str(graph), directed=directed, rate_from=rate_from, columns=Columns(columns))
    _fill(draft, seed, format)
    draft.finish(rate)
    if timed:
        _check_attributes(draft)
    if orient and (two_way or draft.assigned):
        raise InputError("topology.orient does not go with a graph that must be two-way")
    links, everyone = draft.links, list(draft.nodes)
    # Each pass over a large graph misses the processor's caches at every link, so there are few.
    lacking = [(v, u) for u, v in links if (v, u) not in links]
    pairs = (len(links) + len(lacking)) // 2
    onward = _adjacency(everyone, [*links, *lacking])
    parts = [everyone] if draft.assigned else _components(onward)
    if source is None:
        source = max(parts, key=len)[0]
    source = find_node(source, everyone, draft.labels, draft.name)
    if two_way:
        links = {(v, u): rate for (u, v), rate in links.items()} | links
    elif lacking:
        onward = _adjacency(everyone, links)
    if draft.assigned:
        reached = everyone
    else:
        known = [] if lacking else [part for part in parts if part[0] == source]
        reached = known[0] if known else _breadth_first(source, onward)
    place = {name: index for index, name in enumerate(reached)}
    if orient or len(place) < len(everyone):
        links = {
            (u, v): rate
            for (u, v), rate in links.items()
            if u in place and (not orient or place[u] < place[v])
        }
    nodes = [name for name in everyone if name in place]
    if set_aside := [name for name in everyone if name not in place]:
        draft.notices.append(f"nodes set aside, as {source} cannot reach them: {len(set_aside)}")
    mirrored = not (lacking or orient) or all((v, u) in links for u, v in links)
    both_ways = draft.assigned or (bool(links) and mirrored)
    return Topology(
        name=Path(draft.name).name,
        nodes=nodes,
        source=source,
        links=links,
        two_way=both_ways,
        acyclic=not both_ways and _is_acyclic(nodes, links),
        labels=draft.labels,
        clusters=draft.clusters,
        assigned=draft.assigned,
        physical=draft.physical,
        set_aside=set_aside,
        notices=draft.notices,
        node_count=len(everyone),
        pair_count=pairs,
        component_count=len(parts),
        ignored=[] if timed else _not_rates(draft.attributes.names, draft),
        **_properties(draft, nodes, links, timed),
    )


def load_underlay(
    graph: str | Path,
    *,
    seed: int = 1,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
) -> Underlay:
    """Read or make a graph whole. Links are two-way unless a file says otherwise.

    >>> underlay = load_underlay("sndlib:polska")
    >>> underlay.kilometres((underlay.resolve("Gdansk"), underlay.resolve("Warsaw")))
    273.93
    """
    draft = Draft(str(graph), columns=Columns(columns, "network"))
    _fill(draft, seed, format)
    draft.finish(as_underlay=True)
    _check_attributes(draft)
    if draft.assigned:
        raise InputError(f"{draft.name} has no links, so it cannot be an underlay")
    nodes, either_way = list(draft.nodes), draft.links | {(v, u): 1.0 for u, v in draft.links}
    links = either_way if _built_in(draft.name) else draft.links
    has_cables = any(kind.startswith("Seacable") for kind in draft.kinds.values())
    cities = [name for name in nodes if has_cables and draft.kinds.get(name) == "City"]
    return Underlay(
        name=Path(draft.name).name,
        nodes=nodes,
        links=list(links),
        sites=cities or nodes,
        parts=sorted(_components(_adjacency(nodes, either_way)), key=len, reverse=True),
        labels=draft.labels,
        notices=draft.notices,
        measured=_seems_measured(draft) if draft.measured is None else draft.measured,
        shares=draft.shares,
        spread=draft.spread,
        **_properties(draft, nodes, links, timed=True),
    )


def _seems_measured(draft: Draft) -> bool:
    """A ping covers a whole path. And nobody lays a cable between every two places."""
    stated, size = draft.attributes.of_links, len(draft.nodes)
    if draft.attributes.has_round_trips:
        return True
    if any("bandwidth" in values for values in stated.values()):
        return False
    timed = sum("latency" in stated.get(link, ()) for link in draft.links)
    may_be_a_ring = size < 4 and draft.edge_count <= size
    return not may_be_a_ring and timed >= 0.9 * size * (size - 1)


def _not_rates(names: Iterable[str], draft: Draft) -> list[str]:
    """A column that gives the rates is used, whatever unit follows its name."""
    return [
        n for n in names if draft.rate_key not in (n.lower(), re.split(r" *[(\[]", n.lower())[0])
    ]


def _check_attributes(draft: Draft) -> None:
    if draft.attributes.problem is not None:
        raise draft.error(*draft.attributes.problem)


def _properties(
    draft: Draft, nodes: list[str], links: dict[Link, float], timed: bool
) -> dict[str, Any]:
    """The fields of `Properties`. A link that the file lacks is like its opposite."""
    found = Properties(positions=draft.positions)
    of_links, of_nodes = draft.attributes.of_links, draft.attributes.of_nodes
    for u, v in [*links, *((node, node) for node in nodes)] if of_links else ():
        stated = (u, v) if (u, v) in draft.links else (v, u)
        for quantity, value in of_links.get(stated, {}).items():
            getattr(found, quantity)[u, v] = value
    for node in nodes if of_nodes else ():
        for quantity, value in of_nodes.get(node, {}).items():
            getattr(found, quantity)[node] = value
    unused = _unused(draft) if timed or draft.is_table else None
    doubt = doubt_of_unit(found, draft)
    draft.notices += filter(None, (unused, doubt, *other_doubts(found, draft)))
    return vars(found) | {"unused": unused, "doubt": doubt}


def _unused(draft: Draft) -> str | None:
    if not (names := _not_rates(draft.attributes.unused, draft)):
        return None
    listed = ", ".join(f"column {n}" if n.isdigit() else n[:40] for n in names[:30])
    notice = f"numbers that were ignored: {listed}{', and more' * (len(names) > 30)}"
    if "latency" in next(iter(draft.attributes.of_links.values()), ()):
        return notice
    likely = min(names, key=lambda name: not re.search("(?i)avg|mean|median|p50", name))
    advice = draft.attributes.columns.advice(f"{likely[:40]}=rtt_ms")
    return f"{notice}. If a column holds round trips in ms, for example, say so with {advice}"


def _built_in(name: str) -> re.Match[str] | None:
    match = re.fullmatch(r"(\w{2,}):(.*)", name)
    return match if match and not Path(name).is_file() else None


def _fill(draft: Draft, seed: int, format: str | None) -> None:
    if (match := _built_in(draft.name)) is None:
        read_graph(Path(draft.name), draft, format)
        return
    if format or draft.attributes.columns.is_given:
        raise InputError(f"a format and columns are for files, and {draft.name} is none")
    kind, argument = match.groups()
    if kind in KINDS:
        generate(draft, kind, argument, seed)
    elif kind in COLLECTIONS:
        real_network(draft, kind, argument)
    elif kind == "paper":
        paper_figure(draft, argument, seed)
    elif kind == "regions":
        five_regions(draft, argument)
    else:
        kinds = [*COLLECTIONS, "paper", "regions", *KINDS]
        hint = suggestion(kind, kinds) or f"; choose from {', '.join(kinds)}"
        raise InputError(f"{draft.name} is no file, and {kind!r} no kind of graph{hint}")


# Plain lists and dicts: a networkx graph of a million edges would take a gigabyte more.


def _adjacency(nodes: list[str], links: Iterable[Link]) -> Adjacency:
    onward: Adjacency = {name: [] for name in nodes}
    for u, v in links:
        onward[u].append(v)
    return onward


def _breadth_first(start: str, onward: Adjacency) -> list[str]:
    order, seen = [start], {start}
    for node in order:
        for other in onward[node]:
            if other not in seen:
                seen.add(other)
                order.append(other)
    return order


def _components(either_way: Adjacency) -> list[list[str]]:
    """Each starts with its first node."""
    parts, seen = [], set[str]()
    for name in either_way:
        if name not in seen:
            parts.append(_breadth_first(name, either_way))
            seen.update(parts[-1])
    return parts


def _is_acyclic(nodes: list[str], links: dict[Link, float]) -> bool:
    onward, parents = _adjacency(nodes, links), dict.fromkeys(nodes, 0)
    for _, child in links:
        parents[child] += 1
    order = [name for name in nodes if not parents[name]]
    for node in order:
        for child in onward[node]:
            parents[child] -= 1
            if not parents[child]:
                order.append(child)
    return len(order) == len(nodes)
