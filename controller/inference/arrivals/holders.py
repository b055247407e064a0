"""Step 1: the nodes that held every packet of a link in time, and the likeliest of them."""

import numpy as np

from controller.inference.arrivals.buffers import NEVER, Node
from controller.inference.arrivals.packets import Packets
from controller.inference.holdings import Integers

_FAVOURITES = 4  # of each link, which are examined at once


class Holders:
    """`links_of[i]` are the links for which node i is a candidate.

    In a large swarm hundreds of nodes hold a link's first packets, so only the most promising are
    examined at first. `unexamined[i]` are the other links that node i may be a candidate for.

    A link's `leader` is the candidate with the least depth summed over its fresh packets, or -1.
    For each packet, `depth` is what the leader needed for the link so far, `lead` how long before
    the arrival it held the packet, and `least_depth` the least depth of any candidate.
    """

    def __init__(self, packets: Packets, nodes: list[Node]) -> None:
        self._packets, self._nodes = packets, nodes
        self.leader = np.full(packets.links, -1)
        self._score = np.full(packets.links, np.inf)
        self.depth = np.full(len(packets), packets.n)
        self.lead = np.zeros(len(packets), np.int64)
        self.least_depth = np.full(len(packets), packets.n)
        self.links_of = [np.zeros(0, np.int64) for _ in nodes]
        heard = np.unique(packets.link)
        sifted = [self._sift(node, heard[~np.isin(heard, node.links)]) for node in nodes]
        self.unexamined = [links for links, _ in sifted]
        links, depths = (np.concatenate(each) for each in zip(*sifted, strict=True))
        order = np.lexsort((depths, links))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - links[order].searchsorted(links[order])
        ranks = np.split(rank, np.cumsum(list(map(len, self.unexamined))))
        for number, links in enumerate(self.unexamined):
            self.examine(number, links[ranks[number] < _FAVOURITES])

    def examine(self, number: int, links: Integers) -> None:
        """Try a node on every packet of some of its unexamined links."""
        held = [self._examine(number, batch) for batch in self._packets.batches(links)]
        self.links_of[number] = np.sort(np.concatenate([self.links_of[number], *held]))
        self.unexamined[number] = np.setdiff1d(self.unexamined[number], links, assume_unique=True)

    def latencies(self) -> Integers:
        """Each link's least lead. It is vast where only the source can have sent the packets."""
        least = np.full(self._packets.links, NEVER)
        np.minimum.at(least, self._packets.link, self.lead)
        return least

    def _sift(self, node: Node, links: Integers) -> tuple[Integers, Integers]:
        """The links whose first packets the node held in time, and their depths summed."""
        packets, total = self._packets, np.zeros(len(links), np.int64)
        for generation, buffer in enumerate(node.buffers):
            starts, counts = packets.bounds(generation, links)
            rows, kept = starts[counts > 0], counts == 0
            depths = buffer.depths(rows)
            total[counts > 0] += depths
            kept[counts > 0] = buffer.held_since(depths) <= packets.time[rows] + packets.margin
            links, total = links[kept], total[kept]
        return links, total

    def _examine(self, number: int, links: Integers) -> Integers:
        packets, parts = self._packets, []
        for generation, buffer in enumerate(self._nodes[number].buffers):
            rows = packets.of(generation, links)
            depths = buffer.depths(rows)
            leads = packets.time[rows] - buffer.held_since(depths)
            links = np.setdiff1d(links, packets.link[rows[leads < -packets.margin]])
            parts.append((rows, depths, leads))
        is_held = np.zeros(packets.links, np.bool_)
        is_held[links] = True
        rows, depths, leads = (np.concatenate(each) for each in zip(*parts, strict=True))
        kept = is_held[packets.link[rows]]
        rows, depths, leads = rows[kept], depths[kept], leads[kept]
        self.least_depth[rows] = np.minimum(self.least_depth[rows], depths)
        depths = packets.so_far(depths, rows)
        # Between equals, the one that was surely first more often can rule out more.
        unsure = packets.total(leads <= packets.margin, rows) / (len(packets) + 1)
        scores = packets.total(depths * packets.fresh[rows], rows) + unsure
        better = is_held & (scores < self._score)
        self.leader[better], self._score[better] = number, scores[better]
        led = better[packets.link[rows]]
        self.depth[rows[led]], self.lead[rows[led]] = depths[led], leads[led]
        return links
