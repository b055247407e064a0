"""A peer's answer to the controller's question about pollution: Information 1 or 2."""

from dataclasses import dataclass

import numpy as np

from peer.collector import Collector
from subspan.coding import Field, Subspace, Symbols
from subspan.protocol.evidence import EvidenceQuery, LinkEvidence, repeats, sketch


@dataclass(frozen=True)
class LinkPackets:
    """The packets of one incoming link, through the controller's linear map."""

    sent: list[int]
    arrived: list[int]
    rows: Symbols


def carried(collector: Collector, query: EvidenceQuery) -> dict[str, LinkPackets]:
    """By sender. Of a generation that passed its hash, only how long each link was clean."""
    field, manifest = collector.field, collector.manifest

    def mapped(rows: Symbols) -> Symbols:
        return sketch(field, manifest.packets, rows, query.seed, query.symbols)

    if guard := collector.guards.get(query.generation):
        return {
            sender: LinkPackets([sent], [arrived], mapped(field.from_wire(data, manifest.width)))
            for sender, (sent, arrived, data, _) in guard.rejected.items()
        }
    if query.generation in collector.retired:
        return {}
    if spans := collector.clean_spans.get(query.generation):
        clean = mapped(np.zeros((2, manifest.width), field.dtype))
        return {sender: LinkPackets(span, span, clean) for sender, span in spans.items()}
    buffer = collector.buffers.get(query.generation)
    if buffer is None or not buffer.rank:
        return {}
    basis = mapped(buffer.space.basis)
    return {
        sender: LinkPackets(log.sent, log.arrived, field.matmul(buffer.coordinates(log), basis))
        for sender, log in buffer.log.by_link().items()
    }


def information_1(field: Field, sender: str, port: int, link: LinkPackets) -> LinkEvidence:
    """The link's subspace, as the rows that raised it."""
    space = Subspace(field, link.rows.shape[1])
    indices = np.flatnonzero(space.extend(link.rows)).tolist()
    return LinkEvidence(sender, port, link.sent, link.arrived, indices, space.basis.tobytes())


def information_2(
    field: Field,
    sender: str,
    port: int,
    link: LinkPackets,
    upto: int | None,
    rng: np.random.Generator,
) -> LinkEvidence:
    """Random vectors of the link's subspace, as it was after its packet number `upto`."""
    last = len(link.rows) - 1 if upto is None else min(upto, len(link.rows) - 1)
    count = repeats(field.order)
    rows = field.matmul(field.random(rng, (count, last + 1)), link.rows[: last + 1]).tobytes()
    sent, arrived = (link.sent, link.arrived) if upto is None else ([], [])  # told once is enough
    return LinkEvidence(sender, port, sent, arrived, [last] * count, rows)
