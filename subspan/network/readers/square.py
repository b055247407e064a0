"""Finds a square of numbers in a table, with the places' names on top, at the left, both or not."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from subspan.network.numbers import is_count, is_missing, is_number, is_quantity, magnitude
from subspan.network.readers.cells import is_unit, with_units_joined
from subspan.network.readers.header import described_ends, has_attributes, is_header
from subspan.network.readers.table import MOST_TITLES, Row, Table

SELF = ("x", "\xd7", "\\", "/", ".", "self", "local")  # on the diagonal
_MOST = 0.8  # of the rows or pairs: a measured table has a few odd ones


class Square(NamedTuple):
    corner: str
    senders: list[str]  # the rows' names
    receivers: list[str]
    rows: list[Row]  # without names
    named: str  # both, top, left, or nothing
    notice: str | None = None
    titles: int = 0  # the lines above it
    captions: int = 0  # and below


def find_square(table: Table, *, certain: bool = False) -> Square | None:
    """Names on one side only may as well be a header or nodes, unless the user is `certain`."""
    if len(table.lines) > 2 * max(map(len, table.sample)) + 2 * MOST_TITLES + 1:
        return None
    for rows in _cuttings(table):
        captions = _count_captions(rows)
        rows = rows[: len(rows) - captions]
        width = max(sum(map(bool, row)) for _, row in rows)
        for titles in range(min(MOST_TITLES + 1, len(rows) - 1)):
            part, units = _without_units(rows[titles:])
            square = _named_twice(part, table.by_spaces) or _named_once(part, certain)
            if square := square or _unnamed(part):
                corner = " ".join(filter(None, (square.corner, *units)))
                return square._replace(corner=corner, titles=titles, captions=captions)
            if sum(map(is_number, rows[titles][1])) > 1 and len(rows[titles][1]) >= width:
                break  # no title
    return None


def respelt(senders: Sequence[str], receivers: Sequence[str]) -> tuple[list[str], str | None]:
    """The columns' names as the rows spell them, and a notice if that changes any."""
    of_columns = set(receivers)
    spellings = {_letters(name): name for name in senders if name not in of_columns}
    of_rows = set(senders)
    names = [n if n in of_rows else spellings.pop(_letters(n), n) for n in receivers]
    return names, _renaming(receivers, names, "they differ only in case or punctuation")


@lru_cache(maxsize=1024)  # a table is tried in several cuttings, and its cells repeat
def is_cell(cell: str) -> bool:
    return is_missing(cell) or is_quantity(cell) or cell.lower() in ("inf", "∞", "timeout")


def has_low_diagonal(rows: Sequence[Row]) -> bool:
    """As in a table of latencies, where each place is nearest to itself."""
    return sum(_is_lowest(row, index) for index, (_, row) in enumerate(rows)) >= _MOST * len(rows)


def is_nearly_symmetric(rows: Sequence[Row]) -> bool:
    values = [[*map(magnitude, row), *[0.0] * (len(rows) - len(row))] for _, row in rows]
    mirrors = [sorted((values[i][j], values[j][i])) for i in range(len(rows)) for j in range(i)]
    close = [most <= 1.25 * least for least, most in mirrors if least]
    return sum(close) >= _MOST * len(close)


def has_fractions(rows: Sequence[Row]) -> bool:
    """Whether the first two columns hold what cannot be the numbers of nodes."""
    cells = (cell for _, row in rows for cell in row[:2] if magnitude(cell))
    return any(magnitude(cell) % 1 or not is_number(cell) for cell in cells)


def _cuttings(table: Table) -> Iterator[list[Row]]:
    """Where spaces separate the cells, a single one may be inside a name such as New York."""
    rows = [(n, [cell.strip("*") for cell in table.split(line)]) for n, line in table.lines]
    yield [(n, with_units_joined(row, ())) for n, row in rows] if table.by_spaces else rows
    if table.by_spaces:
        yield [(n, re.split(r"\s{2,}|\t", line.strip())) for n, line in table.lines]


def _count_captions(rows: list[Row]) -> int:
    """The last lines, if they are mostly words and begin with no column's name."""
    for count, (number, row) in enumerate(reversed(rows[2:][-MOST_TITLES:])):
        names = {_letters(cell) for n, top in rows[: MOST_TITLES + 1] if n < number for cell in top}
        words, cells = " ".join(row).split(), [cell for cell in row[1:] if cell]
        is_wordy = len(words) > 2 and 2 * sum(map(is_cell, cells)) < len(cells)
        is_text = is_wordy or not any(map(is_cell, filter(None, row)))
        if not is_text or _letters(row[0]) in names:
            return count
    return len(rows[2:][-MOST_TITLES:])


def _without_units(rows: list[Row]) -> tuple[list[Row], set[str]]:
    """A sheet may have a row of units under the names. It can be no place's row."""
    top, cells = rows[0][1], rows[1][1]
    units = {cell for cell in cells if not is_missing(cell)}
    has_no_place = len(rows) == len(top) + 2 or (not cells[0] and not is_cell(rows[-1][1][0]))
    if has_no_place and len(units) < 2 and all(map(is_unit, units)) and not is_cell(top[-1]):
        return [rows[0], *rows[2:]], units
    return rows, set()


def _named_twice(rows: list[Row], by_spaces: bool) -> Square | None:
    top, body = _trimmed(rows[0][1]), rows[1:]
    senders, cells = [row[0] for _, row in body], [(number, row[1:]) for number, row in body]
    if len(body) < 2 or len(top) < 2 or _are_values(top):
        return None
    extra, widest = len(top) - len(body), max(len(_trimmed(row)) for _, row in cells)
    if extra >= 0 and {*map(_letters, top[extra:])} == {*map(_letters, senders)}:
        corner = extra if by_spaces or not extra else 1  # spaces may cut the corner into words
    else:
        corner = int(not top[0] or widest != len(top))
    receivers, notice = respelt(senders, top[corner:])
    if by_spaces and receivers == senders and len(body) > 2 and not is_number(senders[0]):
        cells = _with_blanks(cells)
    for sender, (_, row) in zip(senders, cells, strict=True):
        own = receivers.index(sender) if sender in receivers else len(row)
        row[own : own + 1] = ["" if cell.lower() in SELF else cell for cell in row[own : own + 1]]
    if not _are_cells(cells, len(receivers)) or (is_header(top) and len(top) < 4 and corner < 2):
        return None
    if _are_abbreviated(senders, receivers, cells) and not has_attributes(receivers):
        receivers, notice = senders, _renaming(receivers, senders, "they stand in the same order")
    is_edge = corner and is_number(top[0]) and len(body) < 4  # as in 0 1 2, 1 2 3, 2 0 4
    is_wide = max(len(row) for _, row in cells) >= len(receivers) - (len(body) > 3)
    if is_wide and not is_edge and _are_names(senders, receivers):
        return Square(" ".join(top[:corner]), senders, receivers, cells, "both", notice)
    return None


def _named_once(rows: list[Row], certain: bool) -> Square | None:
    top, left = _trimmed(rows[0][1]), [row[0] for _, row in rows]
    for named, names, cells in (
        ("top", top, rows[1:]),
        ("left", left, [(number, row[1:]) for number, row in rows]),
    ):
        size = len(names)
        if len(cells) != size or any(map(is_number, names)) or not _are_names(names, names):
            continue
        if any(len(row) < size for _, row in cells) or not _are_cells(cells, size):
            continue
        if certain or (not has_attributes(names) and _are_latencies(cells, names, named)):
            notice = "names stand on one side only, so rows and columns are taken in the same order"
            return Square("", names, names, cells, named, notice)
    return None


def _unnamed(rows: list[Row]) -> Square | None:
    size = len(rows)
    if any(len(row) < size for _, row in rows) or not _are_cells(rows, size):
        return None
    names = [str(index) for index in range(size)]
    return Square("", names, names, [(n, row[:size]) for n, row in rows], "")


def _are_latencies(rows: list[Row], names: list[str], named: str) -> bool:
    """Rather than a few edges that happen to have as many columns as rows."""
    size, is_low, is_mirrored = len(rows), has_low_diagonal(rows), is_nearly_symmetric(rows)
    if size > 2 and not any(magnitude(row[index]) for index, (_, row) in enumerate(rows)):
        return True
    if described_ends(names) or names[:2] in (["u", "v"], ["i", "j"]):
        return False
    if size == 2:
        return named == "top" and is_low and is_mirrored and magnitude(rows[0][1][1]) > 2
    if has_fractions(rows):
        is_graph = {row[0] for _, row in rows} & {row[1] for _, row in rows}
        return is_low or (named == "top" and (is_mirrored or not is_graph))
    return is_low + is_mirrored + (size > 3) > 1


def _are_names(senders: list[str], receivers: list[str]) -> bool:
    """The same places down and across. Published tables may lack some, or reorder them."""
    if any("" in side or len(set(side)) < len(side) for side in (senders, receivers)):
        return False
    if all(map(is_count, senders)):
        return senders == receivers
    shared, sizes = len(set(senders) & set(receivers)), (len(senders), len(receivers))
    return shared > 1 and (2 * shared > max(sizes) or shared == min(sizes))


def _are_values(top: list[str]) -> bool:
    """The first row of a symmetric matrix is also its first column, as a row of names would be."""
    if not all(map(is_cell, top[1:])):
        return False
    numbers = [*map(magnitude, top[1:])]
    if all(after == before + 1 for before, after in pairwise(numbers)):
        return False
    return is_quantity(top[0]) or not all(map(is_count, top[1:]))


def _are_abbreviated(senders: list[str], receivers: list[str], rows: list[Row]) -> bool:
    """Whether each column is the place of its row under another name, as VA is Virginia."""
    if len(senders) != len(receivers) or len(rows) < 3 or any(map(is_number, senders)):
        return False
    odd = [index for index, name in enumerate(receivers) if name != senders[index]]
    if not odd or any(receivers[index] in senders for index in odd):
        return False
    return all(_is_lowest(rows[index][1], index) for index in odd) and is_nearly_symmetric(rows)


def _are_cells(rows: list[Row], size: int) -> bool:
    return all(not any(row[size:]) and all(map(is_cell, row)) for _, row in rows)


def _with_blanks(rows: list[Row]) -> list[Row]:
    """Spaces leave no trace of an empty diagonal, or of the cells below an upper triangle."""
    size, lengths = len(rows), [len(row) for _, row in rows]
    if lengths == [size - 1] * size:
        return [(n, [*row[:i], "", *row[i:]]) for i, (n, row) in enumerate(rows)]
    if lengths in ([*range(size, 0, -1)], [*range(size - 1, -1, -1)]):
        return [(n, [""] * (size - len(row)) + row) for n, row in rows]
    return rows


def _is_lowest(row: list[str], index: int) -> bool:
    values = [*map(magnitude, row)]
    own = values.pop(index) if index < len(values) else 0
    return all(own < value for value in values if value)


def _renaming(old: Sequence[str], new: Sequence[str], reason: str) -> str | None:
    changed = [(before, after) for before, after in zip(old, new, strict=True) if before != after]
    if not changed:
        return None
    return "columns such as {!r} were taken as rows such as {!r}, as ".format(*changed[0]) + reason


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _letters(name: str) -> str:
    plain = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
    return name if plain.isdigit() or not plain else plain
