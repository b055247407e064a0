"""Node-link JSON, as networkx and D3 write it, with its edges under `links` or `edges`."""

import json
from typing import Any

from subspan.network.draft import Draft

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))


def read_node_link(text: str, draft: Draft) -> None:
    data = _parse(text, draft)
    keys = [key for key in ("links", "edges") if key in data] if isinstance(data, dict) else []
    if len(keys) > 1:
        keys = [key for key in keys if data[key]] or keys[:1]
    if len(keys) != 1:
        raise draft.error(None, f"this seems to be {_what_else(data)}")
    nodes, edges = data.get("nodes", []), data[keys[0]]
    directed = data.get("directed", draft.directed)
    if not (isinstance(nodes, list) and isinstance(edges, list) and directed in (True, False)):
        raise draft.error(None, f"nodes and {keys[0]} must be lists, and directed true or false")
    names = []
    for index, node in enumerate(nodes):
        attributes = node if isinstance(node, dict) else {"id": node}
        names.append(_name(draft, attributes.get("id", attributes.get("name", index))))
        draft.declare(names[-1], attributes)
    ends = [_ends(draft, edge, f"{keys[0]}[{index}]") for index, edge in enumerate(edges)]
    every = [end for pair in ends for end in pair]
    by_position = all(type(end) is int and 0 <= end < len(names) for end in every) and any(
        str(end) not in draft.nodes for end in every
    )
    if by_position:
        draft.notices.append("edges name nodes by their place in the list, not by id")
    for edge, pair in zip(edges, ends, strict=True):
        u, v = (names[end] if by_position else _name(draft, end) for end in pair)
        draft.edge_with(u, v, bool(directed), edge if isinstance(edge, dict) else {})


def _parse(text: str, draft: Draft) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        more = "; JSON Lines, such as a trace, is no graph" * (error.msg == "Extra data")
        raise draft.error(error.lineno, f"not valid JSON: {error.msg}{more}") from None
    except ValueError as error:
        raise draft.error(None, f"not valid JSON: {error}") from None
    except RecursionError:
        raise draft.error(None, "nested too deeply for a graph") from None


def _what_else(data: Any) -> str:
    if isinstance(data, list):
        return "a JSON array, such as a matrix; a graph is an object with nodes and links"
    for key, what in (("elements", "Cytoscape"), ("adjacency", "adjacency"), ("features", "Geo")):
        if isinstance(data, dict) and key in data:
            return f"{what} JSON; save it as node-link JSON or GraphML"
    return "JSON without exactly one of `links` and `edges`, so not a node-link graph"


def _ends(draft: Draft, edge: Any, place: str) -> tuple[Any, Any]:
    if isinstance(edge, list) and len(edge) >= 2:
        return edge[0], edge[1]
    for source, target in _ENDS:
        if isinstance(edge, dict) and source in edge and target in edge:
            return edge[source], edge[target]
    raise draft.error(None, f"{place} has no source and target")


def _name(draft: Draft, value: Any) -> str:
    if isinstance(value, dict):  # D3 puts the node itself at an edge's end
        value = value.get("id", value.get("name"))
    if value is None or isinstance(value, dict):
        raise draft.error(None, "a node's id, or an end of an edge, is null")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return value.strip() if isinstance(value, str) else json.dumps(value)
