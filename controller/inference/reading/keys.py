"""Which of a log's keys or columns hold the parts of a packet."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from controller.inference.reading.times import UNITS
from subspan.errors import InputError, suggestion

# For each part, the names that it goes by, the surest first.
NAMES = {
    "node": "node receiver node_id node_name".split(),
    "port": "port in_port link link_id peer_id peer from".split(),
    "generation": "generation gen message generation_id gen_id".split(),
    "time": "time arrival timestamp ts arrival_time received_at datetime asctime t".split(),
    "slot": ["slot"],
    "sent": ["sent"],
    "vector": "vector coefficients coding_vector coeffs".split(),
}
_LABELS = "direction dir event type kind action op msg message".split()
_UNIT = re.compile(r"(.+?)(?:_unix|_epoch)?_(" + "|".join(UNITS) + ")")
_MOST_PLANS = 4096


class Plan(NamedTuple):
    """For each part, the log's name for it. `labels` are the keys that say what happened."""

    places: dict[str, str]
    unit: str | None  # of the time, if its name has one
    labels: list[str]
    only_ours: bool
    last: str | None  # the part that ends the line

    @property
    def whole(self) -> bool:
        places = self.places
        return "vector" in places and "port" in places and ("time" in places or "slot" in places)


class Keys:
    def __init__(self, mapped: Mapping[str, str], version: int) -> None:
        self.mapped, self.version = mapped, version
        self._plans: dict[tuple[str, ...], Plan] = {}
        vector, port = (
            "|".join(re.escape(name.rpartition(".")[2]) for name in self._names(part))
            for part in ("vector", "port")
        )
        self.mentioned = re.compile(rf"""\b(?:{vector}|{port})\\?["']\s*:""", re.I).search

    def plan(self, names: tuple[str, ...]) -> Plan:
        """For a JSON object, whose inner keys have dotted names."""
        if (plan := self._plans.get(names)) is None:
            if len(self._plans) > _MOST_PLANS:
                self._plans.clear()
            plan = self._plans[names] = self.choose(names, table=False)
        return plan

    def choose(self, names: tuple[str, ...], *, table: bool) -> Plan:
        """A key beside the vector is preferred to a wrapper's, and then the surest name."""
        fitting = {part: self._fitting(part, names, table) for part in NAMES}
        home = min(fitting["vector"], default=(0, ""))[1].rpartition(".")[0]
        best = {
            part: min((_distance(home, name), rank, name != part, name) for rank, name in found)
            for part, found in fitting.items()
            if found
        }
        if "slot" in best and "time" in best and "time" not in self.mapped:
            surely_a_time = NAMES["time"][: 3 if table else 1]
            if best["slot"][0] < best["time"][0] or _word(best["time"][3]) not in surely_a_time:
                del best["time"]
        if self.version == 1 and not table:
            best = {part: each for part, each in best.items() if part not in ("time", "generation")}
        places = {part: each[3] for part, each in best.items()}
        unit = _UNIT.fullmatch(_word(places.get("time", "")))
        others = [name for name in names if name not in places.values()]
        labels = [name for name in others if _word(name) in _LABELS]
        last = next((part for part, name in places.items() if name == names[-1]), None)
        return Plan(places, unit[2] if unit else None, labels, not others, last)

    def _names(self, part: str) -> list[str]:
        return [self.mapped[part]] if part in self.mapped else NAMES[part]

    def _fitting(self, part: str, names: tuple[str, ...], table: bool) -> list[tuple[int, str]]:
        if (own := self.mapped.get(part)) is not None:
            own = own.casefold()
            return [(0, name) for name in names if f".{name.casefold()}".endswith(f".{own}")]
        found = []
        for name in names:
            word = _word(name)
            if part == "time" and (match := _UNIT.fullmatch(word)):
                word = match[1]
            is_label = word == "message" and not table  # in JSON, that is what the logger says
            if word in NAMES[part] and name not in self.mapped.values() and not is_label:
                found.append((NAMES[part].index(word), name))
        return found


def check_keys(mapped: Mapping[str, str]) -> None:
    for part, name in mapped.items():
        if part not in NAMES:
            raise InputError(
                f"a packet's keys are {', '.join(NAMES)}, not {part!r}{suggestion(part, NAMES)}"
            )
        if not name:
            raise InputError(f"the log's own name for the {part} is empty")


def _word(name: str) -> str:
    """
    >>> [_word(name) for name in ("fields.peerId", "@timestamp", "Time (ms)", "Vector (hex)")]
    ['peer_id', 'timestamp', 'time_ms', 'vector']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name.rpartition(".")[2]).lower()
    return re.sub(r"_(hex|base64|b64)$", "", "_".join(re.findall(r"[^\W_]+", spaced)))


def _distance(home: str, name: str) -> int:
    """How far out from the object with the vector a key lies. One in another object is farthest."""
    parent = name.rpartition(".")[0]
    around = not parent or f"{home}.".startswith(f"{parent}.")
    return len(home) - len(parent) if around else len(home) + 1
