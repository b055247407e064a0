"""The settings that services run by. Each is declared once; the reference is made from here."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from subspan.protocol import limits

Name = Annotated[str, Meta(min_length=1, max_length=limits.NAME_LENGTH)]
Slot = Annotated[int, Meta(ge=0, le=limits.SLOT)]
Positive = Annotated[int, Meta(ge=1, le=limits.SLOT)]
Options = Annotated[
    dict[str, Any] | None, Meta(description="The settings that a [plug-in](plugins.md) declares.")
]


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """One table of a scenario."""


class Protocol(Settings, frozen=True):
    """How packets are sent."""

    clock: Annotated[
        Literal["slots", "free"],
        Meta(description="`slots` is one clock for all; with `free` each peer keeps its own."),
    ] = "slots"
    wait: Annotated[
        Literal["auto", "min-cut", "hold", "none"],
        Meta(
            description="When a peer starts to send. `auto` is `min-cut`, the paper's rule, on "
            "acyclic graphs and `hold` on others."
        ),
    ] = "auto"
    patience: Annotated[
        Positive,
        Meta(
            description="Slots without growth until a peer stops waiting and tells the registrar."
        ),
    ] = 16
    heartbeat: Annotated[
        Positive, Meta(description="Slots between a peer's signs of life to the registrar.")
    ] = 50
    slot_seconds: Annotated[
        float,
        Meta(
            ge=0.0005,
            le=60,
            description="What a slot lasts without `[network]`: on the free clock, the mean time "
            "between a peer's sends.",
        ),
    ] = 0.02
    window: Annotated[
        Annotated[int, Meta(ge=1, le=limits.WINDOW)] | Literal["auto"],
        Meta(
            description="Generations that a peer collects at once. `auto` is as many as fit in "
            "16 MiB, from 4 to 64; for the scheme `coded` without `[network]` it is 4."
        ),
    ] = "auto"
    max_slots: Annotated[
        Slot, Meta(description="End the run here; 0 goes on while anybody makes progress.")
    ] = 0


class Inference(Settings, frozen=True):
    """How the controller reads the topology from the packets."""

    method: Annotated[
        str,
        Meta(description="`views`, the paper's `gen` or `tree`, or `off`."),
    ] = "views"
    max_error: Annotated[
        float,
        Meta(gt=0, le=1, description="A link is named only if its error bound is at most this."),
    ] = 1e-3
    generations: Annotated[
        int,
        Meta(
            ge=1,
            le=64,
            description="How many to read. More can show links made later. In a stream it "
            "is 8 by default.",
        ),
    ] = 1
    options: Options = None


class Rewiring(Settings, frozen=True):
    """How peers and the registrar change the overlay. The defaults are the paper's."""

    policy: Annotated[
        str, Meta(description="`none`, `random`, `alg1`, `alg2`, `alg3` or `guided`.")
    ] = "none"
    min_degree: Annotated[Positive, Meta(description="Fewest neighbours a peer is left with.")] = 2
    max_degree: Annotated[
        int, Meta(ge=2, le=limits.NEIGHBOURS, description="Most neighbours a peer is given.")
    ] = 5
    probability: Annotated[
        float, Meta(ge=0, le=1, description="`random`: the chance p for each packet received.")
    ] = 8 / 500
    check_every: Annotated[
        Positive, Meta(description="Packets received between a peer's checks of its links.")
    ] = 4
    useless_packets: Annotated[
        Positive, Meta(description="`alg1`: k, the useless packets that a neighbour may send.")
    ] = 10
    threshold: Annotated[
        float,
        Meta(ge=0, description="`alg2`, `alg3`: T, in the [test of overlap](rewiring.md)."),
    ] = 1.0
    votes: Annotated[
        Positive, Meta(description="`alg2`: neighbours whose votes make a peer rewire.")
    ] = 2
    gather_slots: Annotated[
        Positive, Meta(description="`alg3`: slots for which the registrar gathers requests.")
    ] = 3
    cluster_distance: Annotated[
        Slot, Meta(description="`alg3`: peers whose d_S is at most this are in one cluster.")
    ] = 7
    fraction: Annotated[
        float, Meta(gt=0, le=1, description="`alg3`: the share of each cluster that is rewired.")
    ] = 0.2
    keep_links: Annotated[
        bool, Meta(description="`guided`: only move links, as the paper's policies do.")
    ] = False
    add_links: Annotated[
        list[tuple[Name, Name]],
        Meta(
            description="Links to add at the start, such as a [bottleneck](bottlenecks.md) needs."
        ),
    ] = []
    options: Options = None


class Defence(Settings, frozen=True):
    """What the controller does when a peer raises the alarm."""

    method: Annotated[
        Literal["auto", "receivers", "split", "subset"],
        Meta(description="How attackers are located. `auto` uses all that the evidence allows."),
    ] = "auto"
    information: Annotated[
        Literal[1, 2],
        Meta(description="Peers report each link's subspace (1) or random vectors from it (2)."),
    ] = 1
    respond: Annotated[
        Literal["repair", "report"],
        Meta(description="Cut attackers off and clean the buffers, or only name the suspects."),
    ] = "repair"
    audit: Annotated[
        Slot, Meta(description="Ask for evidence in this slot even with no alarm; 0 is never.")
    ] = 0
    signed: Annotated[bool, Meta(description="Sign every frame, so that blame is proof.")] = False
    check: Annotated[
        Literal["alarm", "always"],
        Meta(description="Peers get check vectors after an alarm, or hold them from the start."),
    ] = "alarm"
    collusion: Annotated[
        Positive, Meta(description="On unsigned links, how many attackers may act together.")
    ] = 1


class Attacker(Settings, frozen=True):
    """A peer that pollutes, withholds or wastes."""

    node: Annotated[
        str,
        Meta(
            max_length=limits.NAME_LENGTH,
            description="The peer. It cannot be the source or a receiver.",
        ),
    ] = ""
    corrupts: Annotated[
        list[Name] | None, Meta(description="The children that it attacks; by default all.")
    ] = None
    report: Annotated[
        str,
        Meta(
            description="How it covers its tracks: `clean`, `truth`, `blame`, `silent`, "
            "`garbage`, `backdate`, `restart` or `alarm`."
        ),
    ] = "clean"
    blames: Annotated[
        list[Name] | None, Meta(description="`blame`: the parents that it accuses; by default one.")
    ] = None
    dimensions: Annotated[
        int, Meta(ge=1, le=32, description="The dimension of the errors that it adds.")
    ] = 1
    pollutes: Annotated[
        Literal["payload", "vector", "both"], Meta(description="The part of a packet it alters.")
    ] = "payload"
    start: Annotated[Slot, Meta(description="The first slot in which it attacks.")] = 1
    group: Annotated[
        Name | None, Meta(description="Attackers of one group share their errors, keys and lies.")
    ] = None
    options: Options = None
    share: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None,
        Meta(description="In place of `node`: this share of the peers, drawn by the seed."),
    ] = None
    does: Annotated[
        Literal["pollute", "withhold", "waste"],
        Meta(description="It sends forged packets, no packets, or valid and useless ones."),
    ] = "pollute"


NODE_FAULTS = ("crash", "freeze", "churn", "outage", "kill", "stop")  # these need a launcher


class Fault(Settings, frozen=True):
    """Something that goes wrong. Each kind takes only some of these keys."""

    kind: Annotated[str, Meta(description="What goes wrong.")]
    node: Annotated[Name | None, Meta(description="The node, or every link at it.")] = None
    link: Annotated[
        tuple[Name, Name] | None, Meta(description="One link, from the first to the second node.")
    ] = None
    nodes: Annotated[list[Name] | None, Meta(description="One side of a partition.")] = None
    service: Annotated[
        Literal["registrar", "controller"] | None, Meta(description="The service that is out.")
    ] = None
    start: Annotated[Slot, Meta(description="The first slot with the fault.")] = 1
    end: Annotated[
        Slot | None, Meta(description="The first slot without it; by default it never ends.")
    ] = None
    rate: Annotated[
        Annotated[float, Meta(ge=0, le=limits.PACKETS)] | None,
        Meta(description="A chance or a share; for `limit`, the packets a slot."),
    ] = None
    burst: Annotated[
        Annotated[float, Meta(ge=1, le=1e6)] | None,
        Meta(description="The mean length of a run of lost packets."),
    ] = None
    slots: Annotated[
        Slot | None, Meta(description="The delay; for `churn`, how long a peer stays away.")
    ] = None
    jitter: Annotated[Slot | None, Meta(description="Up to this many more slots of delay.")] = None
    undetected: Annotated[
        bool | None, Meta(description="`corrupt`: the damage passes the frame's checksum.")
    ] = None
    options: Options = None

    def active(self, slot: int) -> bool:
        return self.start <= slot and (self.end is None or slot < self.end)


class Plan(Struct, frozen=True):
    """A given topology with its rates allocated. Physical links are not the registrar's to know."""

    links: list[tuple[str, str, float]]
    two_way: bool
    min_cuts: dict[str, float] = {}
