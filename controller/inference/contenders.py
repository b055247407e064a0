"""Finds each link's likeliest senders without trying every node.

Only a node whose score is within reach of the best one matters (see `odds`). So the nodes of a
large swarm are tried in stages, the emptiest first, and a link is settled once none of the rest
can come within reach. That spares most links the nodes near the source, which hold the first
packets of nearly all of them.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby, islice, pairwise
from operator import mul

import numpy as np

from controller.inference.holdings import NEVER, Holdings, Integers, Link
from controller.inference.odds import Odds, Rival, Shortlist

HeldAll = Callable[[Link, str], bool]

_AT_ONCE = 1 << 16  # numbers, which stay in the processor's cache
_PAIRS_IN_A_STAGE = 1 << 20  # of a link and a node; fewer do not repay a stage
_MOST_STAGES = 8
_UNBOUNDED = 1 << 62  # above any score


def shortlists(
    holdings: Holdings, links: Sequence[Link], odds: Odds, held_all: HeldAll
) -> Iterator[tuple[Link, Shortlist]]:
    """`held_all` is asked about the nodes that may have held a link's first packet."""
    for _, same_start in groupby(sorted(links, key=_first_slot), key=_first_slot):
        yield from _Batch(holdings, list(same_start), odds, held_all).shortlists()


class _Batch:
    """Links that began in one slot. Their `pairs` have three rows: link, node and score."""

    def __init__(
        self, holdings: Holdings, links: list[Link], odds: Odds, held_all: HeldAll
    ) -> None:
        self._holdings, self._links, self._odds, self._held_all = holdings, links, odds, held_all
        self._slot = _first_slot(links[0])
        self._firsts = np.concatenate([link.rows[:1] for link in links])
        self._dims = dims = np.count_nonzero(holdings.gained < self._slot, axis=1)
        forgets = (dims > 0) & (holdings.first_forgot < NEVER)
        self._nodes = np.flatnonzero(forgets | ((dims > 0) & (dims < holdings.n)))
        # After a node forgets its dimension is a guess, which would drown the rest.
        until = np.full(len(links), NEVER)
        which, nodes = self._holders(np.arange(len(links)), np.flatnonzero(forgets))
        np.minimum.at(until, which, holdings.first_forgot[nodes])
        self._exact = [*map(bisect_right, (link.slots for link in links), until.tolist())]
        draws = [link.draws[: n or None] for link, n in zip(links, self._exact, strict=True)]
        self._times, self._later = _draws_after([link.slots for link in links], draws)
        self._full_scores = [holdings.n * sum(each) for each in draws]

    def shortlists(self) -> Iterator[tuple[Link, Shortlist]]:
        unsettled, pairs = np.ones(len(self._links), np.bool_), np.zeros((3, 0), np.int64)
        # Where every score is a guess, no node can be put off.
        reach = np.where(self._exact, self._odds.reach, _UNBOUNDED // 2)
        for nodes, rest in self._stages():
            links = np.flatnonzero(unsettled)
            pairs = np.hstack([pairs[:, unsettled[pairs[0]]], self._pairs(links, nodes)])
            horizons = np.full(len(unsettled), _UNBOUNDED)
            if len(rest):
                slowest = self._holdings.gained[rest].max(axis=0, keepdims=True)
                horizons[links] = self._scores(links, slowest, np.zeros_like(links))
                links = np.unique(pairs[0, pairs[2] + reach[pairs[0]] < horizons[pairs[0]]])
            for index, shortlist in self._settled(links, pairs, horizons):
                unsettled[index] = False
                yield self._links[index], shortlist

    def _stages(self) -> Iterator[tuple[Integers, Integers]]:
        """The nodes of each, and those that are left after it."""
        nodes = self._nodes
        count = min(_MOST_STAGES, len(self._links) * len(nodes) // _PAIRS_IN_A_STAGE)
        if count > 1:
            end = int(np.median([link.slots[-1] for link in self._links]))
            lateness = self._holdings.gained[nodes].clip(self._slot - 1, end).sum(axis=1)
            nodes = nodes[np.argsort(-lateness)]
            for left in range(count, 1, -1):
                stage, nodes = np.split(nodes, [len(nodes) // left])
                yield stage, nodes
        yield nodes, nodes[:0]

    def _holders(self, links: Integers, nodes: Integers) -> tuple[Integers, Integers]:
        which, found = self._holdings.sieve.holders(nodes, self._dims[nodes], self._firsts[links])
        return links[which], found

    def _pairs(self, links: Integers, nodes: Integers) -> Integers:
        links, nodes = self._holders(links, nodes)
        involved = np.zeros(len(self._dims), np.bool_)
        involved[nodes] = True
        rows = (involved.cumsum() - 1)[nodes]
        return np.array([links, nodes, self._scores(links, self._holdings.gained[involved], rows)])

    def _scores(self, links: Integers, gained: Integers, rows: Integers) -> Integers:
        """For each link and its row of `gained`, the node's dimension summed over the link's draws.

        That is, over the node's dimensions, the number of draws that came after each.
        """
        columns = self._times.searchsorted(gained, "right")
        scores, step = np.empty(len(links), np.int64), max(1, _AT_ONCE // self._holdings.n)
        for start in range(0, len(links), step):
            part = slice(start, start + step)
            places = columns[rows[part]] + (links[part] * self._later.shape[1])[:, None]
            scores[part] = self._later.take(places).sum(axis=1)
        return scores

    def _settled(
        self, links: Integers, pairs: Integers, horizons: Integers
    ) -> Iterator[tuple[int, Shortlist]]:
        """Those of `links` to which no node can matter that scores their horizon or more."""
        near = np.flatnonzero(np.isin(pairs[0], links) & (pairs[2] < horizons[pairs[0]]))
        which, nodes, scores = pairs.take(near, 1)
        near = near[np.lexsort((nodes, scores + which * (1 + scores.max(initial=0))))]
        which, nodes, scores = pairs.take(near, 1)
        spans = pairwise([0, *which.searchsorted(links, "right").tolist()])
        for index, horizon, (begin, end) in zip(
            links.tolist(), horizons[links].tolist(), spans, strict=True
        ):
            link = self._links[index]
            rivals: Iterable[Rival] = self._rivals(
                link, scores.data[begin:end], nodes.data[begin:end]
            )
            if not self._exact[index]:
                rivals = sorted(r._replace(low=self._least_score(r.name, link)) for r in rivals)
            crowd = self._holdings.crowd(link.node, self._slot, self._full_scores[index])
            tiers, best = self._odds.examine(rivals, partial(self._held_all, link), crowd)
            if horizon == _UNBOUNDED or best + self._odds.reach < horizon:
                yield index, self._odds.choose(tiers, best, crowd)
                continue
            held = {tier.names[0] for tier in tiers}
            for pair in range(begin, end):  # so that no later stage tests those that failed
                if self._holdings.names[nodes[pair]] not in held:
                    pairs[2, near[pair]] = _UNBOUNDED

    def _rivals(self, link: Link, scores: Iterable[int], nodes: Iterable[int]) -> Iterator[Rival]:
        for score, node in zip(scores, nodes, strict=True):
            if (name := self._holdings.names[node]) != link.node:
                yield Rival(score, score, name)

    def _least_score(self, name: str, link: Link) -> int:
        return sum(map(mul, self._holdings.least_dims(name, link.slots), link.draws))


def _draws_after(slots: list[list[int]], draws: list[list[int]]) -> tuple[Integers, Integers]:
    """The slots of any draw, and at [i, j] the draws of link i from the jth of those on."""
    lengths = [*map(len, draws)]
    counted = np.fromiter(chain.from_iterable(map(islice, slots, lengths)), np.int64)
    times, columns = np.unique(counted, return_inverse=True)
    sent = np.zeros((len(draws), len(times) + 1), np.int32)
    sent[np.arange(len(draws)).repeat(lengths), columns] = np.fromiter(chain(*draws), np.int32)
    return times, np.ascontiguousarray(sent[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1])


def _first_slot(link: Link) -> int:
    return link.due[0]
