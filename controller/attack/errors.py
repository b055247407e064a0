"""One round's reports, reduced to their errors: what is left modulo the source's subspace.

That reduction is linear, so an honest node's output errors always lie in the span of its earlier
input errors, and with no attacker there are none at all.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from controller.attack.damage import Damage
from controller.attack.evidence import Round
from subspan.coding import Field, Manifest, Subspace, Symbols
from subspan.errors import InputError
from subspan.protocol.evidence import LinkEvidence, Report


class Dispute(NamedTuple):
    """A link whose two ends cannot both be honest."""

    sender: str
    receiver: str
    slot: int
    kind: Literal["polluted", "too clean", "damaged"]  # the last is the link's own doing
    error: bytes = b""  # the same for accusers of one sender whose errors agree
    could_relay: bool = False  # the sender took in pollution at some time


@dataclass
class Link:
    """What its receiver says of a link. The first bad packet has a number from `low` to `high`."""

    sender: str
    receiver: str
    port: int
    sent: list[int]
    arrived: list[int]
    indices: list[int]  # of the rows that have errors, in order
    errors: Symbols
    low: int
    high: int

    @property
    def polluted(self) -> bool:
        return bool(self.indices)

    def clean_slots(self) -> set[int]:
        return set(self.sent[: self.low])


@dataclass
class Node:
    since: int = 0
    guarded: bool = False
    inputs: list[Link] = field(default_factory=list)

    def held_pollution(self) -> list[Link]:
        """The bad links whose packets the node took in, and may therefore have passed on."""
        return [] if self.guarded else [link for link in self.inputs if link.polluted]


class RoundErrors:
    def __init__(
        self,
        field_: Field,
        round_: Round,
        source: str,
        information: int,
        manifest: Manifest | None = None,
    ) -> None:
        self.field = field_
        self.topology = round_.links
        self.garbled = set(round_.garbled)
        self.nodes: dict[str, Node] = {name: Node() for name in (source, *round_.silent)}
        self._information = information
        self.width = round_.width
        self._source = Subspace(field_, round_.width, field_.from_wire(round_.source, round_.width))
        self.packets = self._source.dim
        self._damage = None
        if manifest is not None and round_.seed is not None:
            self._damage = Damage(self._source, manifest, round_.seed)
        for name, report in round_.reports.items():
            try:
                self.nodes[name] = self._read(name, report)
            except InputError:
                self.garbled.add(name)
        self.links = [link for node in self.nodes.values() for link in node.inputs]

    def to_explain(self) -> list[tuple[Node, Link]]:
        """Polluted links, each with a sender that was asked and can account for that time."""
        return [
            (sender, link)
            for link in self.links
            if link.polluted
            and (sender := self.nodes.get(link.sender)) is not None
            and min(link.sent[link.low : link.high + 1]) > sender.since
        ]

    def polluted(self, *, earliest: bool = False) -> dict[str, int]:
        """The slot by which each node, on its own report, had taken in pollution."""
        return {
            name: min(link.arrived[link.low if earliest else link.high] for link in held)
            for name, node in self.nodes.items()
            if (held := node.held_pollution())
        }

    def is_damage(self, error: Symbols, known: Subspace | None = None) -> bool:
        known = Subspace(self.field, self.width) if known is None else known
        return self._damage is not None and self._damage.explains(error, known)

    def _read(self, name: str, report: Report) -> Node:
        inputs = [self._read_link(name, evidence) for evidence in report.links]
        if len({name, *(link.sender for link in inputs)}) <= len(inputs):
            raise InputError("a link is reported twice, or from the node to itself")
        return Node(report.since, report.guarded, inputs)

    def _read_link(self, receiver: str, evidence: LinkEvidence) -> Link:
        sent, arrived, indices = evidence.sent, evidence.arrived, evidence.indices
        rows = self.field.from_wire(evidence.rows, self.width)
        if (
            len(sent) != len(arrived)
            or len(rows) != len(indices)
            or any(index >= len(sent) for index in indices)
            or any(later < earlier for earlier, later in pairwise(arrived))
        ):
            raise InputError("the rows do not match the packets")
        order = np.argsort(np.array(indices, dtype=np.int64), kind="stable")
        errors = self._source.residues(rows[order]) if len(rows) else rows
        is_bad = errors.any(axis=1)
        bad = [indices[row] for row in order[is_bad]]
        low = high = bad[0] if bad else len(sent)
        if bad and self._information == 2:
            low = 1 + max((index for index in indices if index < high), default=-1)
        return Link(
            evidence.sender, receiver, evidence.port, sent, arrived, bad, errors[is_bad], low, high
        )
