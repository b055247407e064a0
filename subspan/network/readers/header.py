"""Finds where a table's edges begin, and what its columns are."""

import re
from collections import Counter
from dataclasses import dataclass, field

from subspan.network.numbers import is_number

_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("origin", "destination"),
    ("start", "end"),
    ("tail", "head"),
    ("parent", "child"),
    ("sender", "receiver"),
    ("provider", "customer"),
)
_MAY_BE_NODES = (("u", "v"), ("i", "j"), ("1", "2"), ("a", "b"))  # after `node` and the like go
_FILLER = re.compile(r"node|vertex|router|host|name|id|asn?$|^asn?|[\W_]")
_ROW_NUMBERS = ("", "id", "index", "no", "#", "edge", "link", "edgeid", "linkid")
_LOOK_AHEAD = 10


@dataclass
class Layout:
    start: int = 0  # the first row that is an edge
    header: list[str] = field(default_factory=list)
    ends: tuple[int, int] = (0, 1)
    notice: str | None = None


def named_ends(
    row: list[str], pairs: tuple[tuple[str, str], ...] = _ENDS
) -> tuple[int, int] | None:
    words = [_FILLER.sub("", cell.lower()) for cell in row[:100]]
    found = [(words.index(u), words.index(v)) for u, v in pairs if u in words and v in words]
    return found[0] if found else None


def is_header(row: list[str]) -> bool:
    return named_ends(row) is not None


def find_layout(rows: list[list[str]], comment: list[str]) -> Layout:
    """`rows` are the first rows that have cells, and `comment` the comment just above them."""
    width = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    for index, row in enumerate(rows[:_LOOK_AHEAD]):
        ends = named_ends(row)
        # `start end` may be an edge, and `Links from A to B` a title.
        if ends and _fits(row, ends, rows[index + 1 :]) and not _recurs(row, ends, rows):
            return Layout(index + 1, row, ends)
    if (ends := named_ends(comment)) and len(comment) == width:
        return Layout(0, comment, ends)
    start = 0
    while start < min(_LOOK_AHEAD, len(rows) - 1) and _is_title(
        rows[start], rows[start + 1 :], width
    ):
        start += 1
    first, rest = rows[start], rows[start + 1 :]
    if rest and len(first) >= 2 and _is_unnamed_header(first, rest):
        numbered = len(first) > 2 and re.sub(r"[\s_]", "", first[0].lower()) in _ROW_NUMBERS
        ends = (1, 2) if numbered else (0, 1)
        taken = f"the columns {first[ends[0]]!r} and {first[ends[1]]!r} were taken as the edges"
        return Layout(start + 1, first, ends, taken)
    notice = f"lines skipped as a title: {start}" if start else None
    if len(rest) > 1 and len(first) >= 2 and not _recurs(first, (0, 1), rows):
        notice = f"{first[0]!r} to {first[1]!r} is read as an edge; a header says source, target"
    return Layout(start, notice=notice)


def _fits(row: list[str], ends: tuple[int, int], below: list[list[str]]) -> bool:
    return all(len(other) > max(ends) and not is_header(other) for other in below[:1]) and (
        not below or len(row) <= max(map(len, below)) + 2
    )


def _recurs(row: list[str], ends: tuple[int, int], rows: list[list[str]]) -> bool:
    names = {row[ends[0]], row[ends[1]]}
    others = (other for other in rows if other != row and len(other) > max(ends))
    return any(other[ends[0]] in names or other[ends[1]] in names for other in others)


def _is_title(row: list[str], below: list[list[str]], width: int) -> bool:
    if sum(map(bool, row)) < 2:
        return True
    is_prose = not any(map(is_number, row[:2])) and not _recurs(row, (0, 1), below)
    return len(row) != width and is_prose and not named_ends(row, _MAY_BE_NODES)


def _is_unnamed_header(row: list[str], below: list[list[str]]) -> bool:
    """Words above a column of numbers, or two names that are no nodes and read like a header."""
    if _recurs(row, (0, 1), below) or any(map(is_number, row)):
        return False
    for column, cell in enumerate(row):
        cells = [other[column] for other in below if len(other) > column and other[column]]
        if cell and cells and all(map(is_number, cells)):
            return True
    has_filler = any(_FILLER.search(cell.lower()) for cell in row[:2])
    if has_filler and len({re.sub(r".$", "", other[0]) for other in (row, *below)}) == 1:
        return False  # node1 node2, above node3 node4
    pairs = _MAY_BE_NODES if has_filler else _MAY_BE_NODES[:2]
    return named_ends(row, pairs) is not None or any(cell.lower() == "rate" for cell in row[2:])
