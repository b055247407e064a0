"""Groups of peers that hold much the same, and come by it slowly.

Behind a cut, every peer holds only what has crossed it. So a search starts from one slow peer and
takes in all whose subspaces lie within the group's, just before that is full. A peer on the other
side fails this at its first packet. Where no one peer sees all that crosses, the search goes on to
the neighbours that add the least. It follows the inferred links, which keeps it near linear, and
tries the peers with unexplained ports all at once.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from controller.bottleneck.downstream import downstream
from controller.bottleneck.findings import FEWEST_PEERS
from controller.bottleneck.observed import Growth, Observed
from controller.bottleneck.rates import seems_choked, slope
from subspan.coding.subspace import span

_SLOW = 0.65  # of the source's rate; the verdict is stricter
_TIGHTER = 0.85  # than a group that it is in, for a peer to start a search of its own
_MOSTLY_SHARED = 0.4  # the most of a newcomer's subspace that may be new to the group
_IN_TRANSIT = 0.1  # of the group's dimension: what one member may have that has yet to spread
_NEARLY_ALL = 0.85  # of the group's rate, for one member
_MOST_STEPS = 24
_MOST_STRANGERS = 16  # peers of unknown links that are tried as neighbours


class Group(NamedTuple):
    members: frozenset[str]
    joint: Growth


def slow_groups(seen: Observed, source_rate: float) -> list[Group]:
    """Every group worth measuring. Many differ by a few peers only."""
    search = _Search(seen, source_rate)
    groups: dict[frozenset[str], Group] = {}
    tightest: dict[str, float] = {}
    for name in sorted(search.slow, key=lambda name: (_half_time(seen.growth[name]), name)):
        if search.slow[name] < _TIGHTER * tightest.get(name, math.inf):
            for group in search.around(name):
                if group.members not in groups and search.is_held_back(group):
                    groups[group.members], rate = group, slope(group.joint.arrived)
                    tightest |= {n: min(rate, tightest.get(n, rate)) for n in group.members}
    return list(groups.values())


class _Search:
    def __init__(self, seen: Observed, source_rate: float) -> None:
        self._seen, self._source_rate, self._fastest = seen, source_rate, _SLOW * source_rate
        rates = self._rates = {name: slope(each.arrived) for name, each in seen.growth.items()}
        self.slow = {n: rate for n, rate in rates.items() if not self.is_fast(seen.growth[n])}
        self._strangers = sorted(
            {each.node for each in seen.ports if not each.senders} & rates.keys()
        )
        firsts = [seen.growth[name].space.basis[0] for name in self._strangers]
        self._firsts = np.array(firsts, seen.field.dtype).reshape(-1, seen.n)

    def around(self, name: str) -> Iterator[Group]:
        """Ever larger groups that hold this peer."""
        seen = self._seen
        members, border, joint = {name}, set(seen.neighbours[name]), seen.growth[name]

        def take(new: list[str]) -> Growth:
            members.update(new)
            border.update(*map(seen.neighbours.__getitem__, new))
            border.difference_update(members)
            parts = [seen.growth[name].packets for name in new]
            return seen.join([joint.packets, *parts]) if new else joint

        for _ in range(_MOST_STEPS):
            joint = take(self._within(members, border, joint))
            if self.is_fast(joint):
                return
            late = downstream(seen, members, border, _last_telling(joint) - 2 * seen.log.skew)
            yield Group(frozenset(members | late), joint)
            if not (nearest := self._nearest(members, border, joint)):
                return
            joint = take(nearest)

    def is_held_back(self, group: Group) -> bool:
        """Peers that each have few links are slow together too, but no cut of theirs is why."""
        rates = [self._rates[name] for name in group.members]
        joint = slope(group.joint.arrived)
        shared = max(rates) >= _NEARLY_ALL * joint or sum(rates) >= FEWEST_PEERS * joint
        return len(rates) >= FEWEST_PEERS and shared

    def is_fast(self, joint: Growth) -> bool:
        """Whole branches of a large swarm are nearly choked, but only because they start slowly."""
        stamps = joint.arrived
        if seems_choked(overall := slope(stamps), self._source_rate):
            return False
        return overall > self._fastest or slope(stamps[len(stamps) // 2 :]) > self._fastest

    def _within(self, members: set[str], border: set[str], joint: Growth) -> list[str]:
        """The peers that held something, and nothing but what the group held."""
        seen, last = self._seen, _last_telling(joint)
        space, found, tried = joint.at(last), [], set(members)
        waiting = [*sorted(border), *self._strangers_within(joint)]
        for name in waiting:
            if name not in tried and name in seen.growth:
                tried.add(name)
                own = seen.growth[name]
                held = own.dim_at(last - 2 * seen.log.skew)
                if 0 < held <= space.dim and own.space.prefix(held) <= space:
                    found.append(name)
                    waiting += sorted(seen.neighbours[name])
        return found

    def _nearest(self, members: set[str], border: set[str], joint: Growth) -> list[str]:
        """The neighbours that add the least to what the group held when it was half way."""
        seen, then = self._seen, _half_time(joint)
        space, extras = joint.at(then), {}
        strangers = [name for name in self._strangers_within(joint) if name not in members]
        for name in {*border, *strangers[:_MOST_STRANGERS]} & seen.growth.keys():
            own = seen.growth[name]
            most = _MOSTLY_SHARED * (held := own.dim_at(then))
            if held and held - space.dim < most:
                both = np.concatenate([space.basis, own.space.basis[:held]])
                if (extra := span(seen.field, both)[0].dim - space.dim) < most:
                    extras[name] = extra
        most = max(min(extras.values(), default=0), _IN_TRANSIT * space.dim)
        return sorted(name for name, extra in extras.items() if extra <= most)

    def _strangers_within(self, joint: Growth) -> list[str]:
        """Those whose first packet the group held before it held everything."""
        if not self._strangers:
            return []
        field, space = self._seen.field, joint.at(_last_telling(joint))
        checks = space.sample_orthogonal(np.random.default_rng(0), 4)
        fits = ~field.matmul(checks, self._firsts.T).any(axis=0)
        return [self._strangers[index] for index in np.flatnonzero(fits)]


def _half_time(growth: Growth) -> int:
    return int(growth.arrived[(len(growth.arrived) - 1) // 2])


def _last_telling(joint: Growth) -> int:
    """The last stamp at which the subspace was not the whole space."""
    return int(joint.arrived[-1]) - joint.full
