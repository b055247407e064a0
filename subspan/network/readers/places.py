"""Latencies between places, as JSON or YAML: `{"Oslo": {"Rome": 22}}`, or names beside a matrix."""

from typing import Any

from subspan.network.draft import Draft
from subspan.network.quantities import meaning
from subspan.network.readers.matrix import read_square
from subspan.network.readers.square import Square, is_cell, respelt

Places = dict[str, dict[str, Any]]

_DEEPEST = 2  # objects around the table


def read_places(data: Any, draft: Draft) -> bool:
    """False if the data hold no such table."""
    tables = _tables(data, "", "", _DEEPEST)
    if len(tables) > 1:
        keys = ", ".join(repr(path.strip()) for path, _, _ in tables[:5])
        raise draft.error(None, f"it has several tables of places ({keys}): keep one in the file")
    if not tables:
        return False
    path, remarks, places = tables[0]
    senders, spelt = list(places), list({name: None for row in places.values() for name in row})
    receivers, notice = respelt(senders, spelt)
    draft.is_table = True
    if any(isinstance(cell, dict) for row in places.values() for cell in row.values()):
        draft.notices += [notice] if notice else []
        _read_records(places, dict(zip(spelt, receivers, strict=True)), draft)
        return True
    draft.make_room(len(senders) * len(receivers), None)
    rows = [(0, [_text(row.get(name)) for name in spelt]) for row in places.values()]
    for sender, (_, row) in zip(senders, rows, strict=True):
        for receiver, cell in zip(receivers, row, strict=True):
            if not is_cell(cell):
                raise draft.error(None, f"{cell[:40]!r}, from {sender} to {receiver}, is no number")
    read_square(Square(path, senders, receivers, rows, "both", notice), remarks, draft)
    return True


def _read_records(places: Places, names: dict[str, str], draft: Draft) -> None:
    """Each cell has a link's attributes, as in networkx's dict of dicts."""
    for sender, row in places.items():
        draft.node(sender)
        for receiver, cell in row.items():
            if isinstance(cell, dict):
                draft.edge_with(sender, names[receiver], draft.directed, cell)
            elif cell not in (None, 0):
                raise draft.error(None, f"from {sender} to {receiver} is no object, as others are")


def _tables(data: Any, path: str, remarks: str, depth: int) -> list[tuple[str, str, Places]]:
    """Each with the keys that lead to it, and the text beside them, such as `"unit": "ms"`."""
    if not isinstance(data, dict):
        return []
    rows = {key: value for key, value in data.items() if isinstance(value, dict)}
    for about in (data, *(rows.pop(key) for key in ("meta", "metadata") if key in rows)):
        remarks += "".join(f"{k}: {v[:200]}. " for k, v in about.items() if isinstance(v, str))
    # A place may be a record, with its latencies under one key.
    for key in [key for row in list(rows.values())[:1] for key in row if meaning(key)]:
        inner = {name: row[key] for name, row in rows.items() if isinstance(row.get(key), dict)}
        if _are_places(inner):
            return [(f"{path} {key}", remarks, inner)]
    if _are_places(rows):
        return [(path, remarks, rows)]
    found = [(f"{path} {key}", remarks, places) for key, places in _arrays(data).items()]
    for key, value in rows.items() if depth else ():
        found += _tables(value, f"{path} {key}", remarks, depth - 1)
    return found


def _are_places(rows: Places) -> bool:
    senders = {name.casefold() for name in rows}
    receivers = {name.casefold() for row in rows.values() for name in row}
    return (
        len(senders) > 1 and 2 * len(senders & receivers) >= min(len(senders), len(receivers)) > 0
    )


def _arrays(data: dict[str, Any]) -> dict[str, Places]:
    """Squares of numbers that have one list of names beside them, or two as pandas writes."""
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    sides = {key: v for key, v in lists.items() if all(isinstance(name, str) for name in v)}
    found = {}
    for key, rows in lists.items():
        if all(isinstance(row, list) and len(row) == len(rows) > 1 for row in rows):
            fitting = [
                names for names in sides.values() if len(set(names)) == len(names) == len(rows)
            ]
            if fitting:
                down, across = sides.get("index", fitting[0]), sides.get("columns", fitting[0])
                if down in fitting and across in fitting:
                    pairs = zip(down, rows, strict=True)
                    found[key] = {name: dict(zip(across, row, strict=True)) for name, row in pairs}
    return found


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()
