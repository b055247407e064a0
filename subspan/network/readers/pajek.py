"""Pajek's networks. A node is its number; `*Arcs` are one-way and `*Edges` two-way."""

from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number, to_number
from subspan.network.readers.table import Row, word_rows

_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_NOT_THE_GRAPH = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")


def read_pajek(text: str, draft: Draft) -> None:
    first_mode = None
    for (number, heading), rows in _sections(text):
        kind = heading[0].lower()
        if kind == "*vertices":
            if first_mode is not None:
                raise draft.error(number, "a second graph; keep one in the file")
            first_mode = _read_vertices(heading, number, rows, draft)
        elif kind not in _LINKS:
            raise draft.error(number, f"Pajek's section {heading[0][:30]} is not read")
        elif first_mode is None:
            raise draft.error(number, "a Pajek network begins with *Vertices")
        elif kind == "*matrix":
            _read_matrix(rows, first_mode, number, draft)
        else:
            for row in rows:
                _read_links(kind, row, draft)


def _sections(text: str) -> list[tuple[Row, list[Row]]]:
    sections: list[tuple[Row, list[Row]]] = []
    rows: list[Row] = []
    skipping = False  # a project's partitions and vectors have *Vertices of their own
    for number, row in word_rows(text):
        kind = row[0].lower()
        if not kind.startswith("*"):
            rows.append((number, row))
            continue
        rows = []
        if kind in (*_NOT_THE_GRAPH, "*network"):
            skipping = kind != "*network"
        elif not skipping:
            sections.append(((number, row), rows))
    return sections


def _read_vertices(heading: list[str], line: int, rows: list[Row], draft: Draft) -> int:
    """Returns how many are of the first mode, in a two-mode network, and else 0."""
    if not 2 <= len(heading) <= 3 or not all(map(is_count, heading[1:])):
        raise draft.error(line, "Pajek's *Vertices is followed by their number")
    count = int(heading[1])
    first = 0 if rows and rows[0][1][0] == "0" else 1  # Pajek counts from 1, but not all writers do
    draft.numbered_nodes(first, count, line)
    described = set()
    for number, row in rows:
        if (node := _node(row[0], number, draft)) in described:
            raise draft.error(number, f"two nodes have the id {node!r}; is *Edges missing?")
        described.add(node)
        rest = row[2:]
        while rest and (is_number(rest[0]) or rest[0] in _SHAPES):
            del rest[0]
        draft.describe(node, _pairs(rest) | {"label": "".join(row[1:2])}, number)
    return int(heading[2]) if len(heading) == 3 else 0


def _read_links(kind: str, line: Row, draft: Draft) -> None:
    number, row = line
    directed = kind.startswith("*arcs")
    if row[0].endswith(":"):  # the number of its relation
        row = row[1:]
    if len(row) < 2 - kind.endswith("list"):
        raise draft.error(number, "a Pajek edge needs two nodes")
    sender = _node(row[0], number, draft)
    if kind.endswith("list"):
        for other in row[1:]:
            draft.edge(sender, _node(other, number, draft), directed, None, number)
        return
    weighted = len(row) > 2 and is_number(row[2])
    values = _pairs(row[2 + weighted :]) | ({"weight": row[2]} if weighted else {})
    draft.edge_with(sender, _node(row[1], number, draft), directed, values, number)


def _read_matrix(rows: list[Row], first_mode: int, line: int, draft: Draft) -> None:
    """Of arcs; in a two-mode network, of edges from the first mode to the second."""
    nodes = list(draft.nodes)
    senders, receivers = (nodes[:first_mode], nodes[first_mode:]) if first_mode else (nodes, nodes)
    cells = [(number, cell) for number, row in rows for cell in row]
    if len(cells) != len(senders) * len(receivers) or not all(is_number(c) for _, c in cells):
        raise draft.error(line, f"this *Matrix needs {len(senders)} by {len(receivers)} numbers")
    for index, (number, cell) in enumerate(cells):
        if to_number(cell):
            u, v = senders[index // len(receivers)], receivers[index % len(receivers)]
            draft.edge_with(u, v, not first_mode, {"weight": cell}, number)


def _node(cell: str, line: int, draft: Draft) -> str:
    if not is_count(cell) or str(int(cell)) not in draft.nodes:
        problem = f"{cell[:40]!r} is not the number of one of Pajek's {len(draft.nodes)} vertices"
        raise draft.error(line, problem)
    return str(int(cell))


def _pairs(words: list[str]) -> dict[str, str]:
    words = [word for word in words if not word.startswith("[")]  # when it exists, as in [1-5]
    return dict(zip(words[::2], words[1::2], strict=False))
