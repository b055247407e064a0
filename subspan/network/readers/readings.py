"""The ways to read a table as a graph, and whether another is as good as the one chosen."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations, islice

from networkx.utils import UnionFind

from subspan.network.draft import same_looking
from subspan.network.numbers import is_count, is_number, is_quantity

_MOST_COLUMNS = 10
_YEAR_2001 = 10**9  # in Unix time

Rows = list[list[str]]
Pair = tuple[str, str]


class Reading:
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

    @cached_property
    def largest_part(self) -> int:
        return _largest_part(self.pairs)

    @property
    def is_torn(self) -> bool:
        return self.largest_part < len(self.names)

    @property
    def is_numbered(self) -> bool:
        """Whether the first column counts the rows, and is not just a ring in order."""
        start = int(self.pairs[0][0]) if is_count(self.pairs[0][0]) else 0
        in_order = all(u == str(number) for number, (u, _) in enumerate(self.pairs, start))
        return in_order and self.left != self.right

    def __str__(self) -> str:
        return shown(self.pairs)


def shown(pairs: Iterable[Pair]) -> str:
    return ", ".join(f"{u[:24]!r} to {v[:24]!r}" for u, v in islice(pairs, 2))


def may_be_adjacency(rows: Rows, chosen: Reading) -> bool:
    """Each node has one row, and the further columns look more like nodes than like weights."""
    rows = [[cell for cell in row if cell] for row in rows]
    extra = {cell for row in rows for cell in row[2:]}
    if not extra or len(rows) < 2 or len(chosen.left) < len(rows):
        return False
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    if has_repeats or chosen.left.isdisjoint(chosen.right | extra):
        return False
    everyone = chosen.names | extra
    if not any(map(is_number, extra)):
        if 2 * len(extra & chosen.names) >= len(extra):
            return True
        is_kin = is_one_family(everyone) and len(extra) > 1
    elif everyone == chosen.left:
        return len(extra) > 2 and len(extra) >= 0.45 * len(everyone)
    else:
        numbers = [int(name) for name in everyone if is_count(name)]
        is_kin = len(numbers) == len(everyone) >= max(numbers, default=0)
    return (
        is_kin
        and chosen.is_torn
        and 3 * len(extra) >= len(rows)
        and _largest_part(rows) == len(everyone)
    )


def rival(rows: Rows, chosen: Reading) -> Reading | None:
    """Two other columns that make as good a graph: beside a time, a row's number or a port."""
    width = min(_MOST_COLUMNS, *map(len, rows))
    if width < 3 or len(rows) < 2:
        return None
    firsts = [u for u, _ in chosen.pairs]
    has_loops = 10 * chosen.loops > len(rows)
    if chosen.shared and not (chosen.is_numbered or has_loops):
        return None
    if width > 3 and not chosen.shared and chosen.ends == (0, 1):
        ports = Reading(rows, (1, 3))
        are_ports = ports.shared or (is_one_family(ports.names) and not is_quantity(rows[0][3]))
        if are_ports and not any(is_quantity(row[2]) for row in rows):
            return Reading(rows, (0, 2))
    times = [int(first) for first in firsts if is_count(first)]
    is_timed = len(times) == len(rows) and times == sorted(times)
    is_timed = is_timed and (times[0] < times[-1] or times[0] > _YEAR_2001)
    has_keyword = any(
        len(side) == 1 and min(side).isalpha() and min(side).islower()
        for side in (chosen.left, chosen.right)
    )

    def wins(other: Reading) -> bool:
        if 10 * other.loops > len(rows) or "" in other.names or not other.shared:
            return False
        if not all(is_count(name) or not is_quantity(name) for name in other.names):
            return False
        is_close = other.overlap >= 0.5 and not other.loops
        if chosen.shared:
            has_cycle = len(rows) >= len(other.names) and chosen.ends[0] not in other.ends
            return is_close and (has_loops or has_cycle)
        if not all(map(is_count, other.shared)):
            return True
        if is_timed and all(is_count(name) and int(name) < times[0] for name in other.names):
            return not other.loops
        # Small weights meet the nodes' numbers by chance, so it takes more.
        return (
            chosen.is_torn
            or (has_keyword and not other.loops and other.overlap > 0.3)
            or (is_close and width > 3 and len(rows) > 3)
        )

    others = (Reading(rows, ends) for ends in combinations(range(width), 2) if ends != chosen.ends)
    return max(filter(wins, others), key=lambda other: other.overlap, default=None)


def node_rows(rows: Rows) -> int:
    """How many rows number the nodes, with labels or places, above rows that join those numbers."""
    start = int(rows[0][0]) if rows[0][0] in ("0", "1") else -1
    count = next((i for i, row in enumerate(rows) if row[0] != str(start + i)), len(rows))
    ids = {row[0] for row in rows[:count]}
    if not 1 < count < len(rows) or not all(ids.issuperset(row[:2]) for row in rows[count:]):
        return 0
    labelled = sum(not is_count(row[1]) for row in rows[:count])
    placed = sum(len(row) > 2 and row[1] not in ids for row in rows[:count]) if count > 2 else 0
    return count if 3 * max(labelled, placed) > 2 * count else 0


def is_one_family(names: set[str]) -> bool:
    """Names of one family: numbers, letters, h1 and h2, or addresses."""
    return len({re.sub(r"\d+|^[^\W\d]$", "0", name) for name in names}) == 1 and (
        len(names) > 1 or any(re.search(r"\d|^.$", name) for name in names)
    )


def _largest_part(groups: Iterable[Sequence[str]]) -> int:
    parts: UnionFind[str] = UnionFind()
    for group in groups:
        parts.union(*group)
    return max(Counter(parts[name] for name in parts).values())
