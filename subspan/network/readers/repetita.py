"""REPETITA's `.graph` files. Edges are one-way, name their nodes by place, and count in kbit/s and
microseconds, except that its Rocketfuel networks count milliseconds and do not say so.
"""

from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number, to_number
from subspan.network.readers.table import Row, check_count, word_rows

_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay"}


def read_repetita(text: str, draft: Draft) -> None:
    draft.attributes.units = {"latency": "us", "bandwidth": "kbit"}
    if not draft.attributes.columns.renamed("delay"):
        advice = draft.attributes.columns.advice("latency_ms")
        draft.notices.append(
            f"REPETITA's delays are taken as microseconds; its Rocketfuel files need {advice}"
        )
    sections = _sections(text, draft)
    nodes, edges = sections["NODES"], sections["EDGES"]
    draft.make_room(len(edges), None)
    # Edges come first: as in any list, the first node that they name is the default source.
    for number, row in edges:
        if not all(is_count(end) and int(end) < len(nodes) for end in row[-5:-3]):
            raise draft.error(number, f"a REPETITA edge joins two nodes from 0 to {len(nodes) - 1}")
        values = dict(zip(("weight", "bw", "delay"), row[-3:], strict=True))
        draft.edge_with(str(int(row[-5])), str(int(row[-4])), True, values, number)
    for index, (number, (*label, x, y)) in enumerate(nodes):
        place = {"lon": x, "lat": y} if to_number(x) or to_number(y) else {}  # 0 0 is unknown
        draft.declare(str(index), {"label": " ".join(label), **place}, number)


def _sections(text: str, draft: Draft) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    promised: dict[str, int] = {}
    name, columns = "", list[str]()
    for number, row in word_rows(text):
        if row[0].upper() in _COLUMNS and len(row) <= 2:
            if (name := row[0].upper()) in sections:
                raise draft.error(number, "a second graph; keep one in the file")
            sections[name], columns = [], _COLUMNS[name].split()
            if is_count(row[-1]):  # some writers leave it out
                promised[name] = int(row[-1])
        elif name and [cell.lower() for cell in row] != columns:
            if len(row) < len(columns) or not all(map(is_number, row[1 - len(columns) :])):
                raise draft.error(number, f"a row of REPETITA's {name} is `{_COLUMNS[name]}`")
            if name == "EDGES" and len(row) > len(columns):
                raise draft.error(number, f"more cells than REPETITA's `{_COLUMNS[name]}`")
            sections[name].append((number, row))
    if len(sections) < 2:
        raise draft.error(None, "a REPETITA graph has NODES and EDGES; is it cut short?")
    for name, count in promised.items():
        check_count(draft, f"REPETITA {name.lower()}", count, len(sections[name]))
    return sections
