"""Node-link JSON, as networkx, D3 and lnd write it, with its edges under `links` or `edges`."""

import json
import re
from functools import lru_cache
from itertools import islice
from typing import Any

from subspan.network.draft import Draft
from subspan.network.readers.header import described_ends, named_ends
from subspan.network.readers.places import read_places

_LISTS = ("links", "edges")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"), ("a", "b"))
_ID = re.compile(r"(?i)_?(node_?)?(id|name|num|number|key|pub_?key|index|idx|uid|uuid)")


def read_node_link(text: str, draft: Draft) -> None:
    data = _parse(text, draft)
    if isinstance(data, dict) and isinstance(data.get("graph"), dict) and not _lists(data):
        data = data["graph"]  # as in the JSON Graph Format
    first = data[0] if isinstance(data, list) and data else None
    if isinstance(first, dict) and _end_keys(tuple(first), tuple(draft.columns)):
        data, draft.is_table = {"edges": data}, True  # a table, as one record a row
    keys = _lists(data)
    if not keys and read_places(data, draft):
        return
    if len(keys) != 1:
        raise draft.error(None, f"this seems to be {_what_else(data)}")
    nodes, edges = data.get("nodes", []), data[keys[0]]
    if isinstance(nodes, dict):
        nodes = [{**(n if isinstance(n, dict) else {}), "id": key} for key, n in nodes.items()]
    directed = data.get("directed", draft.directed)
    if not (isinstance(nodes, list) and isinstance(edges, list) and directed in (True, False)):
        raise draft.error(None, f"nodes and {keys[0]} must be lists, and directed true or false")
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    ends = [_ends(draft, edge, f"{keys[0]}[{index}]") for index, edge in enumerate(edges)]
    names, by_position = _names(nodes, [end for pair in ends for end in pair], draft)
    for name, node in zip(names, nodes, strict=True):
        draft.declare(name, node)
    if by_position:
        draft.notices.append("edges name nodes by their place in the list, not by id")
    for edge, pair in zip(edges, ends, strict=True):
        u, v = (names[end] if by_position else _name(draft, end) for end in pair)
        draft.edge_with(u, v, bool(directed), _attributes(edge, draft))


def _attributes(edge: dict[str, Any] | list[Any], draft: Draft) -> dict[str, Any]:
    if isinstance(edge, dict):
        ends = _end_keys(tuple(edge), tuple(draft.columns)) or ()
        return {key: value for key, value in edge.items() if key not in ends}
    if len(edge) > 2 and isinstance(edge[2], dict):
        return edge[2]
    return {str(place): value for place, value in enumerate(edge[2:], 3)}


def _lists(data: Any) -> list[str]:
    keys = [key for key in _LISTS if key in data] if isinstance(data, dict) else []
    return ([key for key in keys if data[key]] or keys[:1]) if len(keys) > 1 else keys


def _names(nodes: list[dict[str, Any]], ends: list[Any], draft: Draft) -> tuple[list[str], bool]:
    """The nodes' ids, under whichever key the edges use, and whether they use places instead."""
    usual = [_name(draft, n.get("id", n.get("name", index))) for index, n in enumerate(nodes)]
    places = [str(index) for index in range(len(nodes))]
    wanted = {_name(draft, end) for end in ends}
    if not nodes or (wanted <= set(usual) and ("id" in nodes[0] or "name" in nodes[0])):
        return usual, False
    may_be_places = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    found: dict[str, list[str]] = {}
    for key in islice(nodes[0], 100):
        if all(type(node.get(key)) in (str, int, float) for node in nodes):
            names = [_name(draft, node[key]) for node in nodes]
            is_likely = _ID.fullmatch(key) or not may_be_places
            if is_likely and len(set(names)) == len(names):
                found[key] = names
    best = max(found, key=lambda k: (len(wanted & {*found[k]}), bool(_ID.fullmatch(k))), default="")
    matched = len(wanted.intersection(found.get(best, ())))
    if may_be_places and (matched < len(wanted) or found.get(best) in (None, places)):
        return usual, not wanted <= set(usual)
    if matched == len(wanted) or matched > len(wanted & set(usual)):
        return found[best], False
    if not ("id" in nodes[0] or "name" in nodes[0] or wanted <= set(usual)):
        raise draft.error(None, f"no key of the nodes ({_keys(nodes[0])}) has the edges' ends")
    return usual, False


def _keys(item: Any) -> str:
    return ", ".join(list(item)[:8])[:120] if isinstance(item, dict) and item else "none"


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
        return (
            "a JSON array, such as a matrix; put it in an object, under `edges` or beside a list "
            "of the places' names"
        )
    for key, what in (("elements", "Cytoscape"), ("adjacency", "adjacency"), ("features", "Geo")):
        if isinstance(data, dict) and key in data:
            return f"{what} JSON; save it as node-link JSON or GraphML"
    return (
        f"JSON with the keys {_keys(data)}; a graph has `nodes`, and one of `links` and `edges`, "
        "and a table has for each place its latencies to the others"
    )


def _ends(draft: Draft, edge: Any, place: str) -> tuple[Any, Any]:
    if isinstance(edge, list) and len(edge) >= 2:
        return edge[0], edge[1]
    pair = _end_keys(tuple(edge), tuple(draft.columns)) if isinstance(edge, dict) else None
    if pair is None:
        raise draft.error(
            None,
            f"{place} has no {' and '.join(draft.columns) or 'source and target'}, but the keys "
            f"{_keys(edge)}: --columns (topology.columns) can name its two ends",
        )
    return edge[pair[0]], edge[pair[1]]


@lru_cache(maxsize=64)
def _end_keys(keys: tuple[str, ...], chosen: tuple[str, ...]) -> tuple[str, ...] | None:
    for pair in [chosen] if chosen else _ENDS:
        if len(pair) == 2 and set(pair) <= set(keys):
            return pair
    ends = None if chosen else named_ends(list(keys)) or described_ends(list(keys))
    return (keys[ends[0]], keys[ends[1]]) if ends else None


def _name(draft: Draft, value: Any) -> str:
    if isinstance(value, dict):  # D3 puts the node itself at an edge's end
        value = value.get("id", value.get("name"))
    if value is None or isinstance(value, dict):
        raise draft.error(None, "a node's id, or an end of an edge, is null")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return value.strip() if isinstance(value, str) else json.dumps(value)
