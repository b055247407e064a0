"""The runs of a sweep, and what is measured in each."""

import hashlib
import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from subspan.errors import InputError
from subspan.plugins.loading import Plugin, loaded, offers
from subspan.protocol.messages import Event
from subspan.scenario.network_table import Network
from subspan.scenario.reading import ScenarioSource, Text, load_scenario, takes_text
from subspan.scenario.schema import USUAL_FIELD, USUAL_PACKETS, Scenario
from testbed.results.result import Result
from testbed.runner import check_portable
from testbed.scenario.setup import Setup, prepare

MAX_RUNS = 1_000_000
_LARGEST_PACKET = 16384  # of those whose size is left to its default

_ONE_VALUE = re.compile(
    r"""(?<![^\s,])("[^"]*"|'[^']*')|\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\{[^{}]*\}"""
    r"|\b(clusters|waves|regular):\d+(,\d+)*(?![\w.])"
    r"|(?<=\d) +(?=(?i:[nuµμm]?s(ecs?)?|(milli)?seconds?|min|h|%|([kmgt]i?)?b(its?|ytes?)?(ps|/s)?)"
    r"(?![^\s,]))"
)

Measures = dict[str, float]


class Point(NamedTuple):
    """One combination of the grid's values."""

    values: dict[str, str]  # as they are shown
    scenario: Scenario
    key: str  # of all that decides its results, so that a resumed sweep reuses only what it may
    plugins: Sequence[Plugin] = ()
    earlier: "tuple[str, Point] | None" = None  # a default of an earlier format, and what it gave


class Run(NamedTuple):
    point: Point
    seed: int

    @property
    def scenario(self) -> Scenario:
        return replace(self.point.scenario, seed=self.seed)


def expand(
    scenario: ScenarioSource,
    settings: Mapping[str, Any],
    grid: Mapping[str, Sequence[Any]],
    plugins: Sequence[Plugin] = (),
) -> list[Point]:
    """Every point, each checked, so that a slip in the last does not end an hour's work."""
    if "seed" in grid:
        raise InputError("seeds are not a key of the grid: use --seeds")
    for key, values in grid.items():
        if isinstance(values, str) or not values or len(set(map(str, values))) < len(values):
            raise InputError(f"the grid needs a list of different values for {key}")
    points = []
    for combination in itertools.product(*grid.values()):
        chosen = dict(zip(grid, combination, strict=True))
        read = load_scenario(scenario, {**settings, **chosen})
        check_portable(read.extensions())
        with loaded(plugins):
            setup = prepare(read)
        used = [each.sha256 for each in plugins if offers(each) & read.extensions()]
        shown = {key: str(value) for key, value in chosen.items()}
        point = Point(shown, read, _key(read, setup, used), plugins)
        if default := _earlier_default(scenario, {**settings, **chosen}, read):
            setting, before = default
            earlier = Point(shown, before, _key(before, setup, used), plugins)
            point = point._replace(earlier=(setting, earlier))
        points.append(point)
    return points


def as_begun(points: list[Point], stored_keys: Set[str]) -> list[Point]:
    """A sweep that was begun with an earlier format's default goes on so, and never mixes two."""
    differing = [(p.key, *p.earlier) for p in points if p.earlier and p.earlier[1].key != p.key]
    begun_with = [setting for _, setting, earlier in differing if earlier.key in stored_keys]
    if not begun_with or any(key in stored_keys for key, _, _ in differing):
        return points
    warnings.warn(
        f"this sweep was begun with {begun_with[0]}, and goes on with it; "
        "for today's default choose another --out",
        stacklevel=1,
    )
    return [point.earlier[1] if point.earlier else point for point in points]


def parse_grid(assignments: Iterable[str]) -> dict[str, list[Text]]:
    """Commas separate the values, or spaces where the values are lists with commas of their own.

    >>> parse_grid(["content.packets=16,32", "topology.graph=clusters:5,5 overlay:10"])
    {'content.packets': ['16', '32'], 'topology.graph': ['clusters:5,5', 'overlay:10']}
    """
    grid: dict[str, list[Text]] = {}
    for assignment in assignments:
        key, equals, values = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--grid takes table.key=value,value,..., not {assignment!r}")
        # With their own spaces and commas masked, those that are left separate the values.
        masked = _ONE_VALUE.sub(lambda match: "_" * len(match[0]), values)
        by_spaces = " " in masked and not (takes_text(key) and "," in masked)
        words = re.finditer(r"\S*[^\s,]" if by_spaces else r"[^\s,]([^,]*[^\s,])?", masked)
        grid.setdefault(key, []).extend(Text(values[slice(*word.span())]) for word in words)
    return grid


def parse_seeds(text: str) -> list[int]:
    """
    >>> parse_seeds("3"), parse_seeds("5-7"), parse_seeds("2,9")
    ([1, 2, 3], [5, 6, 7], [2, 9])
    """
    if re.fullmatch("[0-9]{1,6}", text):
        return list(range(1, int(text) + 1))
    if span := re.fullmatch("([0-9]{1,15})-([0-9]{1,15})", text):
        return list(range(int(span[1]), int(span[2]) + 1)[: MAX_RUNS + 1])
    if re.fullmatch("[0-9]{1,15}(,[0-9]{1,15})+", text):
        return [int(seed) for seed in text.split(",")]
    raise InputError(f"--seeds takes a count, FIRST-LAST or a list, not {text!r}")


def measures(result: Result, events: Sequence[Event]) -> Measures:
    delivery, inference, attack = result.delivery, result.inference, result.attack
    found: Measures = {
        "ok": float(result.ok),
        "complete_share": delivery.complete / max(1, delivery.honest),
        "all_held": float(result.ok and not result.open),
        "mean_collection_time": delivery.mean_collection_time,
        "slots": delivery.slots,
        "packets": delivery.packets,
        "useful_share": delivery.useful_packets / max(1, delivery.packets),
        "rewirings": result.rewiring.count,
        "links_moved": links_moved(events),
        "attackers_found": len(attack.suspects),
        "attackers_missed": len(attack.missed),
        "evicted": len(attack.evicted),
    }
    if inference.method != "off":
        found["links_right_share"] = inference.right / max(1, inference.links)
        found["links_wrong"] = inference.wrong
    return found


def links_moved(events: Sequence[Event]) -> int:
    """The links that rewirings made, which leaves out those of joins and repairs.

    The registrar logs a rewiring straight after its links. Most make one, at the peer that is
    rewired. A trade, in which two links swap ends, goes on to make a second between two others.
    """
    return sum(
        1 if event.nodes[0] in last_link.nodes else 2
        for last_link, event in itertools.pairwise(events)
        if event.kind == "rewire"
    )


def _earlier_default(
    source: ScenarioSource, settings: Mapping[str, Any], read: Scenario
) -> tuple[str, Scenario] | None:
    """A scenario that names no format meant something else to an earlier release."""
    if read.network is not None:
        before = load_scenario(source, {**settings, "format": 2})
        return ('network.model = "ideal"', before) if before.network != read.network else None
    if read.content.scheme == "coded" and read.protocol.window == "auto":
        return "protocol.window = 1", replace(read, protocol=replace(read.protocol, window=1))
    return None


def _key(scenario: Scenario, setup: Setup, plugins: list[str]) -> str:
    """Files count by their content, so that a sweep resumes after its folder has moved."""
    shape = setup.scenario.content
    content = replace(scenario.content, packets=shape.n, field=shape.q)
    data = msgspec.to_builtins(replace(scenario, seed=0, content=content))
    del data["testbed"], data["format"]
    # Keys that name no window mean one generation at a time, as they always have.
    is_one_generation = setup.size <= content.n * (content.packet_bytes() or _LARGEST_PACKET)
    is_one_generation &= not content.is_stream
    window = data["protocol"].pop("window")
    if not is_one_generation and window != 1:
        data["window"] = {"generations": window}
    for (table, key), path in scenario.files().items():
        with open(path, "rb") as file:
            data[table][key] = hashlib.file_digest(file, "sha256").hexdigest()
    defaults = msgspec.to_builtins(Scenario())  # a key added in a later version changes nothing
    defaults["network"] = msgspec.to_builtins(Network(model="ideal"))
    del defaults["protocol"]["window"]
    defaults["content"] |= {"packets": USUAL_PACKETS, "field": USUAL_FIELD}
    defaults["window"] = {"generations": 1}
    changed = {
        table: {k: v for k, v in keys.items() if v != defaults[table][k]}
        if isinstance(keys, dict)
        else [
            {k: v for k, v in row.items() if v is not None and (k, v) != ("does", "pollute")}
            for row in keys
        ]
        for table, keys in data.items()
        if keys is not None and table != "seed" and (keys != defaults[table] or table == "network")
    } | ({"plugins": sorted(plugins)} if plugins else {})
    return hashlib.sha256(msgspec.json.encode(changed, order="sorted")).hexdigest()[:24]
