"""From the nodes that could have sent a link's packets to the few that plausibly did.

A node of dimension d sends any one of its vectors with chance q^-d. Call the sum of d over a
link's packets the node's score. Of two nodes that both held every packet, the one whose score is
higher by k is q^-k as likely to be the sender. The least score is thus the paper's arg min, and
the others give the chance that it errs, with all nodes equally likely beforehand.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

MOST_NAMES = 64
_NEGLIGIBLE = 1e-12  # of the error allowed


class Rival(NamedTuple):
    """A node whose score is known to lie from `low` to `high`."""

    low: int
    high: int
    name: str


class Crowd(NamedTuple):
    """The nodes that held the whole space. They explain any link, and all have the same score."""

    score: int
    size: int
    names: Sequence[str]  # the first few


class Shortlist(NamedTuple):
    names: list[str]  # likeliest first; at least MOST_NAMES of them, or all
    size: int
    error_bound: float

    def with_others(self, others: Iterable[str]) -> "Shortlist":
        listed = set(self.names)
        added = [name for name in others if name not in listed]
        if not self.size:
            return self
        return Shortlist(self.names + added, self.size + len(added), self.error_bound)


NOBODY = Shortlist([], 0, 1.0)


class _Tier(NamedTuple):
    low: int
    high: int
    size: int
    names: Sequence[str]


def crowd_of(full: Sequence[str], size: int, score: int, without: str | None) -> Crowd:
    """The first `size` of `full`, less the receiver if it is among them."""
    names = full[: min(size, MOST_NAMES + 1)]
    if without is not None:
        names = [name for name in names if name != without]
    return Crowd(score, size - (without is not None), names)


class Odds:
    """
    >>> odds, source = Odds(q=16, nodes=3, max_error=0.01), Crowd(8, 1, ["S"])
    >>> odds.shortlist([Rival(2, 2, "B"), Rival(4, 4, "A")], lambda name: True, source).names
    ['B']
    >>> odds.shortlist([Rival(2, 2, "B"), Rival(3, 3, "A")], lambda name: True, source).names
    ['B', 'A']
    """

    def __init__(self, q: int, nodes: int, max_error: float) -> None:
        self._q = float(q)
        self._max_error = max_error
        # Rivals this far behind are not examined. They all count against the answer.
        self.reach = math.ceil(math.log(nodes, q) - math.log(max_error * _NEGLIGIBLE, q))
        self._unexamined = nodes * self._q ** -(self.reach + 1)

    def shortlist(
        self, rivals: Iterable[Rival], held_all: Callable[[str], bool], crowd: Crowd
    ) -> Shortlist:
        """The fewest nodes that hold the sender with an error of at most `max_error`."""
        return self.choose(*self.examine(rivals, held_all, crowd), crowd)

    def examine(
        self, rivals: Iterable[Rival], held_all: Callable[[str], bool], crowd: Crowd
    ) -> tuple[list[_Tier], float]:
        """The rivals that held every packet, and the best score.

        They come in order, and are read only as far as they matter.
        """
        best: float = crowd.score if crowd.size else math.inf
        tiers: list[_Tier] = []
        for low, high, name in rivals:
            if low > best + self.reach:
                break
            if held_all(name):
                tiers.append(_Tier(low, high, 1, [name]))
                best = min(best, high)
        return tiers, best

    def choose(self, tiers: list[_Tier], best: float, crowd: Crowd) -> Shortlist:
        if crowd.size and crowd.score <= best + self.reach:
            tiers.insert(0, _Tier(crowd.score, crowd.score, crowd.size, crowd.names))
        elif len(tiers) == 1:  # nearly every link
            return Shortlist([*tiers[0].names], 1, self._unexamined / (self._unexamined + 1))
        near = sorted((tier for tier in tiers if tier.low <= best + self.reach), key=_scores)
        return self._widen(near, best) if near else NOBODY

    def _widen(self, tiers: list[_Tier], best: float) -> Shortlist:
        left_out = [self._unexamined]
        for tier in reversed(tiers):
            left_out.append(left_out[-1] + tier.size * self._q ** min(0, best - tier.low))
        names: list[str] = []
        size, taken, bound = 0, 0.0, 1.0
        for low, equals in groupby(tiers, key=lambda tier: tier.low):
            if low > best and bound <= self._max_error:
                break
            for tier in equals:
                names += tier.names
                size += tier.size
                taken += tier.size * self._q ** (best - tier.high)
                left_out.pop()
            bound = left_out[-1] / (left_out[-1] + taken)
        return Shortlist(names, size, bound)


def _scores(tier: _Tier) -> tuple[int, int, int]:
    return tier.low, tier.high, tier.size
