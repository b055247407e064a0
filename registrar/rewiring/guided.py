"""Our own policy, from the same requests as Algorithm 3: feed a cluster what it lacks, then wait.

A peer's successive requests show how fast its subspace grows. A cluster is starved if its members
grow at half the rate that their links could carry, or less. It then gets a few links to peers that
hold what it lacks, and is left alone until they have had their effect. With
`keep_links` each of them replaces another, as in the paper's policies.
"""

from statistics import median

import networkx as nx

from registrar.overlay import Overlay
from registrar.rewiring.base import Complaint, RegistrarPolicy
from subspan.coding import Subspace
from subspan.plugins.registry import register

_STARVED = 0.5  # growth over the number of links
_TOO_LATE = 0.4  # of a generation: past this, new links save too little
_FEWEST_STARVED = 2
_FEWEST_LINKS = 4
_FEWEST_MOVES = 3
_PEERS_PER_LINK = 30  # in a large swarm, more may be waiting behind the same bottleneck
_REST_SLOTS = 2


@register("guided")
class Guided(RegistrarPolicy):
    def __init__(self, overlay: Overlay, source: str) -> None:
        super().__init__(overlay, source)
        self._latest: dict[str, tuple[int, Complaint]] = {}  # with the slot in which it came
        self._fed: dict[str, int] = {}
        self._hops: dict[str, int] = {}  # from the source

    def act(self, slot: int) -> bool:
        heard = dict(self.complaints)
        for cluster in sorted(self.take_clusters(), key=len, reverse=True):
            if len(starved := self._starved(cluster, slot)) >= _FEWEST_STARVED:
                self._feed(starved, self._donors(cluster, heard))
                self._fed |= dict.fromkeys(cluster, slot)
        self._latest |= {name: (slot, complaint) for name, complaint in heard.items()}
        return False

    def _starved(self, cluster: dict[str, Complaint], slot: int) -> list[str]:
        shares = {}
        for name, complaint in cluster.items():
            then, before = self._latest.get(name, (slot, complaint))
            if then < slot and before.generation == complaint.generation:
                growth = (complaint.subspace.dim - before.subspace.dim) / (slot - then)
                shares[name] = growth / max(1, self.overlay.degree(name))
        if not shares or median(shares.values()) > _STARVED:
            return []
        return [
            name
            for name, share in shares.items()
            if share <= _STARVED
            and cluster[name].subspace.dim < _TOO_LATE * cluster[name].subspace.width
            and slot - self._fed.get(name, -slot) > _REST_SLOTS
        ]

    def _donors(self, cluster: dict[str, Complaint], heard: dict[str, Complaint]) -> list[str]:
        """The source, then peers well upstream of the cluster: the nearer it, the more they hold.

        Content peers show no subspace. One that has just shown that it has nothing new is left out.
        """
        overlay = self.overlay
        if self.source not in overlay.graph:
            return []
        generation, first = next(iter(cluster.values()))
        joint = Subspace(first.field, first.width)
        for complaint in cluster.values():
            joint.extend(complaint.subspace.basis)

        def may_help(name: str) -> bool:
            shown = heard.get(name)
            if shown is None or shown.generation != generation:
                return shown is None or shown.generation > generation
            return not shown.subspace <= joint

        hops = self._hops = nx.single_source_shortest_path_length(overlay.graph, self.source)
        depth = median(hops.get(name, 0) for name in cluster)
        upstream = [name for name in hops if hops[name] < depth - 1 and may_help(name)]
        return sorted(upstream, key=lambda n: (n != self.source, hops[n] + overlay.degree(n)))

    def _feed(self, starved: list[str], donors: list[str]) -> None:
        """Those with the fewest links gain most by another, and those with most can spare one."""
        overlay, made, moves = self.overlay, 0, self.settings.keep_links
        fewest = _FEWEST_MOVES if moves else _FEWEST_LINKS
        wanted = max(fewest, len(overlay.names) // _PEERS_PER_LINK)
        for name in sorted(overlay.shuffled(starved), key=overlay.degree, reverse=moves) * 2:
            free = (
                each for each in donors if overlay.has_room(each) and overlay.may_link(name, each)
            )
            if made < wanted and (donor := next(free, None)) is not None:
                made += self._move(name, donor) if moves else self._add(name, donor)

    def _add(self, name: str, donor: str) -> bool:
        """A full peer swaps a link instead."""
        return self.overlay.extend(name, [donor]) or self.overlay.rewire(name, among=[donor])

    def _move(self, name: str, donor: str) -> bool:
        """Drop the neighbour with most links, and of those one that is no nearer the source."""
        overlay, hops = self.overlay, self._hops
        olds = overlay.shuffled(overlay.neighbours(name))
        olds.sort(key=lambda old: (-overlay.degree(old), hops.get(old, 0) < hops.get(name, 0)))
        return any(overlay.rewire(name, old, [donor]) for old in olds)
