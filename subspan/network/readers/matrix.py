"""Square tables: of latencies between places, or of zeros and ones. Rows send to columns."""

import re
from typing import NamedTuple

from subspan.network.attributes import is_missing, meaning
from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number, to_number
from subspan.network.readers.doubts import TOTALS, refusal
from subspan.network.readers.header import is_header
from subspan.network.readers.table import MOST_TITLES, Row, Table, note_title

_UNITS = r"(?<![^\W_])(ns|[uµμ]s|ms|s|(?:nano|micro|milli)?seconds|[kKMG]b(?:ps|it))(?![^\W_])"


class _Square(NamedTuple):
    titles: int
    corner: str
    senders: list[str]
    receivers: list[str]
    rows: list[Row]  # without labels
    labelled: bool


def is_matrix(table: Table, draft: Draft) -> bool:
    square = _find(table)
    if square is None:
        _refuse_near_miss(table, draft)
        return False
    cells, size = [row for _, row in square.rows], len(square.rows)
    if square.labelled or (size > 2 and _is_binary(cells)):
        return True
    values = [[_value(cell) for cell in row] for row in cells]
    is_hollow = not any(row[index] for index, row in enumerate(values))
    mirrors = [(values[i][j], values[j][i]) for i in range(size) for j in range(i)]
    is_symmetric = all(below == above for below, above in mirrors)
    is_triangle = not all(map(any, zip(*mirrors, strict=True)))
    if size > 2 and (is_symmetric + is_hollow + (size > 3) > 1 or (is_hollow and is_triangle)):
        return True
    if size > 2 and (is_hollow or size > 5):
        raise refusal(
            draft,
            None,
            f"these {size} rows of {size} numbers may be a matrix, or edges with more columns",
            "--format matrix",
            "--format edges",
        )
    return False


def read_matrix(table: Table, draft: Draft) -> None:
    square = _find(table)
    if square is None:
        one = "; for a list of edges, --columns takes two" * bool(draft.columns)
        raise draft.error(None, f"this is no square table of numbers, with or without names{one}")
    note_title(draft, square.titles)
    draft.make_room(len(square.senders) * len(square.receivers), None)
    for name in (*square.senders, *square.receivers):
        draft.node(name)
    if lone := sorted(set(square.senders) ^ set(square.receivers)):
        if total := next((name for name in lone if name.lower() in TOTALS), None):
            raise draft.error(
                None, f"{total!r} is no place in the matrix: remove its row or column"
            )
        draft.notices.append(f"names with only a row or a column, such as {lone[0]!r}: {len(lone)}")
    found: dict[tuple[str, str], tuple[str, int]] = {}
    for index, (sender, (number, row)) in enumerate(zip(square.senders, square.rows, strict=True)):
        if len(row) < len(square.receivers) and len(row) not in (index, index + 1):
            raise draft.error(number, f"{len(row)} cells in a matrix of {len(square.receivers)}")
        for receiver, cell in zip(square.receivers, row, strict=False):
            if _value(cell):
                found[sender, receiver] = cell, number
    binary = not draft.columns and _is_binary([[cell for cell, _ in found.values()]])
    key = None if binary else _what_cells_hold(table, square, draft)
    draft.measured = not binary
    mutual = [(v, u) in found for u, v in found if u != v]
    one_way = draft.directed or (binary and not all(mutual) and not _is_triangle(square, found))
    if one_way and not draft.directed:
        draft.notices.append("the matrix is not symmetric, so a row sends one way, to its columns")
    for (u, v), (cell, number) in found.items():
        draft.edge_with(u, v, one_way or (v, u) in found, {key: cell} if key else {}, number)


def _refuse_near_miss(table: Table, draft: Draft) -> None:
    """A matrix with a flaw would pass for a list of edges with many columns."""
    rows = list(table.rows(0, 200))
    body = [row for _, row in rows[min(MOST_TITLES, len(rows) // 4) : 50]]
    if len(body) > 2 and len({*map(len, body)}) == 1 < len(body[0]) - 1 and _is_binary(body):
        raise draft.error(None, "this seems to be a matrix of zeros and ones, but is not square")
    for index, (_, top) in enumerate(rows[: MOST_TITLES + 1]):
        below = rows[index + 1 :]
        edge_cells = {cell for _, row in below for cell in (*row[:1], *row[-1:])}
        names = {cell for cell in top if not is_number(cell)} & edge_cells
        inner = [(number, cell) for number, row in below for cell in row[1:]]
        odd = [(n, cell) for n, cell in inner if not (is_missing(cell) or _is_quantity(cell))]
        if len(names) > 2 and 2 * len(odd) < len(inner):
            line, problem = None, "its rows and columns do not have the same names, each once"
            if odd:
                line, problem = odd[0][0], f"{odd[0][1][:40]!r} is no number"
            raise draft.error(line, f"this seems to be a matrix, but {problem}")


def _is_triangle(square: _Square, found: dict[tuple[str, str], tuple[str, int]]) -> bool:
    place = {name: index for index, name in enumerate((*square.receivers, *square.senders))}
    return len({place[u] < place[v] for u, v in found if u != v}) < 2


def _what_cells_hold(table: Table, square: _Square, draft: Draft) -> str:
    """The name of an attribute: the user's, or what the corner and the lines above suggest."""
    if draft.columns:
        key = draft.columns[0]
        if len(draft.columns) > 1 or not (meaning(key) or key.lower() == draft.rate_key):
            raise draft.error(
                None, "for a matrix, --columns takes one name, such as rtt_ms or rate"
            )
        return key
    above = " ".join([*table.comments, *(line for _, line in table.lines[: square.titles])])
    words = f"{square.corner} {above}".replace("'s", "")
    unit = match[1] if (match := re.search(_UNITS, words)) else None
    if re.search(r"(?i)bandwidth|throughput|capacit|[kmg]b(ps|it)", words):
        return f"bandwidth_{unit}" if unit else "bandwidth"
    is_round_trip = re.search(r"(?i)(?<![a-z])(rtt|ping|round.?trip)", words)
    draft.attributes.units |= dict.fromkeys(("latency", "round trip"), unit or "ms")
    draft.notices.append(
        f"the cells are taken as {'round trips' if is_round_trip else 'one-way latencies'}, and "
        f"bare numbers as {unit or 'ms'}; --columns (topology.columns) can say otherwise, as in "
        "rtt_ms or latency_us"
    )
    return "rtt" if is_round_trip else "latency"


def _find(table: Table) -> _Square | None:
    if len(table.lines) > 2 * max(map(len, table.sample)) + MOST_TITLES + 1:
        return None
    rows = [(n, [cell.strip("*") for cell in table.split(line)]) for n, line in table.lines]
    width = max(sum(map(bool, row)) for _, row in rows)
    for titles in range(min(MOST_TITLES + 1, len(rows) - 1)):
        if square := _with_names(rows[titles:], titles) or _without_names(rows[titles:], titles):
            return square
        if sum(map(is_number, rows[titles][1])) > 1 and len(rows[titles][1]) >= width:
            break  # no title
    return None


def _with_names(rows: list[Row], titles: int) -> _Square | None:
    (_, top), body = rows[0], rows[1:]
    top = top[: max((index + 1 for index, cell in enumerate(top) if cell), default=0)]
    senders = [row[0] for _, row in body]
    has_corner = bool(top) and not (len(top) == len(body) and set(top) == set(senders))
    corner, receivers = (top[0], top[1:]) if has_corner else ("", top)
    cells = [(number, row[1:]) for number, row in body]
    if len(body) > 1 and _are_names(senders, receivers) and _are_cells(cells, len(receivers)):
        is_edge = is_number(corner) and len(body) < 4  # as in 0 1 2, 1 2 3, 2 0 4
        is_wide = max(len(row) for _, row in cells) >= len(receivers) - (len(body) > 3)
        if is_wide and not is_edge and not (is_header(top) and len(top) < 4):
            return _Square(titles, corner, senders, receivers, cells, True)
    if len(top) == len(body) > 2 and not any(map(is_number, top)) and _is_hollow(body, len(top)):
        return _Square(titles, "", top, top, body, True) if _are_names(top, top) else None
    senders, cells = [row[0] for _, row in rows], [(number, row[1:]) for number, row in rows]
    if len(rows) > 2 and not any(map(is_number, senders)) and _is_hollow(cells, len(rows)):
        is_named = _are_names(senders, senders)
        return _Square(titles, "", senders, senders, cells, True) if is_named else None
    return None


def _without_names(rows: list[Row], titles: int) -> _Square | None:
    size = len(rows)
    if any(len(row) < size for _, row in rows) or not _are_cells(rows, size):
        return None
    names = [str(index) for index in range(size)]
    return _Square(titles, "", names, names, [(n, row[:size]) for n, row in rows], False)


def _are_names(senders: list[str], receivers: list[str]) -> bool:
    """The same places down and across. Published tables may lack a few, or reorder them."""
    if any("" in side or len(set(side)) < len(side) for side in (senders, receivers)):
        return False
    if all(map(is_count, senders)):
        return senders == receivers
    shared = len(set(senders) & set(receivers))
    return shared > 1 and 2 * shared > max(len(senders), len(receivers))


def _are_cells(rows: list[Row], size: int) -> bool:
    return all(
        not any(row[size:]) and all(is_missing(cell) or _is_quantity(cell) for cell in row)
        for _, row in rows
    )


def _is_hollow(rows: list[Row], size: int) -> bool:
    is_full = all(len(row) >= size for _, row in rows) and _are_cells(rows, size)
    return is_full and not any(_value(row[index]) for index, (_, row) in enumerate(rows))


def _is_quantity(cell: str) -> bool:
    return is_number(cell) or bool(re.fullmatch(r"(?i)inf|[\d.,]+ ?([nuµμm]?s|[kmg]b\w+)", cell))


def _value(cell: str) -> float:
    """Zero where there is no link, which tables mark by 0, -1, inf or nothing."""
    value = to_number(cell if cell[-1:].isdigit() else re.sub(r"[^\d.,]+$", "", cell))
    return value if value > 0 else 0.0


def _is_binary(rows: list[list[str]]) -> bool:
    return all(to_number(cell or "0") in (0, 1) for row in rows for cell in row)
