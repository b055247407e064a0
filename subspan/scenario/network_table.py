"""The `[network]` table of a scenario, and times where a scenario counts slots."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from subspan.errors import InputError
from subspan.protocol.settings import Name, Settings
from subspan.units import parse_time

DEFAULT_TICK = "1 ms"
TIMED_KEYS = {
    "fault": ("start", "end", "slots", "jitter"),
    "attacker": ("start",),
    "content": ("interval",),
    "protocol": ("patience", "heartbeat", "max_slots"),
    "defence": ("audit",),
    "rewiring": ("gather_slots",),
    "topology": ("wave_slots",),
}

Quantity = str | float  # a bare number is let in only to be told which unit it needs
Upload = Annotated[
    Quantity | None, Meta(description="What a peer can send, over all its links together.")
]
Download = Annotated[
    Quantity | None, Meta(description="What a peer can receive, over all its links together.")
]


class Hosts(Settings, frozen=True):
    """Some of the peers, with limits or a place of their own."""

    share: Annotated[
        Annotated[float, Meta(gt=0, le=1)] | None,
        Meta(description="This share of the nodes, drawn by the seed."),
    ] = None
    nodes: Annotated[
        list[Name] | None,
        Meta(description='These nodes; `"source"` is the source. They count towards a `share`.'),
    ] = None
    upload: Upload = None
    download: Download = None
    at: Annotated[Name | None, Meta(description="The node of the underlay that they sit at.")] = (
        None
    )


class Network(Settings, frozen=True):
    """Seconds and bits in place of slots and packets. See [networks](networks.md)."""

    tick: Annotated[Quantity, Meta(description="What one slot lasts.")] = DEFAULT_TICK
    model: Annotated[
        Literal["tcp", "ideal"] | None,
        Meta(
            description="[How links behave](network-model.md). By default `tcp`, "
            "and in formats 1 and 2 `ideal`."
        ),
    ] = None
    connections: Annotated[
        Literal["cold", "warm"],
        Meta(
            description="With `tcp`: `warm` ones are open before the run, "
            "and keep their window when idle."
        ),
    ] = "cold"
    queue: Annotated[
        Quantity, Meta(description="With `tcp`: the longest that a packet may wait in a queue.")
    ] = "100 ms"
    processing: Annotated[
        Quantity, Meta(description="A peer's time for each packet that it takes in, on one core.")
    ] = "0 ms"
    latency: Annotated[
        Quantity | None,
        Meta(description="The one-way latency of links that have none in their file."),
    ] = None
    jitter: Annotated[
        Quantity | None,
        Meta(description="The most random delay that a link adds, if its file has none."),
    ] = None
    loss: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None,
        Meta(description="A link's chance of losing a packet, if its file has none."),
    ] = None
    bandwidth: Annotated[
        Quantity | None, Meta(description="A link's limit each way, if its file has none.")
    ] = None
    upload: Upload = None
    download: Download = None
    underlay: Annotated[
        str | None, Meta(description="Any graph, as the routers under the overlay.")
    ] = None
    format: Annotated[str | None, Meta(description="The underlay's `topology.format`.")] = None
    columns: Annotated[list[str] | None, Meta(description="The underlay's `topology.columns`.")] = (
        None
    )
    routing: Annotated[
        Literal["auto", "direct", "shortest"],
        Meta(
            description="Whether a link of the underlay is a whole path, as in a table of pings, "
            "or a cable on the [route](networks.md#routing) of least latency."
        ),
    ] = "auto"
    spread: Annotated[
        Annotated[float, Meta(ge=0, lt=1)] | None,
        Meta(
            description="Each pair of peers has its latency multiplied by a factor of its own, "
            "within this much of 1. By default 0.2 on `regions:five`, and else 0."
        ),
    ] = None
    hosts: list[Hosts] = []


def tick_seconds(tick: Quantity) -> float:
    if (seconds := parse_time(tick, "network.tick")) <= 0:
        raise InputError('network.tick must be above 0, as in "1 ms"')
    return seconds


def in_slots(row: Any, table: str, tick: Quantity | None) -> Any:
    """A table or row with its times, such as `start = "2 s"`, as numbers of ticks.

    >>> in_slots({"kind": "crash", "start": "2 s", "end": 3000}, "fault", "10 ms")
    {'kind': 'crash', 'start': 200, 'end': 3000}
    """
    if not isinstance(row, dict):
        return row
    slots = {}
    for key in TIMED_KEYS[table]:
        if isinstance(value := row.get(key), str) and value[:1].isdigit() and value[-1].isalpha():
            if tick is None:
                raise InputError(
                    f"{table}.{key} is {value!r}, but slots have no length without a [network] "
                    "table: add one, or give a number of slots"
                )
            seconds = parse_time(value, f"{table}.{key}")
            slots[key] = max(round(seconds / tick_seconds(tick)), int(seconds > 0))
    return row | slots
