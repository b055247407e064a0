"""What every node held at every slot, and what every link had carried."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import mul

import numpy as np
from numpy.typing import NDArray

from controller.inference.odds import Crowd, Rival, crowd_of
from controller.inference.sieve import checks_needed, prefix_checks, sift
from controller.inference.trace import Trace
from subspan.coding import Field, Subspace, get_field
from subspan.history import LAST_SLOT, Arrivals, replay
from subspan.seeds import generator

Integers = NDArray[np.int64]
_NEVER = LAST_SLOT + 1


class Link:
    """A port's packets as evidence.

    Row i of `rows` must have been with the sender before slot `due[i]`. `draws[j]` independent
    packets were sent in `slots[j]`. An echelon row has earlier packets mixed in, so one that was
    overtaken is due as late as they are, and is no draw of its own slot.
    """

    __slots__ = ("draws", "due", "node", "port", "rows", "slots")

    def __init__(self, field: Field, n: int, node: str, port: int, arrivals: Arrivals) -> None:
        self.node, self.port = node, port
        space = Subspace(field, n)
        raised = space.extend(arrivals.vectors).tolist()
        self.rows = space.basis
        # Plain lists, since a link has few packets and a swarm has very many links.
        self.due: list[int] = []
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
        nodes = {
            name: node
            for name, node in sorted(trace.histories.items())
            if node.ports and name != trace.source
        }
        self.growth = {
            name: replay(self.field, self.n, node.ports.values()) for name, node in nodes.items()
        }
        self._names = list(nodes)
        self.gains: dict[str, list[int]] = {  # the slot in which each dimension came
            name: each.arrived.tolist() for name, each in self.growth.items()
        }
        self._forgot = {name: node.forgot for name, node in nodes.items()}
        firsts = [min(each)[0] if each else _NEVER for each in self._forgot.values()]
        self._first_forgot = np.array(firsts)
        self.exact_until = dict(zip(self._names, self._first_forgot.tolist(), strict=True))
        most = max((each.space.dim for each in self.growth.values()), default=0)
        self._gained = np.full((len(nodes), most), _NEVER)
        self._full_at = {trace.source: -1}
        for row, (name, each) in zip(self._gained, self.growth.items(), strict=True):
            row[: each.space.dim] = each.arrived
            if each.space.dim == self.n and not nodes[name].forgot:
                self._full_at[name] = int(each.arrived[-1])
        self._full = sorted(self._full_at, key=self._full_at.__getitem__)
        self._full_slots = sorted(self._full_at.values())

    def contenders(self, links: Sequence[Link]) -> Iterator[tuple[Link, NDArray[np.intp]]]:
        """Each link, with the nodes outside the crowd that may have held its first packet."""
        if not self._names:
            yield from ((link, np.zeros(0, np.intp)) for link in links)
            return
        count = checks_needed(self.field.order, len(self._names))
        draws = self.field.random(generator(0, "sieve"), (count, self.n))
        each_node = [prefix_checks(each.space, draws) for each in self.growth.values()]
        offsets = np.cumsum([0, *(each.shape[1] for each in each_node[:-1])])
        checks = np.concatenate(each_node, axis=1)
        del each_node
        for slot, same_start in groupby(sorted(links, key=_first_slot), key=_first_slot):
            batch = list(same_start)
            dims = np.count_nonzero(self._gained < slot, axis=1)
            nodes = np.flatnonzero((dims > 0) & ((dims < self.n) | (self._first_forgot < _NEVER)))
            firsts = np.array([link.rows[0] for link in batch])
            passed = sift(self.field, checks[:, offsets[nodes] + dims[nodes]], firsts)
            yield from ((link, nodes[each]) for link, each in zip(batch, passed, strict=True))

    def scores(self, link: Link, nodes: NDArray[np.intp]) -> tuple[list[Rival], Crowd]:
        """Dimensions summed over the link's packets, for `nodes` and for the nodes already full."""
        names = [self._names[node] for node in nodes.tolist()]
        slots, draws = link.slots, link.draws
        exact = bisect_right(slots, min(map(self.exact_until.__getitem__, names), default=_NEVER))
        if exact:  # after a node forgets its dimension is a guess, which would drown the rest
            slots, draws = slots[:exact], draws[:exact]
        rivals = []
        for name in names:
            if name != link.node:
                dims = map(partial(bisect_left, self.gains[name]), slots)
                high = sum(map(mul, dims, draws))
                rivals.append(Rival(high if exact else self._least_score(name, link), high, name))
        return rivals, self.crowd(link.node, _first_slot(link), self.n * sum(draws))

    def crowd(self, receiver: str, slot: int, score: int) -> Crowd:
        without = receiver if self._full_at.get(receiver, _NEVER) < slot else None
        return crowd_of(self._full, bisect_left(self._full_slots, slot), score, without)

    def _least_score(self, name: str, link: Link) -> int:
        def least_dim(slot: int) -> int:
            lost = sum(count for when, count in self._forgot[name] if when < slot)
            return max(bisect_left(self.gains[name], slot) - lost, 1)

        return sum(map(mul, map(least_dim, link.slots), link.draws))


def _first_slot(link: Link) -> int:
    return link.due[0]
