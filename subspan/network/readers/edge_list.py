"""Lists of edges: SNAP, Rocketfuel, CAIDA, Gephi's tables, spreadsheets."""

import re
from itertools import islice

from subspan.network.draft import Draft
from subspan.network.numbers import is_number
from subspan.network.readers.cells import Splitter, by_separator, choose_splitter
from subspan.network.readers.header import Layout, find_layout, is_header

_SAMPLE = 1000
_COMMENT = ("#", "%", "//")
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])(?=$|[,;\t|])")
_ARROWS = {"->": True, "-->": True, "--": False, "<->": False, "-": False}
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}

Line = tuple[int, str]


def read_edge_list(text: str, draft: Draft) -> None:
    draft.make_room(text.count("\n") // 2, None)
    lines, comment = _without_comments(text)
    if not lines:
        return
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" ")):  # Excel's
        split, lines = by_separator(hint[1]), lines[1:]
    else:
        split = choose_splitter([line for _, line in lines[:_SAMPLE]], is_header)
    split = _without_empty_columns(split, lines)
    sample = [split(line) for _, line in lines[:_SAMPLE]]
    if not sample:
        return
    _refuse_other_tables(sample, len(lines), draft)
    layout = find_layout(sample, split(comment))
    if not layout.header and _counts_first(lines[layout.start :], split):
        layout = Layout(layout.start + 1, notice="the first row was taken as counts, not an edge")
    draft.notices += [layout.notice] if layout.notice else []
    if not layout.header:
        _check_widths(lines[layout.start :], sample[layout.start :], draft)
    _read_rows(islice(lines, layout.start, None), split, layout, draft)


def _without_comments(text: str) -> tuple[list[Line], str]:
    """The lines with something on them, and the last comment above the first."""
    lines, comment = list[Line](), ""
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip().lstrip('"')
        is_cell = (line.startswith('"#') and lines) or (
            bare[:1] == "#" and _SHEET_ERROR.match(bare)
        )
        if bare.startswith(_COMMENT) and not is_cell:
            comment = comment if lines else bare.lstrip("#%/ ")
        elif bare.strip(' \t;|,"'):
            lines.append((number, re.split(r"\s#\s", line)[0] if "#" in line else line))
    return lines, comment


def _without_empty_columns(split: Splitter, lines: list[Line]) -> Splitter:
    """A sheet's table need not start in its first column, and may have a gap."""
    used = {i for _, line in lines[:_SAMPLE] for i, cell in enumerate(split(line)) if cell}
    empty = set(range(max(used, default=0))) - used
    if not empty:
        return split
    return lambda line: [cell for index, cell in enumerate(split(line)) if index not in empty]


def _refuse_other_tables(rows: list[list[str]], count: int, draft: Draft) -> None:
    if [cell.lower() for cell in rows[0][:2]] == ["id", "label"] and not is_header(rows[0]):
        raise draft.error(None, "this seems to be a table of nodes; give the table of edges")
    if any(_is_matrix(rows[skip:], count - skip) for skip in range(min(3, len(rows)))):
        raise draft.error(None, "this seems to be an adjacency matrix; save it as a list of edges")


def _is_matrix(rows: list[list[str]], count: int) -> bool:
    labels = [row[0] for row in rows[1:]]
    if len(labels) > 1 and rows[0][-(count - 1) :][: len(labels)] == labels:
        return all(is_number(cell) for row in rows[1:4] for cell in row[1:] if cell)
    rows = [[cell for cell in row if cell] for row in rows[:50]]
    width = len(rows[0])
    if width < 3 or any(len(row) != width or not all(map(is_number, row)) for row in rows):
        return False
    binary = all(
        cell.rstrip("0.e+") in ("", "1") and cell[:2] != "10" for row in rows for cell in row
    )
    if count != width:
        return binary and count > 2
    return binary or width > 5 or not any(row[i].strip("0.e+") for i, row in enumerate(rows))


def _counts_first(lines: list[Line], split: Splitter) -> bool:
    """Whether the first row is `nodes edges`, as in programming contests and METIS-like lists."""
    first = split(lines[0][1])
    if len(lines) < 4 or len(first) != 2 or first[1] != str(len(lines) - 1):
        return False
    return first[0] == str(len({name for _, line in lines[1:] for name in split(line)[:2]}))


def _check_widths(lines: list[Line], rows: list[list[str]], draft: Draft) -> None:
    """With no header, rows of different lengths are more likely something else than edges."""
    widths = [sum(map(bool, row)) for row in rows]
    if len(set(widths)) > 1 and min(widths) >= 2:
        names = {cell for row in rows for cell in row[:2]}
        extra = [cell for row in rows for cell in row[2:] if cell]
        optional_number = set(widths) == {2, 3} and all(map(is_number, extra))
        if not optional_number or names.issuperset(extra):
            odd = next(index for index, width in enumerate(widths) if width != widths[0])
            raise draft.error(
                lines[odd][0],
                f"{widths[odd]} columns after {widths[0]}: this seems to be an adjacency list, or "
                "text; for edges, add a header with source and target",
            )


def _read_rows(lines: "islice[Line]", split: Splitter, layout: Layout, draft: Draft) -> None:
    header, (first, second) = layout.header, layout.ends
    columns = {re.sub(r"\s*[(\[].*", "", name.lower()): i for i, name in enumerate(header)}
    columns |= {name.lower(): index for index, name in enumerate(header)}
    rate_at, type_at = columns.get(draft.rate_key), columns.get("type")
    draft.edge_keys.update(header)
    last, ignored = max(first, second), False
    for number, line in lines:
        row, directed = split(line), draft.directed
        if row == header:  # files joined end to end
            continue
        if not header and len(row) > 2 and row[1] in _ARROWS:
            directed = _ARROWS[row.pop(1)]
        if len(row) <= last or not (row[first] and row[second]) or row[second] in ("=", ":"):
            raise draft.error(number, f"an edge needs two nodes, and this is {line.strip()[:60]!r}")
        if "#" in line and any(_SHEET_ERROR.match(row[end]) for end in layout.ends):
            raise draft.error(number, "a spreadsheet's error stands in place of a node")
        if '"' in line and line.count('"') % 2:
            raise draft.error(number, "a quotation mark is not closed; a cell cannot span lines")
        if type_at is not None and type_at < len(row):
            directed = _DIRECTIONS.get(row[type_at].lower(), directed)
        if rate_at is not None:
            if any(row[len(header) :]):
                raise draft.error(number, "more cells than the header: quote a decimal comma")
            draft.edge(
                row[first], row[second], directed, "".join(row[rate_at : rate_at + 1]), number
            )
        elif len(row) == 3 and row[2].startswith("{"):
            draft.edge_with(row[0], row[1], directed, _attributes(row[2]), number)
        else:
            ignored = ignored or (not header and any(row[2:]))
            draft.edge(row[first], row[second], directed, None, number)
    if ignored:
        draft.notices.append("columns after the second were ignored; a header can name one rate")


def _attributes(cell: str) -> dict[str, str]:
    """The plain values of the dict that networkx writes after an edge."""
    return dict(re.findall(r"""['"](\w+)['"]: *['"]?([^,'"}]*)""", cell))
