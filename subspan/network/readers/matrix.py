"""Square tables: of latencies between places, or of zeros and ones. Rows send to columns."""

import re

from subspan.network.draft import Draft
from subspan.network.numbers import is_number, magnitude, to_number
from subspan.network.plausibility import no_link_mark
from subspan.network.readers.captions import TIMES, kind_of_cells, rows_receive, unit_of_cells
from subspan.network.readers.doubts import TOTALS, refusal
from subspan.network.readers.header import has_attributes, heads_edges
from subspan.network.readers.square import (
    SELF,
    Square,
    find_square,
    has_fractions,
    has_low_diagonal,
    is_cell,
    is_nearly_symmetric,
)
from subspan.network.readers.table import MOST_TITLES, Row, Table, note_title

Cells = dict[tuple[str, str], tuple[str, int]]  # each with its line


def is_matrix(table: Table, draft: Draft) -> bool:
    square = find_square(table)
    if square is not None and square.named == "both":
        return True
    if _has_header(table, square):
        return False
    if square is None:
        _refuse_near_miss(table, draft)
    elif square.named or draft.attributes.columns.lone or _is_bare_matrix(square, draft):
        return True
    square = find_square(table, certain=True)
    if square and square.named and len(square.rows) > 2 and not has_attributes(square.senders):
        draft.notices.append(
            "the table is read as a list of edges; if it is a matrix, use --format matrix "
            "(topology.format)"
        )
    return False


def read_matrix(table: Table, draft: Draft) -> None:
    square = find_square(table) or find_square(table, certain=True)
    if square is None:
        one = "; for a list of edges, --columns takes two" * bool(draft.columns)
        raise draft.error(None, f"this is no square table of numbers, with or without names{one}")
    inside = {number for number, _ in square.rows}
    for number, line in table.lines:
        if number in inside and line.count('"') % 2:
            raise draft.error(number, "a quotation mark is not closed; a cell cannot span lines")
    note_title(draft, square.titles)
    if square.captions:
        draft.notices.append(f"lines skipped as a caption: {square.captions}")
    names = [name for name in table.split(table.comment_above) if name]
    if not square.named and len(names) == len(square.senders):  # as numpy writes a header
        draft.labels |= zip(square.senders, names, strict=True)
    around = [*table.lines[: square.titles], *table.lines[len(table.lines) - square.captions :]]
    read_square(square, " ".join([*table.comments, *(line for _, line in around)]), draft)


def read_square(square: Square, title: str, draft: Draft) -> None:
    draft.notices += [square.notice] if square.notice else []
    draft.make_room(len(square.senders) * len(square.receivers), None)
    for name in (*square.senders, *square.receivers):
        draft.node(name)
    if lone := sorted(set(square.senders) ^ set(square.receivers)):
        if total := next((name for name in lone if name.lower() in TOTALS), None):
            raise draft.error(
                None, f"{total!r} is no place in the matrix: remove its row or column"
            )
        draft.notices.append(f"names with only a row or a column, such as {lone[0]!r}: {len(lone)}")
    found = _cells(square, draft)
    if rows_receive(square.corner, [title, *draft.remarks]):
        found = {(v, u): cell for (u, v), cell in found.items()}
        draft.notices.append("the columns send to the rows, as the table's corner or caption says")
    cells = [cell for cell, _ in found.values()]
    is_told = draft.attributes.columns.is_given or kind_of_cells([square.corner])
    key = (
        _what_cells_hold([square.corner, title], draft) if is_told or not _is_binary(cells) else ""
    )
    if mark := no_link_mark(cells, key, draft):
        found = {link: each for link, each in found.items() if to_number(each[0]) != mark}
    draft.measured = bool(key)
    mutual = [(v, u) in found for u, v in found if u != v]
    one_way = draft.directed or (not key and not all(mutual) and not _is_triangle(square, found))
    if one_way and not draft.directed:
        draft.notices.append("the matrix is not symmetric, so each cell is a link one way")
    if not (one_way or all(mutual) or _is_triangle(square, found)):
        draft.notices.append(f"empty cells that take their opposite's value: {mutual.count(False)}")
    for (u, v), (cell, number) in found.items():
        draft.edge_with(u, v, one_way or (v, u) in found, {key: cell} if key else {}, number)


def _has_header(table: Table, square: Square | None) -> bool:
    """A header that names the two ends settles it, however square the numbers below are."""
    rows = [table.split(table.comment_above), *table.sample[: MOST_TITLES + 1]]
    headers = [(row, ends) for row in rows if (ends := heads_edges(row))]
    if square is None:
        return bool(headers)
    width = len(square.senders) + (square.named == "left")
    # Ends that stand apart may be in a sentence, or be the first and last node of a matrix.
    return any(
        len(row) == width and (has_attributes(row) or abs(u - v) == 1) for row, (u, v) in headers
    )


def _is_bare_matrix(square: Square, draft: Draft) -> bool:
    rows, size = square.rows, len(square.rows)
    if size < 3:
        return False
    values = [[*map(magnitude, row)] for _, row in rows]
    is_hollow = not any(row[index] for index, row in enumerate(values))
    mirrors = [(values[i][j], values[j][i]) for i in range(size) for j in range(i)]
    is_symmetric = all(below == above for below, above in mirrors)
    is_triangle = not all(map(any, zip(*mirrors, strict=True)))
    if is_symmetric + is_hollow + (size > 3) > 1 or (is_hollow and is_triangle):
        return True
    if _is_binary([cell for _, row in rows for cell in row]):
        return True
    is_level = len({row[index] for index, row in enumerate(values)}) == 1
    signs = has_fractions(rows) + is_nearly_symmetric(rows) + (size > 3 or is_level)
    if has_low_diagonal(rows) and signs > 1:
        return True
    if is_hollow or size > 5:
        raise refusal(
            draft,
            None,
            f"these {size} rows of {size} numbers may be a matrix, or edges with more columns",
            "--format matrix",
            "--format edges",
        )
    return False


def _refuse_near_miss(table: Table, draft: Draft) -> None:
    """A matrix with a flaw would pass for a list of edges with many columns."""
    rows = list(table.rows(0, 200))
    body = [row for _, row in rows[min(MOST_TITLES, len(rows) // 4) : 50]]
    is_even = len(body) > 2 and len({*map(len, body)}) == 1 < len(body[0]) - 1
    if is_even and _is_binary([cell for row in body for cell in row]):
        raise draft.error(None, "this seems to be a matrix of zeros and ones, but is not square")
    for index, (_, top) in enumerate(rows[: MOST_TITLES + 1]):
        below = rows[index + 1 :]
        edge_cells = {cell.lower() for _, row in below for cell in (*row[:1], *row[-1:])}
        names = {cell.lower() for cell in top if not _is_numeric(cell)} & edge_cells
        inner = [(number, cell) for number, row in below for cell in row[1:]]
        odd = [(number, cell) for number, cell in inner if not is_cell(cell)]
        second = [row[1] for _, row in below if len(row) > 1]
        is_numeric = 2 * sum(_is_numeric(cell) for _, cell in inner) > len(inner)
        if len(names) > 2 and is_numeric and any(map(_is_numeric, second)):
            line, problem = None, "its rows and columns do not have the same names, each once"
            if odd:
                line, cell = min(odd, key=lambda each: each[1].lower() in SELF)
                problem = f"{cell[:40]!r} is no number"
            raise draft.error(line, f"this seems to be a matrix, but {problem}")
    numeric = [(number, row) for number, row in rows if 2 * sum(map(is_cell, row)) > len(row)]
    if _is_almost_square(numeric) and len(rows) - len(numeric) <= MOST_TITLES:
        problem = "this seems to be a matrix, but it is not square or a cell is no number"
        raise refusal(draft, None, problem, "--format edges, if it is a list of edges")


def _is_numeric(cell: str) -> bool:
    """Also with marks for thousands, which are not read."""
    return is_cell(cell) or bool(re.fullmatch(r"\d{1,3}([\s,.']\d{3})+([.,]\d+)?", cell))


def _is_almost_square(rows: list[Row]) -> bool:
    """With a column too many or too few, a table of latencies still has its low diagonal."""
    size = len(rows)
    if size < 3 + (not has_fractions(rows)) or any(abs(len(row) - size) > 1 for _, row in rows):
        return False
    blocks = (
        [(number, row[left : left + size - cut]) for number, row in rows[top : top + size - cut]]
        for left, top, cut in ((0, 0, 0), (1, 0, 0), (0, 0, 1), (0, 1, 1))
    )
    return any(
        len(block) == len(block[0][1]) > 2
        and all(magnitude(cell) for i, (_, row) in enumerate(block) for cell in row[i + 1 :])
        and has_low_diagonal(block)
        and is_nearly_symmetric(block)
        for block in blocks
    )


def _cells(square: Square, draft: Draft) -> Cells:
    found = {}
    for index, (sender, (number, row)) in enumerate(zip(square.senders, square.rows, strict=True)):
        if len(row) < len(square.receivers) and len(row) not in (index, index + 1):
            raise draft.error(number, f"{len(row)} cells in a matrix of {len(square.receivers)}")
        for receiver, cell in zip(square.receivers, row, strict=False):
            if magnitude(cell):
                found[sender, receiver] = cell, number
    return found


def _is_triangle(square: Square, found: Cells) -> bool:
    place = {name: index for index, name in enumerate((*square.receivers, *square.senders))}
    return len({place[u] < place[v] for u, v in found if u != v}) < 2


def _what_cells_hold(near: list[str], draft: Draft) -> str:
    """The name of an attribute: the user's, or what the corner and the lines around suggest."""
    columns = draft.attributes.columns
    if columns.is_given:
        if columns.lone is None and [name.lower() for name in draft.columns] != [draft.rate_key]:
            raise draft.error(
                None, "for a matrix, --columns takes one name, such as rtt_ms or rate"
            )
        return columns.lone or draft.columns[0]
    kind = kind_of_cells(near, draft.remarks) or "time"
    unit = unit_of_cells(near, draft.remarks, of_rate=kind == "bandwidth")
    if kind in TIMES:
        key, what = ("rtt", "round trips") if kind == "rtt" else ("latency", "one-way latencies")
        draft.attributes.units |= dict.fromkeys(("latency", "round trip"), unit or "ms")
        what += f", and bare numbers as {unit or 'ms'}"
    else:
        unit = {"length": "km", "loss": "pct" if "%" in "".join(near) else None}.get(kind, unit)
        key = what = f"{kind}_{unit}" if unit else kind
    draft.notices.append(
        f"the cells are taken as {what}; to say otherwise, use a name such as "
        + columns.advice("latency_us" if kind == "rtt" else "rtt_ms")
    )
    return key


def _is_binary(cells: list[str]) -> bool:
    return all(not cell or (is_number(cell) and to_number(cell) in (0, 1)) for cell in cells)
