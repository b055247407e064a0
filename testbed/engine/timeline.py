"""What happened in a run, slot by slot. It is `timeline.json`, from which the report is made."""

from msgspec import Struct

from subspan.protocol.messages import Event
from subspan.scenario.paths import Paths

FORMAT = 1


class Step(Struct, frozen=True, array_like=True, gc=False):
    """A node's standing from this slot on. A complete node is one past the last generation."""

    slot: int
    node: str
    generation: int
    rank: int
    polluted: bool  # it knows that it is


class Site(Struct):
    """A node of the underlay at which peers sit."""

    name: str
    position: tuple[float, float] | None  # longitude and latitude
    peers: list[str]


class Message(Struct):
    """One message of a stream. It is `generations` of them, from the `first`."""

    publisher: str
    slot: int  # in which it could first be sent
    first: int
    generations: int
    began: dict[str, int] = {}  # by node, the slot of its first packet
    finished: dict[str, int] = {}


class Timeline(Struct):
    format: int
    name: str
    source: str
    nodes: list[str]
    labels: dict[str, str]
    positions: dict[str, tuple[float, float]]  # longitude and latitude
    clusters: list[list[str]]
    two_way: bool
    packets: int
    generations: int
    attackers: list[str] = []
    links: list[tuple[str, str, float]] = []  # at the start, with their rates
    sites: list[Site] = []
    slots: int = 0
    steps: list[Step] = []  # every change in the first generation; later, all but changes of rank
    events: list[Event] = []
    tick: float | None = None  # seconds in a slot, with [network]
    messages: list[Message] = []  # those of a stream that were published


def sites_of(paths: Paths | None) -> list[Site]:
    if paths is None or (underlay := paths.underlay) is None:
        return []
    peers: dict[str, list[str]] = {}
    for name, host in paths.hosts.items():
        peers.setdefault(host.site or "", []).append(name)
    return [
        Site(underlay.labels.get(site, site), underlay.positions.get(site), names)
        for site, names in peers.items()
    ]
