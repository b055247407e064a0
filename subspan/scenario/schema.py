"""A scenario's tables. Those that the services run by are in `subspan.protocol.settings`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, field
from msgspec.structs import replace

from subspan.coding import Manifest, describe
from subspan.errors import InputError
from subspan.protocol import limits
from subspan.protocol.settings import (
    Attacker,
    Defence,
    Fault,
    Inference,
    Name,
    Options,
    Positive,
    Protocol,
    Rewiring,
    Settings,
    Slot,
)
from subspan.scenario.network_table import Network

FORMAT = 3
FILE_KEYS = (("topology", "graph"), ("network", "underlay"), ("content", "file"))

USUAL_PACKETS, USUAL_FIELD = 64, 65536
_MOST_MESSAGES = 100_000

Capacity = Annotated[float, Meta(gt=0, le=limits.PACKETS)]


class TopologyTable(Settings, frozen=True):
    """Who sends to whom."""

    graph: Annotated[
        str,
        Meta(
            description="A file, `zoo:NAME`, `sndlib:NAME`, `backbone:NAME`, `paper:NAME`, or a "
            "generator such as `overlay:100`."
        ),
    ] = "zoo:Geant2012"
    format: Annotated[
        str | None,
        Meta(description="The file's [format](topologies.md#files), where it is in doubt."),
    ] = None
    columns: Annotated[
        list[str] | None,
        Meta(description="A table's two columns of nodes, by name or number, or a name for each."),
    ] = None
    source: Annotated[
        Name | None,
        Meta(description="By default it is the first node of the largest connected part."),
    ] = None
    directed: Annotated[bool, Meta(description="Read a list of edges as one-way links.")] = False
    orient: Annotated[
        bool, Meta(description="Turn a two-way graph into a DAG that leads away from the source.")
    ] = False
    two_way: Annotated[bool, Meta(description="Make every link of a directed graph two-way.")] = (
        False
    )
    receivers: Annotated[
        list[Name], Meta(description="Trusted nodes; by default those with no outgoing link.")
    ] = []
    rate_from: Annotated[
        str | None, Meta(description="The column or attribute that holds each link's capacity.")
    ] = None
    rate: Annotated[Capacity, Meta(description="Multiplies every link's capacity.")] = 1.0
    allocate: Annotated[
        bool, Meta(description="Keep each link's rate within its sender's min-cut.")
    ] = True
    bottleneck: Annotated[
        Capacity | None, Meta(description="In a `clusters:` graph, the rate between two clusters.")
    ] = None
    wave_slots: Annotated[
        Positive, Meta(description="In a `waves:` graph, the slots between two waves.")
    ] = 2


class Physical(Settings, frozen=True):
    """A physical link under some overlay links. Neither peers nor the registrar see it."""

    links: Annotated[
        list[tuple[Name, Name]], Meta(min_length=1, description="The pairs of nodes that share it.")
    ]
    capacity: Annotated[Capacity, Meta(description="Packets a slot each way, shared equally.")] = (
        1.0
    )


class Content(Settings, frozen=True):
    """What is sent."""

    size: Annotated[
        int | str, Meta(description="The size of the file of random bytes, or of each message.")
    ] = "1 MiB"
    file: Annotated[str | None, Meta(description="A file of your own to send instead.")] = None
    messages: Annotated[
        int, Meta(ge=1, le=_MOST_MESSAGES, description="More than one make a [stream](streams.md).")
    ] = 1
    interval: Annotated[
        Slot | None,
        Meta(description="The time between messages: 50 slots, or 1 s with `[network]`."),
    ] = None
    publishers: Annotated[
        str | Annotated[list[Name], Meta(min_length=1)],
        Meta(
            description="Who publishes the messages: `source`, `random` for an honest node drawn "
            "for each, or a list of nodes that take turns."
        ),
    ] = "source"
    packets: Annotated[
        Annotated[int, Meta(ge=1, le=limits.PACKETS)] | None,
        Meta(description="n, the packets of one generation; by default 64, or to suit a message."),
    ] = None
    field: Annotated[
        int | None, Meta(description="q, any prime power; by default 65536, or to suit a message.")
    ] = None
    packet_size: Annotated[
        int | str | None,
        Meta(
            description="Bytes of content in a packet. By default size / n, which for a file is "
            "kept from 64 bytes to 16 KiB."
        ),
    ] = None
    coding: Annotated[
        Literal["vectors", "subspace"],
        Meta(description="Packets have a coding vector, or with `subspace` have none."),
    ] = "vectors"
    scheme: Annotated[
        str,
        Meta(
            description="[What peers send](schemes.md): `coded`, `paper`, `source`, `pieces`, "
            "`gossipsub` or `reed-solomon`."
        ),
    ] = "coded"
    options: Options = None

    @property
    def is_stream(self) -> bool:
        return self.messages > 1 or self.publishers != "source"

    @property
    def n(self) -> int:
        return self.packets or USUAL_PACKETS

    @property
    def q(self) -> int:
        return USUAL_FIELD if self.field is None else self.field

    def packet_bytes(self) -> int | None:
        size = self.packet_size
        return None if size is None else byte_count(size, "content.packet_size")

    def describe(
        self, file: Path | bytes, *, checkpoints: bool = False, hashed: bool = False
    ) -> Manifest:
        return describe(
            file,
            field=self.q,
            packets=self.n,
            packet_size=self.packet_bytes(),
            coding=self.coding,
            checkpoints=checkpoints,
            hashed=hashed,
        )


class Testbed(Settings, frozen=True):
    """How the run is hosted and kept. None of this changes its times, bytes or verdicts."""

    copies: Annotated[
        Slot | Literal["all"], Meta(description="Decoded copies of a file kept under `files/`.")
    ] = 3
    report: Annotated[bool, Meta(description="Write `report.html`.")] = True
    payloads: Annotated[
        bool,
        Meta(
            description="With `false` a packet counts at its full size and carries only its coding "
            "vector and a few symbols, which is quicker. The run then has another digest."
        ),
    ] = True
    pace: Annotated[
        float, Meta(ge=0, le=3600, description="The least seconds that a slot takes, to watch it.")
    ] = 0.0
    deadline: Annotated[
        float,
        Meta(gt=0, le=3600, description="Seconds of silence after which a process counts as lost."),
    ] = 30.0


class Scenario(Settings, frozen=True):
    """One run."""

    format: Annotated[
        int,
        Meta(
            description="This format's version. Unless they are set, `protocol.window` is 1 in "
            "format 1, and `network.model` is `ideal` in formats 1 and 2."
        ),
    ] = FORMAT
    seed: Annotated[
        int, Meta(ge=0, le=2**63 - 1, description="Fixes every random choice of the run.")
    ] = 1
    topology: TopologyTable = field(default_factory=TopologyTable)
    network: Network | None = None
    content: Content = field(default_factory=Content)
    protocol: Protocol = field(default_factory=Protocol)
    inference: Inference = field(default_factory=Inference)
    rewiring: Rewiring = field(default_factory=Rewiring)
    defence: Defence = field(default_factory=Defence)
    testbed: Testbed = field(default_factory=Testbed)
    physical: list[Physical] = []
    attacker: list[Attacker] = []
    fault: list[Fault] = []

    def files(self) -> dict[tuple[str, str], str]:
        """The files that it reads, by table and key."""
        named = {(table, key): getattr(getattr(self, table), key, None) for table, key in FILE_KEYS}
        return {key: name for key, name in named.items() if name and Path(name).is_absolute()}

    def with_files(self, paths: Mapping[tuple[str, str], str]) -> "Scenario":
        moved = {
            table: replace(getattr(self, table), **{key: path})
            for (table, key), path in paths.items()
        }
        return replace(self, **moved)

    def extensions(self) -> set[str]:
        """The names that it gives which a plug-in might offer."""
        rows = *(each.report for each in self.attacker), *(each.kind for each in self.fault)
        return {self.rewiring.policy, self.inference.method, self.content.scheme, *rows}


def byte_count(size: int | str, key: str) -> int:
    """
    >>> byte_count("1.5 KiB", "size"), byte_count("2MB", "size"), byte_count("1,5 kB", "size")
    (1536, 2000000, 1500)
    """
    # A comma before three digits may be a decimal comma or a thousands separator: no guessing.
    match = re.fullmatch(r"\s*(\d+(?:\.\d+|,\d\d?)?)\s*(?:([kmgt])(i?))?b?\s*", str(size).lower())
    if match is None:
        raise InputError(f'{key} is {size!r}, not a size such as 4096, "20 MB" or "1.5 MiB"')
    number, prefix, binary = match.groups()
    unit: int = (1024 if binary else 1000) ** (" kmgt".index(prefix or " "))
    return round(float(number.replace(",", ".")) * unit)
