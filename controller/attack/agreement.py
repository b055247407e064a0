"""Which of a node's accusers agree, in a way that liars who act alone could not.

Errors made up independently are linearly independent. So accusers agree when their errors are
dependent: the same error, or more errors than the dimensions that they span. Only packets sent
before the node admits to any pollution count, since what it relays reaches all its children alike.
"""

from collections import defaultdict
from itertools import accumulate, zip_longest

import networkx as nx
import numpy as np

from controller.attack.errors import Dispute, Link, RoundErrors
from subspan.coding import Subspace, Symbols
from subspan.protocol.evidence import repeats


def label_agreement(round_errors: RoundErrors, disputes: list[Dispute]) -> list[Dispute]:
    """The disputes, with one `error` for each set of accusers that agree."""
    links = {(link.sender, link.receiver): link for link in round_errors.links}
    accusers: dict[str, list[Link]] = defaultdict(list)
    for dispute in disputes:
        if dispute.kind == "polluted":
            accusers[dispute.sender].append(links[dispute.sender, dispute.receiver])
    polluted = round_errors.polluted(earliest=True)
    labels: dict[tuple[str, str, str], bytes] = {}
    for sender, accusing in accusers.items():
        early = {link.receiver: _errors_until(link, polluted.get(sender)) for link in accusing}
        for group in _dependent(round_errors, early):
            labels |= {(sender, name, "polluted"): min(group).encode() for name in group}
    return [
        dispute._replace(
            error=labels.get((dispute.sender, dispute.receiver, dispute.kind), b""),
            could_relay=dispute.sender in polluted,
        )
        for dispute in disputes
    ]


def _errors_until(link: Link, slot: int | None) -> Symbols:
    latest = list(accumulate(link.sent, max))
    return link.errors[[slot is None or latest[index] <= slot for index in link.indices]]


def _dependent(round_errors: RoundErrors, errors: dict[str, Symbols]) -> list[set[str]]:
    """The finest groups whose spans are independent, without those that stand alone.

    Each row is tagged with a unit vector, so that the tags of a row that reduces to nothing show
    which others it depends on.
    """
    # An attacker may keep to the coding vector or to the payload. Few enough rows must be kept
    # that even the smaller part leaves no room for a dependence by chance.
    width = round_errors.width
    most = min(round_errors.packets, width - round_errors.packets) - repeats(
        round_errors.field.order
    )
    if len(errors) < 2 or most < 1:
        return []
    in_turn = zip_longest(
        *([(name, row) for row in rows[: most + 1]] for name, rows in errors.items())
    )
    space, owners = Subspace(round_errors.field, width + most), list[str]()
    graph: nx.Graph[str] = nx.Graph()
    for name, row in (each for turn in in_turn for each in turn if each):
        tagged = np.concatenate([row, np.zeros(most, row.dtype)])
        residue = space.residues(tagged[np.newaxis])[0]
        if not residue[:width].any():
            graph.add_edges_from((name, owners[tag]) for tag in np.flatnonzero(residue[width:]))
        elif len(owners) < most:
            tagged[width + len(owners)] = 1
            space.add(tagged)
            owners.append(name)
    return [group for group in nx.connected_components(graph) if len(group) > 1]
