"""Which ports the source owns up to.

The source holds every vector, so it explains whatever a liar forges or backdates. It is trusted,
and says what it sent. That only ever rules it out: no link is named on its word.
"""

import math

import numpy as np

from controller.inference.log import Log, Port
from subspan.coding import Field, Subspace, Symbols, get_field
from subspan.history import Arrivals, History

_BITS = 48  # that a forger would have to guess


def source_ports(log: Log, source: str, told: History) -> list[Port] | None:
    """The ports whose first packets a source sent. None if it lost its record, or kept none.

    Where its record had run out, it has the benefit of the doubt unless there was pollution.
    """
    if told.since or not told.sent:
        return None
    field, n = get_field(log.first.field), log.first.packets
    unnoted_from = math.inf if log.first.attacked else told.unnoted_from or math.inf
    seen, owned = set[Port](), list[Port]()
    for trace, data in zip(log.generations.values(), told.sent, strict=False):
        if trace.source != source:
            continue
        vectors = field.from_wire(data, n)
        scaled = {Subspace(field, n, row[None]).basis.tobytes() for row in vectors}  # as rows are
        for name, node in trace.histories.items():
            for port, arrivals in node.ports.items():
                if (name, port) in seen or not len(rows := _first_rows(field, arrivals)):
                    continue
                seen.add((name, port))
                noted = rows[0].tobytes() in scaled and _each_was_sent(field, rows, vectors)
                if noted or arrivals.sent[0] >= unnoted_from:
                    owned.append((name, port))
    return sorted(owned)


def _first_rows(field: Field, arrivals: Arrivals) -> Symbols:
    """One, unless vectors are short."""
    rows = arrivals.vectors
    rows = rows if arrivals.echelon else rows[rows.any(axis=1)]
    return rows[: math.ceil(_BITS / (rows.shape[1] * math.log2(field.order)))]


def _each_was_sent(field: Field, rows: Symbols, sent: Symbols) -> bool:
    """A history's row is a packet with the link's earlier ones mixed in."""
    depths = Subspace(field, rows.shape[1], rows).depths(sent)
    return bool(np.isin(np.arange(1, len(rows) + 1), depths).all())
