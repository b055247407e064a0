"""One line of a log: a packet as an object or as a row of a table, or something else."""

import re
from typing import Any, NamedTuple

import msgspec

from controller.inference.reading.keys import Keys, Plan
from controller.inference.reading.lines import Damaged, Object, flatten, time_in
from subspan.errors import InputError
from subspan.history import Slot
from subspan.network.readers.cells import Splitter, by_separator, by_spaces

_Name = str | int | float
_WHOLE = re.compile(r"(-?\d{1,30})(?:[.,]0+)?", re.ASCII)
_SENDING = re.compile(
    r"^out$|(?<![a-z])(tx|outgoing|outbound|egress|send|sending|sent|transmit(ted)?)(?![a-z])"
)
_RECEIVING = re.compile(r"recv|receiv|arriv|(?<![a-z])(rx|by|from)(?![a-z])")


class Record(
    msgspec.Struct, omit_defaults=True, gc=False, kw_only=True, forbid_unknown_fields=True
):
    """With no `node`, the line's prefix or the file's name says who logged it."""

    node: _Name | msgspec.UnsetType | None = msgspec.UNSET
    port: _Name
    slot: Slot | None = None
    vector: list[int] | str
    sent: Slot | None = None
    generation: _Name | None = None
    time: Any = None


class Packet(NamedTuple):
    record: Record
    plan: Plan
    label: str  # what the line says has happened, such as "got a packet"


class NoPort(InputError):
    """A vector with no port. Its `label` tells whether it was meant for a packet."""

    def __init__(self, label: str) -> None:
        super().__init__("not a packet, as no key is called port: name yours with --key port=NAME")
        self.label = label


def whole(name: _Name) -> int | str:
    """A name as a number if it is one, since pandas and spreadsheets write 3 as 3.0.

    >>> whole("3.0"), whole(3.0), whole(" eth0")
    (3, 3, 'eth0')
    """
    if isinstance(name, int):
        return name
    return int(match[1]) if (match := _WHOLE.fullmatch(text := str(name).strip())) else text


def says_sent(label: str) -> bool:
    """
    >>> [says_sent(each) for each in ("packet_sent", "tx", "sent by a peer", "present")]
    [True, True, False, False]
    """
    return any(map(_SENDING.search, label.split("\n"))) and not _RECEIVING.search(label)


def packet_in(line: Object, prefix: str, keys: Keys) -> Packet | None:
    if not (plan := keys.plan(tuple(line))).whole:
        line = dict(flatten(line))
        if time := time_in(prefix):  # for want of any other
            line = {f"line.{key}": value for key, value in line.items()} | {"time": time}
        plan = keys.plan(tuple(line))
    label = ""
    if prefix or plan.labels:
        words = " ".join(re.findall("[A-Za-z]{2,}", prefix))
        label = _label([*(line[key] for key in plan.labels), words])
    if "vector" not in plan.places:
        if plan.only_ours and "port" in plan.places and len(plan.places) > 1:
            raise InputError("not a packet, as it has no vector")
        for value in line.values():  # a wrapper may be whole, and the line in it cut
            if isinstance(value, str) and value.startswith("{") and keys.mentioned(value):
                raise Damaged("a packet is one JSON object on one line, and this one stops short")
        return None
    if "port" not in plan.places:
        raise NoPort(label)
    row = {part: line[key] for part, key in plan.places.items()}
    return Packet(_record(row), plan, label)


class Columns(NamedTuple):
    split: Splitter
    names: list[str]
    plan: Plan

    def packet(self, line: str) -> Packet | None:
        """None for a line of words, such as a total or a message between the rows."""
        cells, places = self.split(line), self.plan.places
        named = dict(zip(self.names, cells, strict=False))
        row = {part: named.get(name, "") for part, name in places.items()}
        if self._is_prose(line, cells, row):
            return None
        if any(cells[len(self.names) :]):
            raise InputError(
                f"{len(cells)} cells under {len(self.names)} column names: quote a cell that holds "
                "the separator, or write vectors in hex"
            )
        if empty := [part for part, cell in row.items() if not cell and part != "sent"]:
            kind = Damaged if len(cells) < len(self.names) else InputError
            raise kind(f"the {empty[0]} is empty")
        label = _label([named.get(name) for name in self.plan.labels])
        return Packet(_record({part: cell for part, cell in row.items() if cell}), self.plan, label)

    def _is_prose(self, line: str, cells: list[str], row: dict[str, str]) -> bool:
        """It has words or a rule, and no digit where a packet's parts would stand."""
        if len(cells) >= len(self.names) and not row["port"] and not row["vector"]:
            return True
        parts = (row.get(part, "") for part in ("port", "time", "slot", "vector"))
        if len(cells) > 1 and any(re.fullmatch(r"\S*\d\S*( [\d:.]+\S*)*", each) for each in parts):
            return False
        return re.search(r"[^\W\d]{3}|^[-=|+:`~ ]+$", line) is not None


def find_columns(line: str, keys: Keys) -> Columns | None:
    """If the line holds a table's column names. Other columns than ours are ignored."""
    for split in (*map(by_separator, "\t;|,"), by_spaces):
        names = split(line)
        plan = keys.choose(tuple(names), table=True)
        if len(plan.places) < 2 or not {"port", "vector"} & plan.places.keys():
            continue
        folded = [name.casefold() for name in names]
        for part, name in plan.places.items():
            if folded.count(name.casefold()) > 1:
                raise InputError(f"two columns hold the {part}")
        for needed in ("port",), ("vector",), ("time", "slot"):
            if plan.places.keys().isdisjoint(needed):
                raise InputError(
                    f"no column is called {' or '.join(needed)}: "
                    f"name yours with --key {needed[0]}=NAME"
                )
        return Columns(split, names, plan)
    return None


def _label(values: list[Any]) -> str:
    return "\n".join(each.lower() for each in values if each and isinstance(each, str))


def _record(row: Object) -> Record:
    if row.get("time") is not None:
        row.pop("sent", None)  # it is a slot, so with times it is some key of the log's own
    try:
        return msgspec.convert(row, Record, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"not a packet: {error}") from None
