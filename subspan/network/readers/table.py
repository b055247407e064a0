"""A file as rows of cells, for the formats that are nothing more."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

from subspan.network.draft import Draft
from subspan.network.numbers import is_count
from subspan.network.readers.cells import Splitter, by_separator, by_spaces, choose_splitter
from subspan.network.readers.header import has_columns, is_header
from subspan.network.readers.page import Line, without_captions, without_prose

Row = tuple[int, list[str]]

MOST_TITLES = 3

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 1000, 2**19
_LONGEST_LINE = 2**17
_COMMENT = ("#", "%", "//")
SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])(?=$|[,;\t|])")


@dataclass(frozen=True)
class Table:
    lines: list[Line]  # those with something on them
    comments: list[str]  # near the top
    comment_above: str  # the last one above the first row, which may be its header
    split: Splitter
    by_spaces: bool
    sample: list[list[str]]  # the first rows

    def rows(self, start: int = 0, stop: int | None = None) -> Iterator[Row]:
        """With their line numbers, and without empty cells."""
        for number, line in islice(self.lines, start, stop):
            yield number, [cell for cell in self.split(line) if cell]

    def counts_row(self) -> tuple[int, int, int] | None:
        """Where two whole numbers open the table, perhaps under a title: which row, and they."""
        for index, (_, cells) in enumerate(self.rows(0, MOST_TITLES + 1)):
            row = " ".join(cells).split()  # Inet has a space here, and tabs below
            if any(map(is_count, row[:2])):
                is_pair = len(row) == 2 and all(map(is_count, row))
                return (index, int(row[0]), int(row[1])) if is_pair else None
        return None


def cut_table(text: str, draft: Draft) -> Table:
    draft.make_room(text.count("\n") // 2, None)
    lines, comments = _without_comments(without_prose(text, draft), draft)
    lines = without_captions(lines, draft)
    hint = re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" ")) if lines else None  # Excel's
    lines = lines[1:] if hint else lines
    first = [line for _, line in lines[:_SAMPLE_LINES]]
    first = first[: max(12, sum(n < _SAMPLE_CHARACTERS for n in accumulate(map(len, first))))]
    split = (
        by_separator(hint[1])
        if hint
        else choose_splitter(first, lambda row: is_header(row) or has_columns(row, draft.columns))
    )
    spaced = split is by_spaces
    if not any(map(is_count, draft.columns)):  # numbers count the columns as the user sees them
        split = _without_empty_columns(split, first)
    above = [text for number, text in comments if not lines or number < lines[0][0]] or [""]
    return Table(
        lines, [text for _, text in comments], above[-1], split, spaced, list(map(split, first))
    )


def word_rows(text: str) -> Iterator[Row]:
    """The numbered lines that are neither blank nor comments, cut at spaces."""
    for number, line in enumerate(text.split("\n"), 1):
        if (words := by_spaces(line)) and not line.lstrip().startswith(_COMMENT):
            yield number, words


def check_count(draft: Draft, what: str, promised: int, found: int) -> None:
    problem = f"the file announces {promised:,} {what} and has {found:,}"
    if found < promised:
        raise draft.error(None, f"{problem}; is it cut short?")
    if found > promised:
        draft.notices.append(problem)


def note_title(draft: Draft, lines: int) -> None:
    if lines:
        draft.notices.append(f"lines skipped as a title: {lines}")


def _without_comments(text: str, draft: Draft) -> tuple[list[Line], list[Line]]:
    lines, comments = list[Line](), list[Line]()
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip().lstrip('"')
        is_cell = (line.startswith('"#') and lines) or (bare[:1] == "#" and SHEET_ERROR.match(bare))
        if bare.startswith(_COMMENT) and not is_cell:
            if len(lines) <= MOST_TITLES:
                comments.append((number, bare.lstrip("#%/ ")))
        elif len(line) >= _LONGEST_LINE:
            raise draft.error(number, f"no table has a line of {len(line):,} characters")
        elif bare.strip(' \t;|,"') and ("---" not in bare or bare.strip(" \t;|,:+-")):  # a rule
            lines.append((number, re.split(r"\s#\s", line)[0] if "#" in line else line))
    return lines, comments


def _without_empty_columns(split: Splitter, lines: list[str]) -> Splitter:
    """A sheet's table need not start in its first column, and may have a gap."""
    used = {index for line in lines for index, cell in enumerate(split(line)) if cell}
    empty = set(range(max(used, default=0))) - used
    if not empty:
        return split
    return lambda line: [cell for index, cell in enumerate(split(line)) if index not in empty]
