"""An inferred topology as GraphML, for Gephi, yEd, networkx or `subspan run --topology`."""

from os import PathLike

from controller.inference.answers import Inference
from subspan.errors import InputError
from subspan.text import printable


def write_graphml(inference: Inference, source: str, path: str | PathLike[str]) -> None:
    """One edge for each sure answer. A node's `unsure_ports` counts the links left out."""
    import networkx as nx

    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(method=inference.method, source=printable(source))
    names = {name for each in inference.answers for name in (each.node, *each.candidates)}
    graph.add_nodes_from(map(printable, [source, *sorted(names)]), unsure_ports=0)
    for number, each in enumerate(inference.answers):
        if not each.sure:
            graph.nodes[printable(each.node)]["unsure_ports"] += 1
            continue
        latency = {} if each.latency is None else {"latency": f"{each.latency * 1000:.6g} ms"}
        graph.add_edge(
            printable(each.candidates[0]),
            printable(each.node),
            key=f"e{number}",
            port=each.port,
            packets=each.packets,
            rate=each.rate,
            error_bound=each.error_bound,
            alive=" ".join(f"{first}-{last}" for first, last in each.alive),
            **latency,
        )
    try:
        nx.write_graphml(graph, path, named_key_ids=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
