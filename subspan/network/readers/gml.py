"""GML: keys and values, in nested lists."""

import html
import re
from collections.abc import Iterator
from typing import Any

from subspan.network.draft import Draft

_TOKEN = re.compile(r'#.*|\n|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


def read_gml(text: str, draft: Draft) -> None:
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
                draft.declare(_need(draft, values, "id", start), values, start)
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
            open_lists[-1][2].setdefault(key, html.unescape(value.strip('"')).strip())
    if len(open_lists) > 1:
        raise draft.error(open_lists[-1][1], "this [ is never closed; is the file cut short?")
    directed = (graph or {}).get("directed", "0").lower() in ("1", "true")
    for values, line in edges:
        ends = _need(draft, values, "source", line), _need(draft, values, "target", line)
        draft.edge_with(*ends, directed, values, line)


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
    return str(values[key])
