"""One line of a log, as JSON or as a row of a table."""

import re
from typing import NamedTuple

import msgspec

from controller.inference.reading.header import Name
from subspan.errors import InputError
from subspan.history import Slot
from subspan.network.readers.cells import Splitter, by_separator, by_spaces

_SYNONYMS = {
    "receiver": "node",
    "gen": "generation",
    "message": "generation",
    "timestamp": "time",
    "arrival": "time",
    "coefficients": "vector",
    "coding_vector": "vector",
}


class SlotRecord(msgspec.Struct, omit_defaults=True, gc=False, kw_only=True):
    """Format 1. With no `node`, the file's name is the node's."""

    node: Name | msgspec.UnsetType | None = msgspec.UNSET
    port: int
    slot: Slot | None = None
    vector: list[int] | str
    sent: Slot | None = None


class Record(SlotRecord, omit_defaults=True, gc=False, kw_only=True):
    generation: Name | None = None
    time: float | str | None = None


class Columns(NamedTuple):
    split: Splitter
    names: list[str]
    places: dict[str, int]

    def record(self, line: str) -> Record | None:
        """None for the column names again, as where files were joined end to end."""
        cells = self.split(line)
        if cells == self.names:
            return None
        if any(cells[len(self.names) :]):
            raise InputError(
                f"{len(cells)} cells under {len(self.names)} column names: quote a cell that holds "
                "the separator, or write vectors in hex"
            )
        row = {key: cells[at] for key, at in self.places.items() if at < len(cells)}
        if empty := [key for key in self.places if not row.get(key) and key != "sent"]:
            raise InputError(f"the {empty[0]} is empty")
        try:
            record = msgspec.convert(row | {"sent": row.get("sent") or None}, Record, strict=False)
        except msgspec.ValidationError as error:
            key = str(error).rpartition("$.")[2].strip("`")
            raise InputError(f"the {key} is a whole number, not {row.get(key)!r}") from None
        return record


def find_columns(line: str) -> Columns | None:
    """If the line holds a table's column names. Other columns than ours are ignored."""
    for split in (*map(by_separator, "\t;|,"), by_spaces):
        names = split(line)
        keys = [re.sub(r"[\s-]+", "_", re.sub(r"\s*\((s|hex)\)", "", n.lower())) for n in names]
        keys = [key if _SYNONYMS.get(key) in keys else _SYNONYMS.get(key, key) for key in keys]
        ours = [key for key in keys if key in Record.__struct_fields__]
        if len(ours) < 2 or not {"port", "vector"} & set(ours):
            continue
        if twice := [key for key in ours if ours.count(key) > 1]:
            raise InputError(f"two columns hold the {twice[0]}")
        for needed in ("port",), ("vector",), ("time", "slot"):
            if not set(needed) & set(ours):
                raise InputError(f"no column is called {' or '.join(needed)}")
        return Columns(split, names, {key: keys.index(key) for key in ours})
    return None
