"""Step 1: the nodes that held every packet of a link in time, and the likeliest of them."""

import numpy as np

from controller.inference.arrivals.buffers import NEVER, Node
from controller.inference.arrivals.packets import Packets
from controller.inference.holdings import Integers


class Holders:
    """`links_of[i]` are the links for which node i is a candidate.

    A link's `leader` is the candidate with the least depth summed over its fresh packets, or -1.
    For each packet, `depth` is what the leader needed for the link so far, `lead` how long before
    the arrival it held the packet, and `least_depth` the least depth of any candidate.
    """

    def __init__(self, packets: Packets, nodes: list[Node]) -> None:
        self._packets = packets
        self.leader = np.full(packets.links, -1)
        self._score = np.full(packets.links, np.inf)
        self.depth = np.zeros(len(packets), np.int64)
        self.lead = np.zeros(len(packets), np.int64)
        self.least_depth = np.full(len(packets), packets.n)
        self.links_of: list[Integers] = []
        heard = np.unique(packets.link)
        for number, node in enumerate(nodes):
            likely = self._sift(node, np.setdiff1d(heard, node.links, assume_unique=True))
            held = [self._examine(number, node, links) for links in packets.batches(likely)]
            self.links_of.append(np.concatenate([likely[:0], *held]))

    def latencies(self) -> Integers:
        """Each link's least lead. It is vast where only the source can have sent the packets."""
        least = np.full(self._packets.links, NEVER)
        np.minimum.at(least, self._packets.link, self.lead)
        return least

    def _sift(self, node: Node, links: Integers) -> Integers:
        """One or two packets of each generation are enough to rule out most nodes."""
        packets = self._packets
        for quarter in 0, 1:
            for generation, buffer in enumerate(node.buffers):
                starts, counts = packets.bounds(generation, links)
                rows = (starts + quarter * counts // 4)[counts > 0]
                late = np.zeros(len(links), np.bool_)
                since = buffer.held_since(buffer.depths(rows))
                late[counts > 0] = since > packets.time[rows] + packets.margin
                links = links[~late]
        return links

    def _examine(self, number: int, node: Node, links: Integers) -> Integers:
        packets, parts = self._packets, []
        for generation, buffer in enumerate(node.buffers):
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
