"""Lists of edges: SNAP, Rocketfuel, CAIDA, Gephi's tables, spreadsheets."""

import re
from dataclasses import replace
from itertools import islice

from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_missing, is_quantity, to_number
from subspan.network.plausibility import no_link_mark
from subspan.network.quantities import meaning
from subspan.network.readers.cells import with_units_joined
from subspan.network.readers.doubts import ARROWS, check_names, check_shape, refusal
from subspan.network.readers.header import Layout, chosen_layout, find_layout, is_header
from subspan.network.readers.table import SHEET_ERROR, Table, check_count, note_title

_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


def read_edges(table: Table, draft: Draft, *, certain: bool = True) -> None:
    """Unless the user is `certain` that it is a list of edges, the table has to look like one."""
    comment = table.split(table.comment_above)
    if draft.columns:
        layout = chosen_layout(table.sample, comment, draft)
    else:
        layout = find_layout(table.sample, comment, draft.directed)
    table = _with_units(table, layout)
    note_title(draft, layout.titles)
    draft.notices += [layout.notice] if layout.notice else []
    if not certain:
        check_shape(table, layout, draft)
        index, nodes, edges = table.counts_row() or (0, 0, 0)
        if nodes > 1 and index == layout.start and index + 1 + edges == len(table.lines):
            draft.notices.append(
                f"the row '{nodes} {edges}' is read as an edge; if it counts the nodes and "
                "edges, use --format counted (topology.format)"
            )
    _read_rows(table, layout, draft, certain)
    if not certain:
        check_names(table, layout, draft)


def has_counts(table: Table) -> bool:
    """Whether the first row is `nodes edges`, as in programming contests."""
    if (counts := table.counts_row()) is None:
        return False
    index, nodes, edges = counts
    if not 0 < edges == len(table.lines) - index - 1:
        return False
    if index and is_header(top := table.sample[index - 1]) and sum(map(bool, top)) == 2:
        return False
    names = {name for _, row in table.rows(index + 1) for name in row[:2]}
    if all(len(row) == 3 for row in table.sample[index + 1 :]):
        return nodes >= len(names)
    numbered = all(is_count(name) and int(name) < nodes + ("0" not in names) for name in names)
    return edges > 2 and (nodes == len(names) or (numbered and nodes <= 2 * len(names)))


def read_counted(table: Table, draft: Draft) -> None:
    if (counts := table.counts_row()) is None:
        raise draft.error(table.lines[0][0], "the first row should count the nodes and the edges")
    index, nodes, edges = counts
    note_title(draft, index)
    check_count(draft, "edges", edges, len(table.lines) - index - 1)
    draft.notices.append(
        "the first row was taken as counts; if it is an edge, use --format edges (topology.format)"
    )
    _read_rows(table, Layout(index + 1), draft, certain=True)
    if nodes > len(draft.nodes) and all(map(is_count, draft.nodes)):
        draft.numbered_nodes(0 if "0" in draft.nodes else 1, nodes, table.lines[index][0])


def read_adjacency(table: Table, draft: Draft) -> None:
    """Each row has a node and then its neighbours."""
    for number, line in table.lines:
        head, *neighbours = table.split(re.sub(r":\s|\s->\s", "\t", line, count=1)) or [""]
        head, *neighbours = [*head.split("\t"), *neighbours]
        node = draft.node(head.strip().removesuffix(":"), number)
        for neighbour in filter(None, map(str.strip, neighbours)):
            draft.edge(node, neighbour, draft.directed, None, number)


def note_direction(draft: Draft, declared: bool) -> None:
    """A comment's word is not followed, since stored scenarios rely on `topology.directed`."""
    if declared != draft.directed:
        said, read = ("directed", "two-way") if declared else ("undirected", "one-way")
        draft.notices.append(
            f"the file calls itself {said}, but its edges are read as {read}: that is for "
            "--directed (topology.directed) to say"
        )


def _read_rows(table: Table, layout: Layout, draft: Draft, certain: bool) -> None:
    header, (first, second) = layout.header, layout.ends
    columns = {re.sub(r"\s*[(\[].*", "", name.lower()): i for i, name in enumerate(header)}
    columns |= {name.lower(): index for index, name in enumerate(header)}
    rate_at, type_at = columns.get(draft.rate_key), columns.get("type")
    wanted = _wanted_columns(table, layout, draft)
    latency, mark = _no_link(table, layout, wanted, draft)
    if rate_at is not None:
        wanted[draft.rate_key] = rate_at
    last, ignored, stated = max(first, second), False, False
    for number, line in islice(table.lines, layout.start, None):
        row, directed = table.split(line), draft.directed
        if row == header:  # files joined end to end
            continue
        if not header and len(row) > 2 and row[1] in ARROWS and last == 1:
            arrow, stated = row.pop(1), True
            directed, row[:2] = ARROWS[arrow], row[1::-1] if arrow in ("<-", "<--") else row[:2]
        if len(row) <= last or not (row[first] and row[second]) or row[second] in ("=", ":"):
            problem = f"an edge needs two nodes, and this is {line.strip()[:60]!r}"
            if certain or header:
                raise draft.error(number, problem)
            raise refusal(draft, number, problem, "--format adjacency, if rows list neighbours")
        if "#" in line and any(SHEET_ERROR.match(row[end]) for end in layout.ends):
            raise draft.error(number, "a spreadsheet's error stands in place of a node")
        if '"' in line and line.count('"') % 2:
            raise draft.error(number, "a quotation mark is not closed; a cell cannot span lines")
        if type_at is not None and type_at < len(row) and row[type_at].lower() in _DIRECTIONS:
            directed, stated = _DIRECTIONS[row[type_at].lower()], True
        if wanted:
            if header and any(row[len(header) :]):
                problem = "more cells than the header: quote a decimal comma"
                if rate_at is not None:
                    raise draft.error(number, problem)
                draft.attributes.problem = draft.attributes.problem or (number, problem)
            values = {name: row[index] for name, index in wanted.items() if index < len(row)}
            if mark is None or to_number(values.get(latency)) != mark:
                draft.edge_with(row[first], row[second], directed, values, number)
            else:
                draft.node(row[first], number), draft.node(row[second], number)
        elif len(row) == 3 and row[2].startswith("{"):
            draft.edge_with(row[0], row[1], directed, _attributes(row[2]), number)
        else:
            ignored = ignored or (not header and len(row) > 2 and sum(map(bool, row)) > 2)
            draft.edge(row[first], row[second], directed, None, number)
    if ignored and not draft.attributes.unused:
        draft.notices.append("columns beside the two nodes were ignored; --columns can name them")
    said = re.search(r"(?i)\b(un|non-?)?directed\b(?!\W+(false|no|0)\b)", " ".join(table.comments))
    if said and not stated:
        note_direction(draft, declared=not said[1])


def _with_units(table: Table, layout: Layout) -> Table:
    """Where spaces separate the cells, the header shows whether `20 ms` is one or two."""
    header = layout.header
    if not (table.by_spaces and any(map(meaning, header))):
        return table
    has_only_quantities = layout.ends == (0, 1) and all(map(meaning, header[2:]))

    def joined(row: list[str]) -> list[str]:
        is_cut = has_only_quantities or len(row) > len(header)
        return with_units_joined(row, layout.ends) if is_cut else row

    sample = list(map(joined, table.sample))
    return replace(table, split=lambda line: joined(table.split(line)), sample=sample)


def _wanted_columns(table: Table, layout: Layout, draft: Draft) -> dict[str, int]:
    """Those that hold a known quantity, by name or number. Other numbers are noted as unused."""
    header, attributes = layout.header, draft.attributes
    rows = [row for row in table.sample[layout.start :] if row != header]
    rows = [
        [row[0], *row[2:]] if len(row) > 2 and row[1] in ARROWS and not header else row
        for row in rows
    ]
    wanted, unknown = dict[str, int](), dict[str, int]()
    for index in range(max(map(len, [header, *rows]))):
        name = "".join(header[index : index + 1])
        if not name or name in header[:index] or str(index + 1) in attributes.columns.renames:
            name = str(index + 1)
        cells = [row[index] for row in rows if index < len(row) and not is_missing(row[index])]
        if index in layout.ends or (name == "_" and draft.columns):
            continue
        if attributes.meaning_of(name):
            wanted[name] = index
        elif cells and 2 * sum(map(is_quantity, cells)) >= len(cells):
            unknown[name] = index
    if attributes.columns.lone in attributes.columns.unapplied() and len(unknown) == 1:
        name, index = unknown.popitem()
        attributes.columns.renames[name.lower()] = attributes.columns.lone or ""
        wanted[name] = index
    attributes.unused |= dict.fromkeys(unknown)
    draft.edge_keys.update(header, unknown)
    return wanted


def _no_link(
    table: Table, layout: Layout, wanted: dict[str, int], draft: Draft
) -> tuple[str, float | None]:
    """The column of latencies, and the number in it that stands for no link."""
    for key, means in draft.attributes.ranked(tuple(wanted)):
        if means and means.field == "latency":
            lines = islice(table.lines, layout.start, None)
            rows = (table.split(line) for _, line in lines)
            cells = (row[wanted[key]] for row in rows if wanted[key] < len(row))
            return key, no_link_mark(cells, key, draft)
    return "", None


def _attributes(cell: str) -> dict[str, str]:
    """The plain values of the dict that networkx writes after an edge."""
    return dict(re.findall(r"""['"](\w+)['"]: *['"]?([^,'"}]*)""", cell))
