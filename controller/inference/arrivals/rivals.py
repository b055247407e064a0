"""Step 2: the chance that each candidate other than the leader is the sender after all.

Suppose that a rival drew a packet uniformly from d dimensions. It falls within a subspace of d - k
dimensions that the leader had beforehand with chance at most q^-k. So the savings k, summed over a
link's packets, are rarely large if the rival sent them. A saving counts only where the leader was
surely first: otherwise it may have had the packet from the receiver.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from controller.inference.arrivals.buffers import Buffer, Mix, Node, SourceBuffer
from controller.inference.arrivals.holders import Holders
from controller.inference.arrivals.packets import Flags, Packets
from controller.inference.coders import surprise
from controller.inference.holdings import Integers

Reals = NDArray[np.float64]

_PLAINLY_SPARSE = 10.0  # a surprise that chance gives to one packet in 20,000
_SPARSE_SHARE = 0.01  # of a log's packets, from which no node is taken to mix densely
_FEWEST_SPARSE = 3
_SAMPLE = 3  # packets of each generation, on which most rivals are ruled out
_NEGLIGIBLE = 1e-3  # of the error allowed, for all the rivals that a sample rules out

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def chance_of_saving(saved: Integers | Reals, draws: Integers, q: int) -> Reals:
    """A bound on the chance that so many uniform draws save so many dimensions in all.

    It is the lesser of the count of ways to share out the savings, and Chernoff's bound.

    >>> chance_of_saving(np.array([0, 1, 3]), np.array([8, 8, 8]), 256).round(6).tolist()
    [1.0, 0.03125, 7e-06]
    """
    chances, telling = np.ones(len(saved)), saved * (q - 1) > np.maximum(draws, 0)
    k, m = saved[telling], np.maximum(draws[telling], 1)
    ways = _log_gamma(m + k) - _log_gamma(m) - _log_gamma(k + 1)
    chernoff = m * np.log((1 - 1 / q) * (m + k) / m) + k * np.log((m + k) / k)
    chances[telling] = np.exp(np.minimum(np.minimum(ways, chernoff) - k * math.log(q), 0))
    return chances


def _decisive_savings(packets: Packets, chance: float) -> Integers:
    """For each number of draws in a sample, the least saving that is as rare as `chance`."""
    draws = np.arange(_SAMPLE * len(packets.generations) + 1)
    saved = np.zeros_like(draws)
    while (short := chance_of_saving(saved, draws, packets.field.order) > chance).any():
        saved += short
    return saved


class Rivals:
    """`least_size` is the fewest vectors that any candidate can have mixed, for each packet.

    A node that was seen to mix sparsely is never ruled out, since it may have mixed fewer vectors
    than it seems. If that is common, the log is `sparse` and nobody is. Nor are those in `spared`.
    """

    def __init__(
        self,
        packets: Packets,
        nodes: list[Node],
        holders: Holders,
        spared: Collection[str],
        max_error: float,
    ) -> None:
        self._packets, self._holders, self._max_error = packets, holders, max_error
        self.least_size = np.full(len(packets), packets.n)
        self._is_sparse = np.zeros(len(packets), np.bool_)
        self._log_factorials = _log_gamma(np.arange(1, packets.n + 2))
        self._receiver = np.zeros(packets.links, np.int64)
        for number, node in enumerate(nodes):
            self._receiver[node.links] = number
        negligible = _NEGLIGIBLE * max_error / (len(nodes) * len(packets.generations))
        self._decisive = _decisive_savings(packets, negligible)
        self._may_send = self._as_matrix(holders.links_of) | self._as_matrix(holders.unexamined)
        for number, node in enumerate(nodes):
            holders.examine(number, self._not_far_behind(node, holders.unexamined[number]))
        self._may_send = self._as_matrix(holders.links_of)
        weighed = [self._weigh(*each) for each in zip(nodes, holders.links_of, strict=True)]
        enough = max(_FEWEST_SPARSE, _SPARSE_SHARE * packets.fresh.sum())
        self.sparse = bool(self._is_sparse.sum() >= enough)
        chances = []
        for number, (chance, sparse) in enumerate(weighed):
            if self.sparse or sparse >= _FEWEST_SPARSE or nodes[number].name in spared:
                holders.examine(number, holders.unexamined[number])
                chance = np.ones(len(holders.links_of[number]))
            chances.append(chance)
        far_behind = np.bincount(np.concatenate(holders.unexamined), minlength=packets.links)
        self._unexamined_risk = far_behind * negligible * len(packets.generations)
        links, chance = np.concatenate(holders.links_of), np.concatenate(chances)
        order = np.lexsort((chance, links))
        self._chance = chance[order]
        self._node = np.repeat(np.arange(len(nodes)), list(map(len, chances)))[order]
        self._starts = links[order].searchsorted(np.arange(packets.links + 1))

    def remaining(self, link: int) -> tuple[list[int], float]:
        """The candidates that cannot be ruled out, likeliest first, and the risk in the rest."""
        span = slice(self._starts[link], self._starts[link + 1])
        chances, nodes, risk = self._chance[span], self._node[span], self._unexamined_risk[link]
        out = int(np.cumsum(chances).searchsorted(self._max_error - risk, "right"))
        if out < len(chances):  # equals stay or go together
            out = int(chances.searchsorted(chances[out]))
        out = min(out, int(chances.searchsorted(1.0)))
        return nodes[out:][::-1].tolist(), float(risk + chances[:out].sum())

    def _as_matrix(self, links_of: list[Integers]) -> Flags:
        matrix = np.zeros((len(links_of), self._packets.links), np.bool_)
        for row, links in zip(matrix, links_of, strict=True):
            row[links] = True
        return matrix

    def _not_far_behind(self, node: Node, links: Integers) -> Integers:
        """The links on which a few packets of each generation do not already rule the node out."""
        packets, saved, draws = self._packets, np.zeros(len(links)), np.zeros(len(links), np.int64)
        for generation, buffer in enumerate(node.buffers):
            starts, counts = packets.bounds(generation, links)
            which, step = np.nonzero(counts[:, None] > np.arange(_SAMPLE))
            spread = (step + 1) * counts[which] // (_SAMPLE + 1)
            rows = starts[which] + np.maximum(step, spread)
            depths = buffer.depths(rows)
            late = buffer.held_since(depths) > packets.time[rows] + packets.margin
            kept = np.bincount(which[late], minlength=len(links)) == 0
            telling = kept[which] & packets.fresh[rows]
            if telling.any():
                rows, which = rows[telling], which[telling]
                savings = self._savings(buffer, rows, buffer.mixed(rows))
                saved += np.bincount(which, savings, len(links))
                draws += np.bincount(which, minlength=len(links))
            kept &= saved < self._decisive[draws]
            links, saved, draws = links[kept], saved[kept], draws[kept]
        return links

    def _weigh(self, node: Node, links: Integers) -> tuple[Reals, int]:
        """The chance that the node sent each link, and how many of its packets would be sparse."""
        packets, saved, sparse = self._packets, np.zeros(self._packets.links), 0
        for batch in packets.batches(links):
            for generation, buffer in enumerate(node.buffers):
                rows = packets.of(generation, batch)
                if not len(rows := rows[packets.fresh[rows]]):
                    continue
                sizes, held = mix = buffer.mixed(rows)
                self.least_size[rows] = np.minimum(self.least_size[rows], sizes)
                some = np.flatnonzero(sizes < held)
                sparse += self._note_sparse(buffer, rows[some], sizes[some], held[some])
                savings = self._savings(buffer, rows, mix)
                saved += np.bincount(packets.link[rows], savings, packets.links)
        chances = chance_of_saving(saved[links], packets.fresh_count[links], packets.field.order)
        return chances, sparse

    def _savings(self, buffer: Buffer | SourceBuffer, rows: Integers, mix: Mix) -> Reals:
        """What the leader saves over the node on each packet."""
        held = mix.held.copy()
        if isinstance(buffer, Buffer) and len(some := np.flatnonzero(mix.size < held)):
            held[some] -= self._not_sent_back(buffer, rows[some], held[some])
        savings: Reals = (
            self._length(mix.size, np.maximum(mix.size, held)) - self._holders.depth[rows]
        )
        savings[(self._holders.lead[rows] <= self._packets.margin) & (savings > 0)] = 0
        return savings

    def _note_sparse(
        self, buffer: Buffer | SourceBuffer, rows: Integers, sizes: Integers, held: Integers
    ) -> int:
        """Count the packets that the node had first, and that no dense draw explains as well."""
        packets, least = self._packets, np.minimum(self._holders.least_depth[rows], held)
        plainly = surprise(least - sizes, least, packets.field.order) > _PLAINLY_SPARSE
        plainly &= buffer.held_since(held) < packets.time[rows] - packets.margin
        self._is_sparse[rows[plainly]] = True
        return int(plainly.sum())

    def _not_sent_back(self, buffer: Buffer, rows: Integers, depths: Integers) -> Integers:
        """Leaving out what may have come from the receiver is a rule, and no random choice."""
        link = self._packets.link
        from_receiver = self._may_send[self._receiver[link[rows], None], link[buffer.rows]]
        return np.asarray((buffer.skipped(rows, depths) & from_receiver).sum(axis=1))

    def _length(self, sizes: Integers, depths: Integers) -> Reals:
        """The random symbols in a packet: its coefficients, and the choice of vectors to mix."""
        logs = self._log_factorials
        choices = logs[depths - 1] - logs[sizes - 1] - logs[depths - sizes]
        lengths: Reals = np.minimum(depths, sizes + choices / math.log(self._packets.field.order))
        return lengths
