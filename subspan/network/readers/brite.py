"""The BRITE generator's output. Lengths are in km, delays in ms and bandwidths in Mbit/s."""

import re

from subspan.network.draft import Draft
from subspan.network.numbers import is_count, is_number, to_number
from subspan.network.readers.table import check_count, word_rows

_SECTION = re.compile(r"(Nodes|Edges): ?\( ?(\d{1,15}) ?\):?")
_EDGE = "id from to length delay bandwidth"


def read_brite(text: str, draft: Draft) -> None:
    draft.attributes.units = {"latency": "ms", "bandwidth": "Mbit"}
    promised: dict[str, int] = {}
    section, edges = None, 0
    for number, row in word_rows(text):
        if match := _SECTION.fullmatch(" ".join(row)):
            if (section := match[1]) in promised:
                raise draft.error(number, "a second graph; keep one in the file")
            promised[section] = int(match[2])
        elif section == "Nodes":
            if len(row) < 3 or not is_count(row[0]):
                raise draft.error(number, "a BRITE node begins with `id x y`")
            draft.declare(row[0], {}, number)
        elif section == "Edges":
            _read_edge(row, number, draft)
            edges += 1
    if len(promised) < 2:
        raise draft.error(None, "a BRITE file has `Nodes: (N)` and `Edges: (N)`; is it cut short?")
    check_count(draft, "BRITE nodes", promised["Nodes"], len(draft.nodes))
    check_count(draft, "BRITE edges", promised["Edges"], edges)


def _read_edge(row: list[str], number: int, draft: Draft) -> None:
    if len(row) < 6 or not all(map(is_number, row[:6])):
        raise draft.error(number, f"a BRITE edge begins with `{_EDGE}`")
    for end in row[1:3]:
        if end not in draft.nodes:
            raise draft.error(number, f"this BRITE edge names {end!r}, which is no node above")
    # BRITE writes -1 for what it did not assign, such as the delay between two ASes.
    named = zip(("length_km", "delay", "bandwidth"), row[3:6], strict=True)
    values = {key: cell for key, cell in named if to_number(cell) >= 0}
    draft.edge_with(row[1], row[2], row[-1] == "D", values, number)
