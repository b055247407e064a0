"""The Inet generator's output: `nodes links`, a row `id x y` a node, and `u v weight` a link.

Its plane and its weights have no unit, so they give no coordinates and no lengths.
"""

from subspan.network.draft import Draft
from subspan.network.readers.table import Table, check_count, note_title


def is_inet(table: Table) -> bool:
    if (counts := table.counts_row()) is None:
        return False
    index, nodes, links = counts
    rest = len(table.lines) - index - 1
    if nodes < 2 or rest == links or (rest < nodes and rest < 10):
        return False
    rows = [row for _, row in table.rows(index + 1, index + 1 + nodes)]
    first = int(rows[0][:1] == ["1"])
    return all(len(row) == 3 and row[0] == str(number) for number, row in enumerate(rows, first))


def read_inet(table: Table, draft: Draft) -> None:
    if (counts := table.counts_row()) is None:
        raise draft.error(
            table.lines[0][0], "an Inet file begins with its counts of nodes and links"
        )
    index, nodes, links = counts
    note_title(draft, index)
    first_link = index + 1 + nodes
    check_count(draft, "Inet nodes and links", nodes + links, len(table.lines) - index - 1)
    for number, row in table.rows(index + 1, first_link):
        if len(row) != 3:
            raise draft.error(number, "an Inet node is `id x y`")
        draft.declare(row[0], {}, number)
    for number, row in table.rows(first_link):
        if not (2 <= len(row) <= 3 and row[0] in draft.nodes and row[1] in draft.nodes):
            raise draft.error(number, "an Inet link is two of the nodes above, and a weight")
        draft.edge_with(row[0], row[1], False, {"weight": "".join(row[2:])}, number)
