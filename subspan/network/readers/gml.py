"""GML: keys and values, in nested lists."""

import html
import re
from collections.abc import Iterator
from html.entities import html5
from typing import Any

from subspan.network.draft import Draft

_TOKEN = re.compile(r'#.*|\n|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z0-9]{2,32});")
_INTEGER = re.compile(r"([+-]?[0-9]{1,30})(\.0*)?")
_OF_SHADOW = {"host_bandwidth_up", "host_bandwidth_down", "bandwidth_up", "bandwidth_down"}


class _Bare(str):
    """A value that had no quotation marks: a number."""


def read_gml(text: str, draft: Draft, *, shadow: bool = False) -> None:
    spellings: dict[int | str, str] = {}  # 001 and 1 are one id, which keeps its first spelling
    open_lists: list[tuple[str, int, dict[str, Any]]] = [("", 1, {})]
    edges: list[tuple[dict[str, Any], int]] = []  # `directed` may come after them
    graph: dict[str, Any] | None = None
    tokens = _tokens(text, draft)
    for token, line in tokens:
        if token == "]":
            if len(open_lists) == 1:
                raise draft.error(line, "a ] closes nothing")
            key, start, values = open_lists.pop()
            path = [*(outer for outer, _, _ in open_lists[1:]), key]
            if path == ["graph", "node"]:
                name = _need(draft, values, "id", start)
                for key in _OF_SHADOW.intersection(values):
                    if not isinstance(values[key], _Bare) and values[key].isdigit():
                        values[key] += " bit"
                draft.declare(spellings.setdefault(_identity(name), str(name)), values, start)
                shadow = shadow or not _OF_SHADOW.isdisjoint(values)
            elif path == ["graph", "edge"]:
                draft.make_room(len(edges) + 1, start)
                edges.append((values, start))
            elif path == ["graph"]:
                if graph is not None:
                    raise draft.error(start, "a second graph; keep one in the file")
                graph = values
            continue
        value, _ = next(tokens, ("]", line))
        if not (token[0].isalpha() or token[0] == "_") or value == "]":
            raise draft.error(line, f"expected a GML key and its value at {token[:40]!r}")
        if value == "[":
            draft.check_nesting(len(open_lists), line)
            open_lists.append((token.lower(), line, {}))
        else:
            key = (
                token.lower() if token.lower() in ("id", "source", "target", "directed") else token
            )
            open_lists[-1][2].setdefault(key, _value(value))
    if len(open_lists) > 1:
        raise draft.error(open_lists[-1][1], "this [ is never closed; is the file cut short?")
    directed = (graph or {}).get("directed", "0").lower() in ("1", "true")
    # Shadow's times are strings, which with no unit are seconds. A number is somebody else's.
    if shadow and not any(isinstance(values.get("latency"), _Bare) for values, _ in edges):
        draft.attributes.units = {"latency": "s", "jitter": "s"}
    if shadow:
        draft.measured = False  # unless its settings say otherwise
        draft.attributes.units["loss"] = "share"
    for values, line in edges:
        ends = _need(draft, values, "source", line), _need(draft, values, "target", line)
        u, v = (
            str(end) if end in draft.nodes else spellings.setdefault(_identity(end), str(end))
            for end in ends
        )
        draft.edge_with(u, v, directed, values, line)
    if shadow and any(values.get("jitter") for values in draft.attributes.of_links.values()):
        draft.notices.append("Shadow ignores the edges' jitter, but [network] applies it")


def _value(token: str) -> str:
    """Only a whole entity, with its semicolon, is one: `R&D&copy=1` has none."""
    if token[0] != '"':
        return _Bare(token)
    return _ENTITY.sub(_character, token[1:-1]).strip()


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0]) if entity[1][0] == "#" else html5.get(entity[0][1:], entity[0])


def _identity(name: str) -> int | str:
    match = _INTEGER.fullmatch(name) if isinstance(name, _Bare) else None
    return int(match[1]) if match else name


def _tokens(text: str, draft: Draft) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise draft.error(line, "this quotation mark is never closed")
        if token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def _need(draft: Draft, values: dict[str, Any], key: str, line: int) -> str:
    if key not in values:
        raise draft.error(line, f"this {'node' if key == 'id' else 'edge'} has no {key}")
    name: str = values[key]
    return name
