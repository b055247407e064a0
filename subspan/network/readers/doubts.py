"""Whether a table is a list of edges. Almost any text has two words a line, so it has to show it.

The evidence is that of a graph: names come back, in both columns, and tie the rows together. Where
that fails, or another reading does as well, the file is refused with the flags that settle it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations, islice

from networkx.utils import UnionFind

from subspan.errors import InputError
from subspan.network.attributes import meaning
from subspan.network.draft import Draft, same_looking
from subspan.network.numbers import is_count, is_number
from subspan.network.readers.header import Layout, is_header
from subspan.network.readers.table import Table

ARROWS = {"->": True, "-->": True, "<-": True, "<--": True, "--": False, "<->": False, "-": False}
TOTALS = ("total", "sum", "average", "mean")

_MOST_ROWS = 100_000
_MOST_COLUMNS = 10
_SYNTAX = re.compile(
    r"^[\W_]+$|[^:]:$|[,;]$|[{}`]|<-|->|\(\)|^<\S.*>$|^--?[a-z]|^\""
    r"|=[^=]|^\W*\w{1,20}=$"  # but a key in base64 may end so
)
_MOMENT = re.compile(r"\[?(\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|\d\d?:\d\d:\d\d(?![:\w]))")
_PROSE = frozenset(
    "the is are was were of and this that it we you not with for have has be will my your".split()
)
_KEYWORDS = frozenset(
    "import from typedef using use package include require export set let var def return print "
    "echo cd pip git "
    "sudo make nameserver option true false yes no on off null none enabled disabled True False "
    "FROM RUN COPY INFO DEBUG WARN WARNING ERROR GET POST".split()
)
_NO_NODES = (*TOTALS, "count", "nodes", "vertices", "edges", "links", "nan", "n/a", "inf", "null")
_COORDINATES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude"}

Rows = list[list[str]]
Pair = tuple[str, str]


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
    odd = None if _is_trusted(table, layout) else next(filter(_is_syntax, words), None)
    odd = odd or _word_among_numbers(words, draft)
    last = next(table.rows(len(table.lines) - 1))[1]
    if len(last) > 1 and last[0].lower() in TOTALS and all(map(is_number, last[1:])):
        odd = odd or last[0]
    if {"id", "label"} <= (lowered := {word.lower(): word for word in words}).keys():
        odd = odd or lowered["id"]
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
    if not any(u.isdigit() != v.isdigit() for u, v in draft.links):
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
        words = [cell for cell in extra if not is_number(cell)]
        is_prose = table.by_spaces and len(header) > 2 and not any(map(meaning, header))
        if not (names.intersection(words) or (words and is_prose and len(widths) > 1)):
            return
        width = max(widths)
        problem = (
            f"{width} cells under a header of {len(header)}: quote names that hold a separator"
        )
        raise refusal(draft, widths[width], problem, "--format edges, to ignore the extra cells")
    may_be_weights = all(map(is_number, extra)) and not (extra and names.issuperset(extra))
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
    chosen = _Reading(rows, layout.ends)
    as_chosen = f"--columns {first + 1},{second + 1} for {chosen}"
    if not layout.named:
        if not layout.header and _may_be_adjacency(rows, chosen):
            head, *neighbours = max(rows[:20], key=len)
            return refusal(
                draft,
                None,
                "its rows may be an adjacency list, or edges with more columns",
                f"--format adjacency for {_shown((head, other) for other in neighbours)}",
                f"--format edges for {_shown([(head, neighbours[0])])}",
            )
        if other := _rival(rows, chosen):
            as_other = f"--columns {other.ends[0] + 1},{other.ends[1] + 1} for {other}"
            return refusal(
                draft, None, "it is unclear which columns are nodes", as_other, as_chosen
            )
        if count := _node_rows(rows):
            return draft.error(
                None, f"its first {count} rows seem to be nodes, not edges: keep only the edges"
            )
    if reason := _sign_of_text(rows, chosen, layout):
        return refusal(draft, None, f"this seems to be no list of edges: {reason}", as_chosen)
    return None


class _Reading:
    """Two columns, taken as the edges."""

    def __init__(self, rows: Rows, ends: tuple[int, int]) -> None:
        self.ends = ends
        self.pairs = [(same_looking(row[ends[0]]), same_looking(row[ends[1]])) for row in rows]
        self.left, self.right = ({pair[side] for pair in self.pairs} for side in (0, 1))
        self.names, self.shared = self.left | self.right, self.left & self.right
        self.loops = sum(u == v for u, v in self.pairs)

    @property
    def overlap(self) -> float:
        return len(self.shared) / len(self.names)

    def __str__(self) -> str:
        return _shown(self.pairs)


def _shown(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{u[:24]!r} to {v[:24]!r}" for u, v in islice(pairs, 2))


def _largest_part(groups: Iterable[Sequence[str]]) -> int:
    parts: UnionFind[str] = UnionFind()
    for group in groups:
        parts.union(*group)
    return max(Counter(parts[name] for name in parts).values())


def _may_be_adjacency(rows: Rows, chosen: _Reading) -> bool:
    """Each node has one row, and the further columns look more like nodes than like weights."""
    rows = [[cell for cell in row if cell] for row in rows]
    extra = {cell for row in rows for cell in row[2:]}
    if not extra or len(rows) < 2 or len(chosen.left) < len(rows):
        return False
    if any(len(set(row)) < len(row) for row in rows) or chosen.left.isdisjoint(
        chosen.right | extra
    ):
        return False
    everyone = chosen.names | extra
    if not any(map(is_number, extra)):
        if 2 * len(extra & chosen.names) >= len(extra):
            return True
        is_one_family = _is_regular(everyone) and len(extra) > 1
    elif everyone == chosen.left:
        return len(extra) > 2 and len(extra) >= 0.45 * len(everyone)
    else:
        numbers = [int(name) for name in everyone if is_count(name)]
        is_one_family = len(numbers) == len(everyone) >= max(numbers, default=0)
    is_torn = _largest_part(chosen.pairs) < len(chosen.names)
    return (
        is_one_family
        and is_torn
        and 3 * len(extra) >= len(rows)
        and _largest_part(rows) == len(everyone)
    )


def _rival(rows: Rows, chosen: _Reading) -> _Reading | None:
    """Two other columns that make as good a graph: beside a time, a row's number or a port."""
    width = min(_MOST_COLUMNS, *map(len, rows))
    if width < 3 or len(rows) < 2:
        return None
    firsts = [u for u, _ in chosen.pairs]
    start = int(firsts[0]) if is_count(firsts[0]) else 0
    is_numbering = chosen.left != chosen.right and firsts == [
        str(number) for number in range(start, start + len(rows))
    ]
    has_loops = 10 * chosen.loops > len(rows)
    if chosen.shared and not (is_numbering or has_loops):
        return None
    is_torn = _largest_part(chosen.pairs) < len(chosen.names)
    has_keyword = any(
        len(side) == 1 and min(side).isalpha() and min(side).islower()
        for side in (chosen.left, chosen.right)
    )

    def wins(other: _Reading) -> bool:
        if 10 * other.loops > len(rows) or "" in other.names or not other.shared:
            return False
        if not all(is_count(name) or not is_number(name) for name in other.names):
            return False
        is_close = other.overlap >= 0.5 and not other.loops
        if chosen.shared:
            has_cycle = len(rows) >= len(other.names) and chosen.ends[0] not in other.ends
            return is_close and (has_loops or has_cycle)
        if not all(map(is_count, other.shared)):
            return True
        # Small weights meet the nodes' numbers by chance, so it takes more.
        return (
            is_torn
            or (has_keyword and not other.loops and other.overlap > 0.3)
            or (is_close and width > 3 and len(rows) > 3)
        )

    others = (_Reading(rows, ends) for ends in combinations(range(width), 2) if ends != chosen.ends)
    return max(filter(wins, others), key=lambda other: other.overlap, default=None)


def _node_rows(rows: Rows) -> int:
    """How many rows number the nodes, with labels or places, above rows that join those numbers."""
    start = int(rows[0][0]) if rows[0][0] in ("0", "1") else -1
    count = next((i for i, row in enumerate(rows) if row[0] != str(start + i)), len(rows))
    ids = {row[0] for row in rows[:count]}
    if not 1 < count < len(rows) or not all(ids.issuperset(row[:2]) for row in rows[count:]):
        return 0
    labelled = sum(not is_count(row[1]) for row in rows[:count])
    placed = sum(len(row) > 2 and row[1] not in ids for row in rows[:count]) if count > 2 else 0
    return count if 3 * max(labelled, placed) > 2 * count else 0


def _sign_of_text(rows: Rows, chosen: _Reading, layout: Layout) -> str | None:
    if moment := next(filter(_MOMENT.match, sorted(chosen.names)), None):
        return f"{moment[:30]!r} is a date or a time"
    if chosen.loops == len(rows):
        return "no row joins two different names"
    is_regular = _is_regular(chosen.left) and _is_regular(chosen.right)
    is_woven = 5 * len(chosen.shared) >= min(len(chosen.left), len(chosen.right))
    if chosen.shared and (is_regular or is_woven):
        prose = sorted({word for name in chosen.names for word in name.split()} & _PROSE)
        return f"it has words such as {prose[0]!r}" if len(prose) > 2 else None
    # What is left is a star, a graph of two sides, or no graph.
    if word := _telling_word([*rows, layout.header], chosen):
        return f"it has words such as {word!r}"
    if _are_unlike(chosen):
        return "its two columns hold different kinds of things"
    if layout.titles >= len(rows) and not is_regular:
        return "most of its lines have another shape"
    largest = _largest_part(chosen.pairs)
    if is_regular and (len(rows) < 4 or (largest > 2 and 4 * largest >= len(chosen.names))):
        return None
    wordy = sum(not is_number(cell) and cell[:1] != "{" for cell in rows[0][2:] if cell)
    if not layout.named and wordy > (len(rows) > 1 or bool(layout.header)):
        return "its rows have several words, and its first two columns share no name"
    if largest < len(chosen.names) and not (chosen.shared and 2 * largest > len(chosen.names)):
        return "its rows have hardly a name in common"
    return None


def _telling_word(rows: Rows, chosen: _Reading) -> str | None:
    """One of English or of programs. Capitals are spared, for IS and NO are countries."""
    cells = {cell for row in rows for cell in row if not cell.isupper()}
    words = {word.strip(".,!?;").lower() for cell in cells for word in cell.split()}
    prose = words & _PROSE if len(words & _PROSE) > 1 else set(map(str.lower, cells)) & _PROSE
    return min(prose | (_KEYWORDS & {name.split(" ")[0] for name in chosen.names}), default=None)


def _are_unlike(chosen: _Reading) -> bool:
    """As a setting and its value are, or a checksum and its file."""
    if all(is_number(name) and "." in name for name in chosen.right):
        return True
    has_values = all(re.fullmatch(r"\d+(\.\d+){0,2}", name) for name in chosen.right)
    is_keyed = len(chosen.left) == len(chosen.pairs) and not any(map(is_number, chosen.left))
    if has_values and is_keyed and not all(re.fullmatch(r"\w\d*", name) for name in chosen.left):
        return True
    is_lone = len(chosen.pairs) == 1 and not all(re.search(r"\d|[A-Z]", n) for n in chosen.names)
    marks = set("/\\@<>~*$" + "-_.:" * is_lone)
    return marks & set("".join(chosen.left)) != marks & set("".join(chosen.right))


def _is_regular(names: set[str]) -> bool:
    """Names of one family: numbers, letters, h1 and h2, or addresses."""
    return len({re.sub(r"\d+|^[^\W\d]$", "0", name) for name in names}) == 1 and (
        len(names) > 1 or any(re.search(r"\d|^.$", name) for name in names)
    )


def _is_syntax(name: str) -> bool:
    unbalanced = name.count("(") != name.count(")") or name.count("[") != name.count("]")
    return unbalanced or bool(_SYNTAX.search(name))
