"""KONECT's `out.*` files: a comment such as `% bip unweighted`, and then `u v [weight [time]]`."""

import re

from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number
from subspan.network.readers.edge_list import note_direction
from subspan.network.readers.table import MOST_TITLES, Table, note_title

_HEADER = re.compile(
    r"(?i)[\s,;|\"]*(sym|asym|bip)(?:[\s,;|]+(\w*(?:weighted|signed)|positive|dynamic)\b.*|[\s,;|\"]*)"
)


def is_konect(table: Table) -> bool:
    return any(map(_HEADER.fullmatch, table.comments))


def read_konect(table: Table, draft: Draft) -> None:
    header = next(filter(None, map(_HEADER.fullmatch, table.comments)), None)
    if header is None:
        raise draft.error(None, "a KONECT file begins with `% sym`, `% asym` or `% bip`")
    shape, weights = header[1].lower(), header[2] or ""
    if weights.lower() == "dynamic":
        raise draft.error(None, "this KONECT network is dynamic: give its edges at one time")
    # Each side of a bipartite network counts its nodes from 1.
    left, right = ("L", "R") if shape == "bip" else ("", "")
    if draft.columns:
        raise draft.error(None, "a KONECT file has no columns to choose: drop --columns")
    numbered = [
        any(map(is_number, " ".join(row).split()[:2])) for _, row in table.rows(0, MOST_TITLES + 1)
    ]
    note_title(draft, start := numbered.index(True) if any(numbered) else 0)
    for number, cells in table.rows(start):
        row = " ".join(cells).split()  # some files mix spaces and tabs
        if len(row) < 2 or not (is_count(row[0]) and is_count(row[1])):
            raise draft.error(number, "a KONECT edge begins with the numbers of two nodes")
        values = dict(zip(("weight", "time"), row[2:], strict=False))
        draft.edge_with(left + row[0], right + row[1], draft.directed, values, number)
    if shape == "bip":
        draft.notices.append("the network is bipartite: its sides are L1, L2, ... and R1, R2, ...")
    else:
        note_direction(draft, declared=shape == "asym")
    for counts in map(str.split, table.comments):
        if len(counts) == 3 and all(map(is_count, counts)) and int(counts[0]) > len(table.lines):
            draft.notices.append(f"the file announces {counts[0]} edges and has {len(table.lines)}")
