"""Finds where a table's edges begin, and what its columns are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from subspan.errors import suggestion
from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number, is_quantity
from subspan.network.quantities import meaning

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
_TIMES = ("t", "ts", "time", "timestamp", "date", "datetime", "epoch")
_PORT = re.compile(r"(?i)(?<!air)port(?![a-z])|interface|intf|iface")
_LOOK_AHEAD = 10
# Headers such as `local_device, local_port, remote_device, remote_port`, word by word.
_FIRST = {"source", "src", "from", "local", "origin", "sender", "provider", "a", "1", "left"}
_SECOND = {"target", "tgt", "dst", "dest", "destination", "to", "remote", "receiver", "customer"}
_SECOND |= {"neighbor", "neighbour", "b", "z", "2", "right"}
_NODES = {
    "node",
    "vertex",
    "router",
    "host",
    "hostname",
    "device",
    "switch",
    "peer",
    "site",
    "city",
}
_NODES |= {"region", "neighbor", "neighbour", "system", "as", "asn", "ip", "addr", "address"}
_NODES |= {"endpoint", "pub", "pubkey"}
_NAMING = {"id", "name", "key", "side", "end"}


@dataclass
class Layout:
    start: int = 0  # the first row that is an edge
    header: list[str] = field(default_factory=list)
    ends: tuple[int, int] = (0, 1)
    notice: str | None = None
    titles: int = 0  # the rows above the header, or above the first edge
    named: bool = False  # the header says which columns are the ends


def named_ends(
    row: list[str], pairs: tuple[tuple[str, str], ...] = _ENDS
) -> tuple[int, int] | None:
    words = [_FILLER.sub("", cell.lower()) for cell in row[:100]]
    found = [(words.index(u), words.index(v)) for u, v in pairs if u in words and v in words]
    return found[0] if found else None


def is_header(row: list[str]) -> bool:
    return named_ends(row) is not None


def has_attributes(row: list[str]) -> bool:
    return any(meaning(cell) or cell.lower() in ("weight", "cost") for cell in row[:100])


def heads_edges(row: list[str]) -> tuple[int, int] | None:
    """The two ends, if this row can only be the header of a list of edges."""
    likely = has_attributes(row) and (described_ends(row) or named_ends(row, _MAY_BE_NODES))
    return named_ends(row) or likely or None


def described_ends(row: list[str]) -> tuple[int, int] | None:
    """The two columns whose names speak of a node and of nothing else, such as its port."""
    found = []
    for index, cell in enumerate(row[:100]):
        words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", cell)}
        if words <= _FIRST | _SECOND | _NODES | _NAMING and any(map(_names_a_node, words)):
            found.append((index, words))
    if len(found) > 2:  # a device and its address on each side: the same words, in pairs
        plain = [each for each in found if not each[1] & {"ip", "addr", "address", "as", "asn"}]
        found = plain if len(plain) == 2 else found
    if len(found) != 2:  # each port may still follow its device, whatever that is called
        ports = [index for index, cell in enumerate(row[:100]) if _PORT.search(cell)]
        is_paired = len(ports) == 2 and 0 < ports[0] < ports[1] - 1
        return (ports[0] - 1, ports[1] - 1) if is_paired else None
    (u, of_u), (v, of_v) = found
    return (v, u) if (of_u & _SECOND or of_v & _FIRST) and not of_u & _FIRST else (u, v)


def _names_a_node(word: str) -> bool:
    return word in _NODES or (len(word) > 1 and word in _FIRST | _SECOND)


def has_columns(row: list[str], columns: Sequence[str]) -> bool:
    names = {name.lower() for name in columns if not is_count(name)}
    return len(names) > 1 and names <= {cell.lower() for cell in row}


def chosen_layout(rows: list[list[str]], comment: list[str], draft: Draft) -> Layout:
    """By `draft.columns`: two names from the header, two numbers, or a name for every column."""
    columns = list(draft.columns)
    for index, row in enumerate([comment, *rows[:_LOOK_AHEAD]]):
        if has_columns(row, columns):
            cells = [cell.lower() for cell in row]
            u, v = named_ends(columns) or (0, 1)
            ends = cells.index(columns[u].lower()), cells.index(columns[v].lower())
            return Layout(index, row, ends, titles=max(0, index - 1), named=True)
    width = max(map(len, rows))
    if len(columns) == 2 and all(map(is_count, columns)):
        u, v = (int(column) - 1 for column in columns)
        if u == v or not (0 <= u < width and 0 <= v < width):
            raise draft.error(None, f"--columns takes two different numbers from 1 to {width}")
        found = find_layout(rows, comment, draft.directed, (u, v))
        return replace(found, ends=(u, v), notice=None if found.header else found.notice)
    if (named := named_ends(columns)) and len(columns) <= width:
        found = find_layout(rows, comment, draft.directed, named)
        header = columns + [""] * (width - len(columns))
        notice = None if found.header else found.notice
        return replace(found, header=header, ends=named, notice=notice, named=True)
    header = find_layout(rows, comment, draft.directed).header or rows[0]
    lacking = next((name for name in columns if name not in header), columns[0])
    raise draft.error(
        None,
        f"--columns takes two of its columns ({', '.join(header[:8])[:120]}), two numbers, or "
        f"names for its {width} columns with source and target{suggestion(lacking, header)}",
    )


def find_layout(
    rows: list[list[str]], comment: list[str], directed: bool, ends: tuple[int, int] = (0, 1)
) -> Layout:
    """`rows` are the first rows that have cells, and `comment` the comment just above them."""
    width = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    for index, row in enumerate(rows[:_LOOK_AHEAD]):
        named = named_ends(row)
        # `start end` may be an edge, and `Links from A to B` a title.
        if named and _fits(row, named, rows[index + 1 :]) and not _recurs(row, named, rows):
            if row[named[0]].lower() == "start" and described_ends(row):  # these are times
                break
            return Layout(index + 1, row, named, titles=index, named=True)
    if (named := named_ends(comment)) and len(comment) == width:
        return Layout(0, comment, named, named=True)
    start = 0
    while start < min(_LOOK_AHEAD, len(rows) - 1) and _is_title(
        rows[start], rows[start + 1 :], width
    ):
        start += 1
    first, rest = rows[start], rows[start + 1 :]
    if not rest or len(first) <= max(ends):
        return Layout(start, titles=start)
    described = _described_header(first, rest)
    if described or _is_unnamed_header(first, rest, ends):
        numbered = (
            len(first) > 2 and re.sub(r"[\s_]", "", first[0].lower()) in _ROW_NUMBERS + _TIMES
        )
        u, v = described or ((1, 2) if numbered else (0, 1))
        u, v = (u, v) if directed else sorted((u, v))
        taken = f"the columns {first[u]!r} and {first[v]!r} were taken as the edges"
        return Layout(start + 1, first, (u, v), taken, start)
    notice = None
    if len(rest) > 1 and not _recurs(first, ends, rows):
        u, v = ends
        notice = f"{first[u]!r} to {first[v]!r} is read as an edge; a header says source, target"
    return Layout(start, notice=notice, titles=start)


def _described_header(row: list[str], below: list[list[str]]) -> tuple[int, int] | None:
    """Not `host1 switch1` above `host2 switch2`: there the nodes themselves have such names."""
    ends = described_ends(row)
    if ends is None or any(map(is_number, row)) or _recurs(row, ends, below):
        return None
    if len(below[0]) <= max(ends):  # a title, such as `Links from A to B`
        return None
    stems = {re.sub(r"(?i)[\d_-]+$|.$", "", row[end]) for end in ends}
    cells = [other[end] for other in below for end in ends if len(other) > end]
    is_data = any(cell.startswith(stem) for cell in cells for stem in stems)
    is_data = is_data or any(described_ends(other) for other in below[:_LOOK_AHEAD])
    has_ports = any(_PORT.search(cell) or cell.lower() in _TIMES for cell in row)
    return ends if has_ports or not is_data else None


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


def _is_unnamed_header(row: list[str], below: list[list[str]], ends: tuple[int, int]) -> bool:
    """Words above a column of numbers, or two names that are no nodes and read like a header."""
    if _recurs(row, ends, below) or any(map(is_number, row)):
        return False
    if len(row) > 2 and row[0].lower() in _TIMES[1:]:
        return True
    for column, cell in enumerate(row):
        cells = [other[column] for other in below if len(other) > column and other[column]]
        if cell and cells and all(map(is_quantity, cells)) and not is_quantity(cell):
            return True
    has_filler = any(_FILLER.search(cell.lower()) for cell in row[:2])
    if has_filler and len({re.sub(r".$", "", other[0]) for other in (row, *below)}) == 1:
        return False  # node1 node2, above node3 node4
    pairs = _MAY_BE_NODES if has_filler else _MAY_BE_NODES[:2]
    return named_ends(row, pairs) is not None or any(cell.lower() == "rate" for cell in row[2:])
