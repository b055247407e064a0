"""From what a user names to the Topology that runs."""

import re
from collections.abc import Iterable
from pathlib import Path

from subspan.errors import InputError, suggestion
from subspan.network.built_in import COLLECTIONS, paper_figure, real_network
from subspan.network.draft import Draft
from subspan.network.generators import GENERATORS, generate
from subspan.network.physical import Link
from subspan.network.readers import read_graph
from subspan.network.topology import Topology, find_node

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
) -> Topology:
    """Read or make a graph. The arguments are the keys of a scenario's `[topology]`.

    >>> topology = load_topology("paper:tree")
    >>> topology.source, list(topology.links)
    ('S', [('S', 'A'), ('A', 'B'), ('A', 'C')])
    """
    draft = Draft(str(graph), directed=directed, rate_from=rate_from)
    _fill(draft, seed)
    draft.finish()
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
        positions=draft.positions,
        clusters=draft.clusters,
        assigned=draft.assigned,
        physical=draft.physical,
        set_aside=set_aside,
        notices=draft.notices,
        node_count=len(everyone),
        pair_count=pairs,
        component_count=len(parts),
    )


def _fill(draft: Draft, seed: int) -> None:
    match = re.fullmatch(r"(\w{2,}):(.*)", draft.name)
    if match is None or Path(draft.name).is_file():
        read_graph(Path(draft.name), draft)
        return
    kind, argument = match.groups()
    if kind in GENERATORS:
        generate(draft, kind, argument, seed)
    elif kind in COLLECTIONS:
        real_network(draft, kind, argument)
    elif kind == "paper":
        paper_figure(draft, argument, seed)
    else:
        kinds = [*COLLECTIONS, "paper", *GENERATORS]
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
