"""The paper's algorithm Tree: one view, at slot t.

    the parent of u is arg min d_w over the w with d_uw = d_u

The rule holds if u received in slot t, and if no node has caught up with a parent, which the
waiting times and the rate allocation ensure. So that a run that breaks those gives ties and not
errors, each node also says how much it gained in slot t: the parent drew from a subspace of
dimension d_w(t-1), and a view can only test against the one of dimension d_w(t).

Cost: n products for each pair of nodes, and about two eliminations for each node.
"""

from collections.abc import Iterator, Mapping, Sequence

from controller.inference.odds import Rival, Shortlist
from controller.inference.snapshot import Snapshot
from subspan.history import View


def tree(
    snapshot: Snapshot, views: Mapping[str, View], children: Sequence[str]
) -> Iterator[Shortlist]:
    """The parent of each of `children`, which have one feeding link and received on it at t."""
    d = {w: space.dim for w, space in snapshot.spaces.items()}
    d_before = {w: d[w] - views[w].gained for w in d}
    targets = [snapshot.spaces[u] for u in children]
    for u, target, holders in zip(children, targets, snapshot.holders(targets), strict=True):
        draws = views[u].fresh
        rivals = [
            Rival(draws * d_before[w], draws * d[w], w) for w in holders if d_before[w] >= d[u]
        ]
        yield snapshot.least(u, target, rivals, draws)
