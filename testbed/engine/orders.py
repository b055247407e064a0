"""What the launcher and its workers say to each other."""

from typing import Literal

from msgspec import Struct

from peer import traffic
from peer.config import PeerConfig
from subspan.coding import Manifest
from subspan.protocol.endpoints import LONG_SECONDS
from subspan.protocol.messages import Empty
from subspan.protocol.service import Endpoint
from subspan.protocol.settings import Attacker, Fault

State = Literal["up", "frozen", "crashed", "absent"]


class WorkerConfig(Struct, frozen=True):
    """For one worker. It holds its own peers' credentials, never the secret."""

    index: int
    token: str
    worker_of: dict[str, int]
    credentials: dict[str, str]
    peer: PeerConfig  # what all of its peers are told alike
    timed: bool
    call_slots: dict[str, int]  # by peer, the round trip to the services
    signed: bool
    attackers: list[Attacker]
    source: str
    manifest: Manifest
    content: str
    spool: str | None  # where the peers write their copies of a real file
    deadline: float


class Queued(Struct, frozen=True, array_like=True, gc=False):
    """A frame that a peer has written into the emulated network."""

    id: int
    sender: str
    receiver: str
    size: int
    is_packet: bool


class Traffic(Struct):
    """What the emulated network does at one worker in one slot."""

    arrive: list[int] = []
    lose: list[int] = []
    room: list[tuple[str, str, int]] = []  # the packets that a link can take, where that changes


class Send(Struct, frozen=True):
    slot: int
    states: dict[str, State] = {}  # only those that change
    faults: dict[int, Fault] | None = None
    attackers: list[Attacker] = []
    traffic: Traffic | None = None
    publish: list[tuple[str, int]] = []  # a node, and a generation

    def after(self, missed: "Send | None") -> "Send":
        """This order, with what a worker has missed of earlier ones."""
        if missed is None:
            return self
        faults = missed.faults if self.faults is None else self.faults
        states, attackers = missed.states | self.states, missed.attackers + self.attackers
        return Send(self.slot, states, faults, attackers, None, missed.publish + self.publish)


class Sent(Struct, frozen=True):
    frames: dict[int, int]  # since the start, by the worker that they went to
    queued: list[Queued] = []


class Settle(Struct, frozen=True):
    frames: dict[int, int]  # to wait for, by the worker that they come from
    tell_all: bool = False  # of every peer and not just of changes, as a reply was lost
    elapsed: int = 0  # slots to let pass first, once the run has ended


class Progress(Struct, frozen=True, array_like=True, gc=False):
    name: str
    generation: int
    rank: int
    polluted: bool
    version: int = 0  # with a window, it changes whenever any generation's rank does


class Settled(Struct, frozen=True):
    changed: list[Progress]
    called: bool  # whether any peer spoke to a service
    slot: int  # the highest that a peer has reached
    short: list[int] = []  # workers whose frames never came
    wake_at: int | None = (
        None  # where slots may be skipped, when it next has something to do by itself
    )
    in_flight: bool = False  # whether the emulated network holds packets of its peers


class Sample(Struct, frozen=True, array_like=True):
    generation: int
    rows: bytes


class PeerRecord(Struct, frozen=True):
    """The truth about one peer, for scoring."""

    links: dict[str, traffic.Traffic]
    ports: dict[str, int]
    digest: str
    completed: int | None
    sha256: str | None
    path: str | None
    damaged: int
    polluted: dict[str, int]
    impaired: dict[int, int]
    trouble: str | None
    purged: int
    samples: list[Sample]
    rejected: dict[str, int]
    receipts: dict[int, traffic.Receipt]


class Records(Struct, frozen=True):
    peers: dict[str, PeerRecord]


SEND = Endpoint("/v1/send", Send, Sent, body_limit=2**28, seconds=LONG_SECONDS)
SETTLE = Endpoint("/v1/settle", Settle, Settled, seconds=LONG_SECONDS)
HALT = Endpoint("/v1/halt", Empty, Empty, seconds=LONG_SECONDS)
RECORDS = Endpoint("/v1/records", Empty, Records, seconds=LONG_SECONDS)
