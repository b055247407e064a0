"""Requests and replies between the services. Evidence and histories have modules of their own."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from subspan.coding import Manifest
from subspan.protocol import limits
from subspan.protocol.settings import Attacker, Fault, Name, Slot

Address = Annotated[str, Meta(max_length=300, pattern=r"^(https?|memory)://[\w.\-:\[\]]+\Z")]
Rate = Annotated[float, Meta(ge=0, le=1e18)]
Token = Annotated[str, Meta(max_length=16 * limits.NAME_LENGTH, pattern=r"^[!-~]*\Z")]
PublicKey = Annotated[bytes, Meta(min_length=32, max_length=32)]

KEY_NEEDED = "this swarm signs its frames, so a peer must join with a key"
TURNED_AWAY = "a check vector"  # the reason for an alarm from a peer that kept nothing bad


class Message(Struct, frozen=True, forbid_unknown_fields=True):
    """Valid once decoded.

    Older peers refuse keys that they do not know. So a message that has gained a field omits its
    defaults, and stays what it was in a swarm that does not use the field.
    """


class Empty(Message, frozen=True):
    pass


class Event(Message, frozen=True):
    """One line of a run's event log."""

    slot: int
    kind: str
    nodes: list[str] = []
    detail: dict[str, Any] = {}


class Tick(Message, frozen=True):
    """The slot has ended: act on what came in during it."""

    slot: Slot


class Ticked(Message, frozen=True):
    busy: bool  # there is more to do even if nobody calls
    events: int  # how many it has logged


class LogQuery(Message, frozen=True):
    after: Slot = 0


class Log(Message, frozen=True):
    events: list[Event]
    total: int


# Peers and the registrar


class Enrol(Message, frozen=True):
    name: Name


class Credential(Message, frozen=True):
    token: Token


class Certificate(Message, frozen=True):
    """The registrar's word that a key is that peer's."""

    name: Name
    key: PublicKey
    signature: bytes


class Link(Message, frozen=True):
    """A peer's own view of what joins it to one neighbour."""

    name: Name
    rate: Rate  # packets a slot to the neighbour; 0 if it is only a parent
    feeds: bool  # whether it is a parent


class Neighbour(Link, frozen=True, omit_defaults=True):
    address: Address
    ticket: Token  # what the neighbour wants to see on a stream from this peer
    certificate: Certificate | None = None
    checked: bool = False  # it holds check vectors, and must sign all that it sends as clean


class Join(Message, frozen=True, omit_defaults=True):
    """Sent to enter the swarm, and again as a heartbeat, so that a new registrar can relearn it."""

    name: Name
    address: Address
    links: Annotated[list[Link], Meta(max_length=limits.NEIGHBOURS)] | None = None
    manifest: Manifest | None = None  # from the source alone
    starved: bool = False
    key: PublicKey | None = None


class PeerKeys(Message, frozen=True):
    """Enough for a peer to check its callers, and not enough to pass for any of them."""

    control_digests: list[bytes]
    link_key: bytes


class Welcome(Message, frozen=True, omit_defaults=True):
    keys: PeerKeys | None
    controller: Address | None
    published: Slot = 0  # generations of a stream, so that a peer that got nothing finds out


class Assignment(Message, frozen=True, omit_defaults=True):
    manifest: Manifest
    neighbours: Annotated[list[Neighbour], Meta(max_length=limits.NEIGHBOURS)]
    min_cut: Rate | None = None
    signed: bool = False
    checked: bool = False  # keep no packet without check vectors for its generation


class Supply(Message, frozen=True):
    """How far a peer is, by its own word. The registrar asks when it or a child is starved."""

    generation: Slot  # the first that it lacks
    held: Slot  # dimensions, over all generations
    polluted: bool
    blocked: bool  # it waits for check vectors or for its disk
    wasted: Annotated[dict[Name, Slot], Meta(max_length=limits.NEIGHBOURS)]  # packets, by parent


class Rewire(Message, frozen=True):
    """A request for a new neighbour. With a subspace, the registrar decides who gets one."""

    name: Name
    drop: Name | None = None
    subspace: bytes | None = None
    generation: Slot = 0


# The controller and the others


class Directory(Message, frozen=True, omit_defaults=True):
    source: str
    manifest: Manifest | None
    members: dict[str, Address]
    departed: dict[str, Address]  # dropped or evicted
    links: list[tuple[str, str]]
    signed: bool = False
    publishers: list[str] = []  # of a stream's generations so far


class Sanctions(Message, frozen=True, omit_defaults=True):
    evict: list[Name] = []
    cut: list[tuple[Name, Name]] = []
    slot: Slot = 0
    may_receive: list[Name] = []  # of the evicted, those against whom there is no proof
    probation: list[Name] = []  # they go on only with check vectors


class Alarm(Message, frozen=True):
    name: Name
    generation: Slot
    reason: Annotated[str, Meta(max_length=200)]


class CheckRequest(Message, frozen=True):
    """A peer asks for check vectors of its own."""

    name: Name
    generation: Slot


class SourceQuery(Message, frozen=True):
    generation: Slot


class Vectors(Message, frozen=True):
    """Whole-packet vectors, one after another."""

    generation: Slot
    data: bytes


class Purged(Message, frozen=True):
    enough: bool  # false if the buffer may hold more pollution than these checks can find
    dropped: Slot = 0


# The operator


class Impairments(Message, frozen=True):
    """All the link faults that a peer's outgoing links suffer from now on, each by its number."""

    faults: Annotated[dict[Slot, Fault], Meta(max_length=1024)]


class Published(Message, frozen=True):
    """Who publishes a stream's generations, from the `first` on. Each is trusted for its own."""

    first: Slot
    publishers: list[Name]


class Misbehave(Message, frozen=True):
    attacker: Attacker | None
