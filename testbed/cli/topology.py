"""`subspan topology`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from subspan.errors import InputError
from subspan.process.terminal import JsonFlag, print_json, print_lines

_SHOWN = 12

GraphFormat = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help="The graph file's format: edges, adjacency, ..."),
]
GraphColumns = Annotated[
    str | None,
    typer.Option(
        "--columns", metavar="A,B", help="A table's two columns of nodes, by name or number."
    ),
]


def topology(
    graph: str | Path,
    *,
    source: str | None = None,
    directed: bool = False,
    orient: bool = False,
    rate_from: str | None = None,
    rate: float = 1.0,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    packets: int = 64,
    seed: int = 1,
) -> dict[str, Any]:
    """A graph's counts, and what the paper's conditions say of it with n = `packets`.

    >>> found = topology("paper:seven")
    >>> found["nodes"], found["pairs"], found["longest_path"], found["least_packets"]
    (7, 11, 4, 16)
    """
    from subspan.network import check_topology, load_topology
    from subspan.protocol import limits

    if packets < 1:
        raise InputError(f"packets must be at least 1, not {packets}")
    if not 0 < rate <= limits.PACKETS:
        raise InputError(f"rate must be above 0 and at most {limits.PACKETS}, not {rate}")
    loaded = load_topology(
        graph,
        seed=seed,
        source=source,
        directed=directed,
        orient=orient,
        rate_from=rate_from,
        rate=rate,
        format=format,
        columns=columns,
    )
    return {
        "format": 1,
        "nodes": loaded.node_count,
        "pairs": loaded.pair_count,
        "components": loaded.component_count,
        "source": loaded.source,
        "reachable": len(loaded.nodes),
        "links": len(loaded.links),
        "two_way": loaded.two_way,
        "acyclic": loaded.acyclic,
        "rates": [min(rates), max(rates)] if (rates := loaded.links.values()) else None,
        "attributes": loaded.ignored,
        "packets": packets,
        **msgspec.structs.asdict(check_topology(loaded, packets)),
        "notices": loaded.notices,
    }


def command(
    graph: Annotated[
        str, typer.Argument(metavar="GRAPH", help="A file, zoo:NAME, paper:NAME, dag:30, ...")
    ],
    source: Annotated[
        str | None, typer.Option(metavar="NODE", help="The source's id or label.")
    ] = None,
    directed: Annotated[
        bool, typer.Option("--directed", help="Read a list of edges as one-way links.")
    ] = False,
    orient: Annotated[
        bool, typer.Option("--orient", help="Point every link away from the source.")
    ] = False,
    rate_from: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that holds rates.")
    ] = None,
    rate: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiplies every link's rate.")
    ] = 1.0,
    format: GraphFormat = None,
    columns: GraphColumns = None,
    packets: Annotated[int, typer.Option(metavar="N", help="n, the packets of a generation.")] = 64,
    seed: Annotated[int, typer.Option(metavar="N", help="For a graph that is generated.")] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Read a graph and check it against the paper's conditions, without running it.

    \b
    Examples:
      subspan topology zoo:Abilene
      subspan topology my-network.graphml --source Oslo
    """
    found = topology(
        graph,
        source=source,
        directed=directed,
        orient=orient,
        rate_from=rate_from,
        rate=rate,
        format=format,
        columns=columns,
        packets=packets,
        seed=seed,
    )
    if as_json:
        print_json(found)
    else:
        print_lines([f"{heading:<14}{text}" for heading, text in _in_words(found)])


def _in_words(found: dict[str, Any]) -> list[tuple[str, str]]:
    from testbed.results.wording import counted

    shape = "one-way links, " + ("without cycles" if found["acyclic"] else "with cycles")
    graph = f"{counted(found['nodes'], 'node')}, with {counted(found['pairs'], 'pair')} joined"
    parts = f", in {found['components']} separate parts" * (found["components"] > 1)
    reach = f"{counted(found['reachable'], 'node')} and {counted(found['links'], 'link')}"
    rows = [
        ("Graph", graph + parts),
        ("Source", f"node {found['source']}, in a swarm of {reach}"),
        ("Shape", "two-way links, counted in both directions" if found["two_way"] else shape),
    ]
    if found["rates"] not in (None, [1, 1]):
        rows.append(("Rates", "from {:g} to {:g} packets a slot".format(*found["rates"])))
    if found["attributes"]:
        rows.append(("Attributes", ", ".join(found["attributes"])))
    if cuts := found["min_cuts"].values():
        span = " to ".join(f"{cut:g}" for cut in sorted({min(cuts), max(cuts)}))
        rows.append(("Min-cuts", f"the packets that can reach a peer in a slot: {span}"))
    if found["longest_path"] is not None:
        rows.append(("Longest path", f"{found['longest_path']} links"))
    if found["least_packets"] is not None:
        window = "slots {} to {}".format(*found["window"]) if found["window"] else "not assured"
        needs = "with n = {packets}; it is assured from n = {least_packets}".format(**found)
        pairs = [f"{u} and {v}" for u, v in found["unseparated"]]
        more = f", and {len(pairs) - _SHOWN} more" * (len(pairs) > _SHOWN)
        rows.append(("Steady state", f"{window} {needs}"))
        if pairs:
            alike = ", ".join(pairs[:_SHOWN]) + more
            rows.append(("Unseparated", f"inference may confuse {alike}"))
    elif not found["acyclic"]:
        rows.append(("Steady state", "the paper's bounds are for acyclic graphs; see --orient"))
    for heading, key in (("Left out", "left_out"), ("Note", "notices"), ("Warning", "warnings")):
        rows += [(heading, text) for text in found[key]]
    return rows
