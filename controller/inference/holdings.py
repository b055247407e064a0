"""What every node held at every slot, and what every link had carried."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, compress, groupby, islice, pairwise
from operator import mul

import numpy as np
from numpy.typing import NDArray

from controller.inference.odds import Crowd, Rival, crowd_of
from controller.inference.sieve import PrefixSieve
from controller.inference.trace import Trace
from subspan.coding import Field, get_field
from subspan.coding.subspace import span
from subspan.history import LAST_SLOT, Arrivals

Integers = NDArray[np.int64]
_NEVER = LAST_SLOT + 1
_AT_ONCE = 1 << 16  # numbers, which stay in the processor's cache


class Link:
    """A port's packets as evidence.

    Row i of `rows` must have been with the sender before slot `due[i]`, and arrived in
    `came[i]`. `draws[j]` independent packets were sent in `slots[j]`. An echelon row has earlier
    packets mixed in, so one that was overtaken is due as late as they are, and is no draw of its
    own slot.
    """

    __slots__ = ("came", "draws", "due", "node", "port", "rows", "slots")

    def __init__(self, field: Field, node: str, port: int, arrivals: Arrivals) -> None:
        self.node, self.port = node, port
        # Plain lists, since a link has few packets and a swarm has very many links.
        self.due: list[int] = []
        if arrivals.echelon and arrivals.sent == sorted(set(arrivals.sent)):
            self.rows, self.draws = arrivals.vectors, [1] * len(arrivals.sent)
            self.due = self.slots = arrivals.sent  # the usual link: a new row in each slot
            self.came = arrivals.arrived
            return
        space, new_rows = span(field, np.ascontiguousarray(arrivals.vectors, field.dtype))
        self.rows, raised = space.basis, new_rows.tolist()
        self.came = [*compress(arrivals.arrived, raised)]
        new: dict[int, int] = {}
        latest = -1
        for sent, is_new in zip(arrivals.sent, raised, strict=True):
            if sent >= latest:
                new[sent] = new.get(sent, 0) + is_new
                latest = sent if is_new else latest
            if is_new:
                self.due.append(latest)
        self.slots = sorted(slot for slot in new if self.due and slot >= self.due[0])
        self.draws = [new[slot] or 1 for slot in self.slots]  # what added nothing may be a copy


class Holdings:
    """Every past subspace of a node is a prefix of its last one, so all views cost one."""

    def __init__(self, trace: Trace) -> None:
        self.field, self.n = get_field(trace.field), trace.packets
        self.growth = trace.growth
        nodes = {name: trace.histories[name] for name in self.growth}
        self._names = list(nodes)
        self.free_clock = any(node.clock for node in nodes.values())
        self.gains: dict[str, list[int]] = {  # the slot in which each dimension came
            name: each.arrived.tolist() for name, each in self.growth.items()
        }
        self._forgot = {name: node.forgot for name, node in nodes.items()}
        firsts = [min(each)[0] if each else _NEVER for each in self._forgot.values()]
        self._first_forgot = np.array(firsts, np.int64)
        self.exact_until = dict(zip(self._names, self._first_forgot.tolist(), strict=True))
        most = max((each.space.dim for each in self.growth.values()), default=0)
        self._gained = np.full((len(nodes), most), _NEVER)
        self._full_at = {trace.source: -1}
        for row, (name, each) in zip(self._gained, self.growth.items(), strict=True):
            gains = self.gains[name]
            row[: len(gains)] = each.arrived
            if len(gains) == self.n and not nodes[name].forgot:
                self._full_at[name] = gains[-1]
        self._full = sorted(self._full_at, key=self._full_at.__getitem__)
        self._full_slots = sorted(self._full_at.values())
        self._crowd = lru_cache(maxsize=64)(partial(crowd_of, self._full))
        self.sieve = PrefixSieve(self.field, self.n, [each.space for each in self.growth.values()])

    def contenders(self, links: Sequence[Link]) -> Iterator[tuple[Link, Iterable[Rival], Crowd]]:
        """Each link, with the nodes that may have held its first packet, the least score first."""
        for slot, same_start in groupby(sorted(links, key=_first_slot), key=_first_slot):
            batch = list(same_start)
            dims = np.count_nonzero(self._gained < slot, axis=1)
            nodes = np.flatnonzero((dims > 0) & ((dims < self.n) | (self._first_forgot < _NEVER)))
            firsts = np.concatenate([link.rows[:1] for link in batch])
            yield from self._ranked(batch, *self.sieve.holders(nodes, dims[nodes], firsts))

    def _ranked(
        self, batch: list[Link], links: Integers, nodes: Integers
    ) -> Iterator[tuple[Link, Iterable[Rival], Crowd]]:
        """In a large swarm a link has hundreds of contenders, of which the first few are read."""
        # After a node forgets its dimension is a guess, which would drown the rest.
        until = np.full(len(batch), _NEVER)
        np.minimum.at(until, links, self._first_forgot[nodes])
        exact = [*map(bisect_right, (link.slots for link in batch), until.tolist())]
        counted = [link.draws[: count or None] for link, count in zip(batch, exact, strict=True)]
        scores = self._scores([link.slots for link in batch], counted, links, nodes)
        order = np.lexsort((nodes, scores + links * (1 + scores.max(initial=0))))
        scores, nodes = scores[order], nodes[order]
        ends = np.bincount(links, minlength=len(batch)).cumsum().tolist()
        for link, count, draws, (begin, end) in zip(
            batch, exact, counted, pairwise([0, *ends]), strict=True
        ):
            rivals: Iterable[Rival] = self._rivals(
                link, scores.data[begin:end], nodes.data[begin:end]
            )
            if not count:
                rivals = sorted(r._replace(low=self._least_score(r.name, link)) for r in rivals)
            yield link, rivals, self.crowd(link.node, link.due[0], self.n * sum(draws))

    def _scores(
        self, slots: list[list[int]], draws: list[list[int]], links: Integers, nodes: Integers
    ) -> Integers:
        """For each pair, the node's dimension summed over the link's draws.

        That is, over the node's dimensions, the number of draws that came after each.
        """
        lengths = [*map(len, draws)]
        counted = np.fromiter(chain(*map(islice, slots, lengths)), np.int64)
        times, columns = np.unique(counted, return_inverse=True)
        sent = np.zeros((len(draws), len(times) + 1), np.int32)
        sent[np.arange(len(draws)).repeat(lengths), columns] = np.fromiter(chain(*draws), np.int32)
        later = sent[:, ::-1].cumsum(axis=1, dtype=np.int32)[:, ::-1].ravel()
        involved = np.zeros(len(self._names), np.bool_)
        involved[nodes] = True
        gained, rows = times.searchsorted(self._gained[involved], "right"), involved.cumsum() - 1
        scores, step = np.empty(len(links), np.int64), max(1, _AT_ONCE // self.n)
        for start in range(0, len(links), step):
            part = slice(start, start + step)
            places = gained[rows[nodes[part]]] + (links[part] * (len(times) + 1))[:, None]
            scores[part] = later.take(places).sum(axis=1)
        return scores

    def _rivals(self, link: Link, scores: Iterable[int], nodes: Iterable[int]) -> Iterator[Rival]:
        for score, node in zip(scores, nodes, strict=True):
            if (name := self._names[node]) != link.node:
                yield Rival(score, score, name)

    def crowd(self, receiver: str, slot: int, score: int) -> Crowd:
        without = receiver if self._full_at.get(receiver, _NEVER) < slot else None
        return self._crowd(bisect_left(self._full_slots, slot), score, without)

    def was_full(self, name: str, slot: int) -> bool:
        """Whether every vector lay in what the node had received before the slot."""
        return name not in self.gains or bisect_left(self.gains[name], slot) == self.n

    def lost(self, name: str, slot: int = _NEVER) -> int:
        """The dimensions that the node threw away before the slot."""
        return sum(count for when, count in self._forgot[name] if when < slot)

    def least_dims(self, name: str, slots: Sequence[int]) -> list[int]:
        """The dimensions that a sender surely held before each slot."""
        if (gains := self.gains.get(name)) is None:
            return [self.n] * len(slots)
        return [max(bisect_left(gains, slot) - self.lost(name, slot), 1) for slot in slots]

    def most_dims(self, name: str, slots: Sequence[int]) -> list[int]:
        """Those that it may have held, since what it threw away may be of another generation."""
        if (gains := self.gains.get(name)) is None:
            return [self.n] * len(slots)
        return [max(bisect_left(gains, slot), 1) for slot in slots]

    def _least_score(self, name: str, link: Link) -> int:
        return sum(map(mul, self.least_dims(name, link.slots), link.draws))


def _first_slot(link: Link) -> int:
    return link.due[0]
