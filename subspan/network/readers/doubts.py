"""Whether a table is a list of edges. Almost any text has two words a line, so it has to show it.

The evidence is that of a graph: names come back, in both columns, and tie the rows together. Where
that fails, or another reading does as well, the file is refused with the flags that settle it.
"""

import re
from itertools import islice

from subspan.errors import InputError
from subspan.network.draft import Draft
from subspan.network.numbers import is_number, is_quantity
from subspan.network.quantities import meaning
from subspan.network.readers.header import Layout, described_ends, heads_edges, is_header
from subspan.network.readers.readings import (
    Reading,
    Rows,
    is_one_family,
    may_be_adjacency,
    node_rows,
    rival,
    shown,
)
from subspan.network.readers.signs_of_text import is_syntax, sign_of_text
from subspan.network.readers.table import Table

ARROWS = {"->": True, "-->": True, "<-": True, "<--": True, "--": False, "<->": False, "-": False}
TOTALS = ("total", "sum", "average", "mean")

_MOST_ROWS = 100_000
_WITH_PORT = re.compile(r"([^:]+)(?::[^:]+|-eth\d+)")
_NO_NODES = (*TOTALS, "count", "nodes", "vertices", "edges", "links", "nan", "n/a", "inf", "null")
_COORDINATES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude"}


def refusal(draft: Draft, line: int | None, problem: str, *choices: str) -> InputError:
    keys = [f"topology.{key}" for key in ("format", "columns") if f"--{key}" in " ".join(choices)]
    return draft.error(
        line, f"{problem}. Use {'; or '.join(choices)} ({' or '.join(keys)} in a scenario)"
    )


def check_shape(table: Table, layout: Layout, draft: Draft) -> None:
    rows = _rows(table, layout, len(table.sample))
    if not rows:
        return
    header = [cell.lower() for cell in layout.header or table.sample[0]]
    has_places = bool(layout.header) and header[layout.ends[1]] in _COORDINATES
    has_places = has_places and header[0] not in _COORDINATES  # `x, y, weight` may be edges
    if not layout.named and (header[:2] == ["id", "label"] or (has_places and len(header) > 2)):
        raise draft.error(None, "this seems to be a table of nodes; give the table of edges")
    if len(table.sample) > 1 and all(re.match(r"[^:\s]+:(\s|$)", line) for _, line in table.lines):
        problem = "each line begins with a name and a colon"
        raise refusal(draft, None, problem, "--format adjacency, if its neighbours follow")
    _check_widths(table, layout, rows, draft)
    if _is_trusted(table, layout):
        return
    # The first rows can clear a long list, but not condemn it, or show that each node has one row.
    if len(table.lines) > len(table.sample):
        one_row_each = len(rows[0]) > 2 and len({row[0] for row in rows}) == len(rows)
        if one_row_each or _doubt(rows, layout, draft):
            rows = _rows(table, layout, _MOST_ROWS)
    if error := _doubt(rows, layout, draft):
        raise error


def check_names(table: Table, layout: Layout, draft: Draft) -> None:
    """After the reading, for what can stand on any line: syntax, a total, a second header."""
    words = [name for name in draft.nodes if not name.isdigit()]
    odd = None if _is_trusted(table, layout) else next(filter(is_syntax, words), None)
    odd = odd or _word_among_numbers(words, draft)
    last = next(table.rows(len(table.lines) - 1))[1]
    if len(last) > 1 and last[0].lower() in TOTALS and all(map(is_number, last[1:])):
        odd = odd or last[0]
    if {"id", "label"} <= (lowered := {word.lower(): word for word in words}).keys():
        odd = odd or lowered["id"]
    devices = [match[1] for word in words if (match := _WITH_PORT.fullmatch(word))]
    if (
        len(set(devices)) < len(devices) == len(draft.nodes)
        and len({*map(frozenset, draft.links)}) * 2 == len(devices) > 2
    ):
        problem = f"names such as {words[0][:40]!r} seem to be ports, so that no two edges meet"
        raise draft.error(None, f"{problem}: give the devices and the ports their own columns")
    if odd is not None:
        line = next((number for number, row in table.rows(layout.start) if odd in row), None)
        raise refusal(
            draft,
            line,
            f"{odd[:40]!r} is no likely name for a node, so this may be no list of edges",
            "--format edges, if it is one",
        )


def _is_trusted(table: Table, layout: Layout) -> bool:
    """A header is, unless it may be a sentence with `from` and `to` in it."""
    return layout.named and not (table.by_spaces and len(layout.header) > 2)


def _word_among_numbers(words: list[str], draft: Draft) -> str | None:
    """A source called S is fine. A gap marked NaN is not, nor are words that join no number."""
    if not 0 < len(words) <= 4 or len(draft.nodes) - len(words) < 3 or any(map(is_number, words)):
        return None
    if not is_one_family({*words}) and all(u.isdigit() == v.isdigit() for u, v in draft.links):
        return words[0]
    return next((word for word in words if word.lower().rstrip(":") in _NO_NODES), None)


def _rows(table: Table, layout: Layout, stop: int) -> Rows:
    """Those that have both ends. The reading reports the others."""
    rows = (table.split(line) for _, line in islice(table.lines, layout.start, stop))
    plain = ([row[0], *row[2:]] if len(row) > 2 and row[1] in ARROWS else row for row in rows)
    return [row for row in plain if len(row) > max(layout.ends) and row != layout.header]


def _check_widths(table: Table, layout: Layout, sample: Rows, draft: Draft) -> None:
    """Rows may differ by a weight or an empty cell, but not by nodes or by words."""
    widths: dict[int, int] = {}  # each with its first line
    header = layout.header
    for number, line in islice(table.lines, layout.start, None):
        row = table.split(line)
        if len(row) > 2:
            has_arrow = row[1] in ARROWS and not header
            widths.setdefault(sum(map(bool, row)) - has_arrow - row[-1].startswith("{"), number)
        else:
            widths.setdefault(sum(map(bool, row)), number)
        if number > table.lines[layout.start][0] and header and _is_other_header(row, header):
            raise draft.error(number, "a second table begins here; keep one in the file")
    if min(widths) < 2:
        return  # the reading says which line it is
    names = {row[end] for row in sample for end in layout.ends}
    extra = [cell for row in sample for cell in row[max(2, len(header)) :] if cell]
    if header:
        words = [cell for cell in extra if not is_quantity(cell)]
        is_prose = table.by_spaces and len(header) > 2 and not any(map(meaning, header))
        if not (names.intersection(words) or (words and is_prose and len(widths) > 1)):
            return
        width = max(widths)
        problem = (
            f"{width} cells under a header of {len(header)}: quote names that hold a separator"
        )
        raise refusal(draft, widths[width], problem, "--format edges, to ignore the extra cells")
    may_be_weights = all(map(is_quantity, extra)) and not (extra and names.issuperset(extra))
    if len(widths) > 1 and not (set(widths) == {2, 3} and may_be_weights):
        usual, odd = islice(widths, 2)
        raise refusal(
            draft,
            widths[odd],
            f"{odd} columns after {usual}: this seems to be an adjacency list, or text",
            "--format adjacency, if each row is a node and its neighbours",
            "--format edges, to take the first two columns",
        )


def _is_other_header(row: list[str], header: list[str]) -> bool:
    return (
        row != header
        and bool(row)
        and row[0].lower() in ("source", "src", "from", "target")
        and is_header(row)
    )


def _doubt(rows: Rows, layout: Layout, draft: Draft) -> InputError | None:
    first, second = layout.ends
    chosen = Reading(rows, layout.ends)
    as_chosen = f"--columns {first + 1},{second + 1} for {chosen}"
    if not layout.named:
        if not layout.header and may_be_adjacency(rows, chosen):
            head, *neighbours = max(rows[:20], key=len)
            return refusal(
                draft,
                None,
                "its rows may be an adjacency list, or edges with more columns",
                f"--format adjacency for {shown((head, other) for other in neighbours)}",
                f"--format edges for {shown([(head, neighbours[0])])}",
            )
        is_described = described_ends(layout.header) or heads_edges(layout.header)
        if not is_described and (other := rival(rows, chosen)):
            as_other = f"--columns {other.ends[0] + 1},{other.ends[1] + 1} for {other}"
            return refusal(
                draft, None, "it is unclear which columns are nodes", as_other, as_chosen
            )
        if count := node_rows(rows):
            return draft.error(
                None, f"its first {count} rows seem to be nodes, not edges: keep only the edges"
            )
    if reason := sign_of_text(rows, chosen, layout):
        return refusal(draft, None, f"this seems to be no list of edges: {reason}", as_chosen)
    return None
