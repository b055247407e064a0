"""Cuts the lines of a table into cells, by the separator that the lines themselves suggest."""

import csv
import re
from collections.abc import Callable, Container
from itertools import pairwise

from subspan.network.numbers import exact, is_number, is_quantity

Splitter = Callable[[str], list[str]]

_SEPARATORS = "\t;|,"  # a comma last: it may be a decimal point, or inside a name
_PADDING = " \t\xa0\u200b\u3000"
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_UNIT = r"(?i:[nuµμm]?s|%|km|[kmgt]i?b(it)?(ps|/s)?)"
_NAME_AND_UNIT = re.compile(rf"(?<=[a-zA-Z]) (?=[(\[]{_UNIT}[)\]](?!\S))")
_TITLE_LINES = 3


def by_spaces(line: str) -> list[str]:
    """networkx's `{'weight': 2}` at the end of a line is one cell, and so is `delay (ms)`."""
    if "(" in line or "[" in line:
        line = _NAME_AND_UNIT.sub("", line)
    if '"' not in line and "{" not in line:
        return line.split()
    cells, has_dict = list[str](), line.rstrip().endswith("}")
    for word in _WORD.finditer(line):
        if has_dict and word[0].startswith("{"):
            return [*cells, line[word.start() :]]
        cells.append(word[2] or word[1].replace('""', '"'))
    return cells


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(_UNIT, cell.strip("()[]")))


def with_units_joined(row: list[str], names: Container[int]) -> list[str]:
    """Where spaces separate the cells, `20 ms` is still one, except in the columns of `names`."""
    cells: list[str] = []
    for cell in row:
        if cells and len(cells) - 1 not in names and is_unit(cell) and is_number(exact(cells[-1])):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def by_separator(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        cells = line.split(separator)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip(_PADDING) for cell in cells]

    return split


def choose_splitter(lines: list[str], is_header: Callable[[list[str]], bool]) -> Splitter:
    """The first separator that cuts nearly every line, unless spaces plainly make more sense."""
    splitters = [*map(by_separator, _SEPARATORS), by_spaces]
    for split in splitters[:-1]:
        if any(is_header(split(line)) for line in lines[:10]):
            return split
    # Cut at spaces, a title or a matrix's corner, such as `to \ from`, may pass for a header.
    for line, below in pairwise([*lines[:11], ""]):
        fits = not below or _are_words(by_spaces(below))
        if fits and is_header(by_spaces(line)) and not re.search(r"\s[\\/→]\s", line):
            return by_spaces
    body = lines[min(_TITLE_LINES, len(lines) // 2) :]
    for split in splitters[:-1]:
        cut = [row for row in map(split, body) if any(row)]
        rows = [[cell for cell in row if cell] for row in cut]
        # The last row of a triangular matrix has a name and nothing else.
        filled = sum(len(row) >= 2 for row in rows) + any(
            len(row) > 2 and not any(row[1:]) for row in cut[-1:] if len(cut) > 1
        )
        if rows and filled >= 0.8 * len(rows):
            return by_spaces if _spaces_fit_better(rows, list(map(by_spaces, body))) else split
    return by_spaces


def _are_words(row: list[str]) -> bool:
    """Whether spaces cut a line into two names, with no other separator beside them."""
    return len(row) > 1 and all(cell == cell.strip(_SEPARATORS) for cell in row[:2])


def _spaces_fit_better(rows: list[list[str]], spaced: list[list[str]]) -> bool:
    """As for `Perth,AU Darwin,AU 2` and `a b 0,5`. In a graph, the two columns share names."""
    if _shared_names(rows) or not all(map(_are_words, spaced)):
        return False
    if all(len(row) > 2 and all(map(is_quantity, row[1:])) for row in rows):
        return False  # a matrix, with a name such as New York
    has_spaces = any(" " in cell for row in rows for cell in row[:2])
    then_a_number = all(len(row) > 2 and is_number(row[2]) for row in spaced)
    first_two_alike = all(("," in row[0]) == ("," in row[1]) for row in spaced)
    return has_spaces and (_shared_names(spaced) or (then_a_number and first_two_alike))


def _shared_names(rows: list[list[str]]) -> bool:
    pairs = [row for row in rows if len(row) >= 2]
    return not {row[0] for row in pairs}.isdisjoint(row[1] for row in pairs)
