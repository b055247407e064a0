"""Whether a link's packets look like draws from a node, and not merely lie inside it.

A draw uses what its sender gained last, with chance at least 1 - 1/q: it is tight. A packet that
went through one more node on its way is a slot older, and is stale. That tells a sender from the
parent of a sender that the trace does not show.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

from controller.inference.holdings import Holdings, Link
from controller.inference.odds import MOST_NAMES, Shortlist
from controller.inference.trace import Trace
from subspan.coding.subspace import depths

_FALSE_MISFIT = 1e-9


class Fit(NamedTuple):
    """For each row sent while the node was partly filled: its last gain, and whether it shows."""

    last_gain: list[int]
    tight: list[bool]
    prompt: list[bool]  # sent in the very next slot, before a child could have that gain

    def fresh_gains(self) -> list[int]:
        """The slots of the gains that were sent on at once."""
        return sorted({slot for slot, tight, prompt in zip(*self, strict=True) if tight and prompt})


def fit(holdings: Holdings, link: Link, name: str) -> Fit | None:
    """None unless the node held every row of the link in time."""
    gains, exact_until = holdings.gains[name], holdings.exact_until[name]
    last_gain, tight, prompt, deepest, n = [], [], [], 0, holdings.n
    for due, depth in zip(link.due, depths(holdings.growth[name].space, link.rows), strict=True):
        if depth > deepest:
            deepest = depth
        if deepest > (held := bisect_left(gains, due)):
            return None
        if held < n and due <= exact_until:
            last_gain.append(last := gains[held - 1])
            tight.append(gains[deepest - 1] == last)
            prompt.append(due == last + 1)
    return Fit(last_gain, tight, prompt)


class FitTests:
    def __init__(
        self,
        trace: Trace,
        holdings: Holdings,
        senders: Mapping[tuple[str, int], Shortlist],
        fits: Mapping[tuple[str, int], Mapping[str, Fit]],
        max_error: float,
    ) -> None:
        self._fits = fits
        self._trace, self._holdings, self._senders = trace, holdings, senders
        self._caught_up: dict[tuple[str, int], bool] = {}
        self.missing = sorted(trace.missing)
        ports = (each for node in trace.histories.values() for each in node.ports.values())
        self.first_slot = min([1, *(min(each.sent, default=1) for each in ports)])
        # Each tight draw of a hidden sender falls inside a given other node with chance 1/q.
        hidden = len(trace.missing) + 1
        self._proofs = max(2, math.ceil(math.log(hidden / max_error, trace.field)))
        self.error_bound = hidden * float(trace.field) ** -self._proofs

    def misfits(self, fit: Fit) -> bool:
        """Whether too many rows are stale for chance, by the bound C(rows, stale) q^-stale."""
        if not (stale := fit.tight.count(False)):
            return False
        ways = math.log(math.comb(len(fit.tight), stale))
        return ways - stale * math.log(self._trace.field) < math.log(_FALSE_MISFIT)

    def vouches(self, name: str, fit: Fit) -> bool:
        """Whether the link used enough gains of the node that nobody else can have had as soon."""
        if self.misfits(fit):
            return False
        needed = self._proofs
        for slot in fit.fresh_gains():
            if (name, slot) not in self._caught_up:
                self._caught_up[name, slot] = self._catches_up(name, slot)
            needed -= not self._caught_up[name, slot]
            if not needed:
                return True
        return False

    def _catches_up(self, name: str, slot: int) -> bool:
        """Whether the gain gave the node all that a parent had, and so all that a sibling got."""
        growth = self._holdings.growth[name]
        before, after = growth.dim_before(slot), growth.dim_before(slot + 1)
        for port, arrivals in self._trace.histories[name].ports.items():
            stamps = zip(arrivals.sent, arrivals.arrived, strict=True)
            sent = max((sent for sent, arrived in stamps if arrived == slot), default=None)
            parents = self._senders.get((name, port))
            if sent is None or parents is None:
                continue
            if self.missing and not self._in_sight(name, port):
                return True  # what a hidden parent had is not known, so it may have
            if parents.size > MOST_NAMES:
                continue
            for parent in filter(None, map(self._holdings.growth.get, parents.names)):
                rows = parent.space.basis[: parent.dim_before(sent)]
                if (
                    len(rows) <= after
                    and before < growth.space.depths(rows).max(initial=0) <= after
                ):
                    return True
        return False

    def _in_sight(self, name: str, port: int) -> bool:
        """Whether the port's sender is the source or keeps in step with a node of the trace."""
        if min(self._trace.histories[name].ports[port].sent) <= self.first_slot:
            return True
        fits = self._fits[name, port].values()
        return any(all(fit.tight) and any(fit.prompt) for fit in fits)
