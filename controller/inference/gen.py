"""The paper's algorithm Gen: two views, the nodes at slot t and their links at slot t+1.

    the i-th parent of u is arg min d_w over the w with d_wu^(i) = d_u^(i)

The rule holds for a link that delivered in slot t+1: a node that holds a fresh draw holds all
that the sender did (Lemma 2). Nodes with equal subspaces tie.

Cost: n products for each pair of a link and a node, and about two eliminations for each link.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.inference.odds import Rival, Shortlist
from controller.inference.snapshot import Snapshot
from subspan.coding import Subspace


class LinkView(NamedTuple):
    """What a link had brought `node` by slot t+1, in which it delivered `draws` packets."""

    node: str
    space: Subspace
    draws: int


def gen(snapshot: Snapshot, links: Sequence[LinkView]) -> Iterator[Shortlist]:
    """The sender of each link."""
    d = {w: space.dim for w, space in snapshot.spaces.items()}
    targets = [link.space for link in links]
    for (u, target, draws), holders in zip(links, snapshot.holders(targets), strict=True):
        rivals = [Rival(draws * d[w], draws * d[w], w) for w in holders]
        yield snapshot.least(u, target, rivals, draws)
