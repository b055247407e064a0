"""Many views: Gen at every slot at once. It needs no steady state and no acyclic graph.

A node is a possible sender of a link only if, at every slot, what the link had carried lay in what
the node held a slot before. Of those, the least by dimension summed over the link's packets is the
likeliest (see `odds`). Cycles, loss, delay and links that come and go change nothing in this.

Cost: one elimination for each node and a few for each link, and k + 1 products for each pair of a
link and a node that had k of the n dimensions when the link began.
"""

from functools import partial

from controller.inference.answers import Answer, Doubt, Inference, conclude, describe
from controller.inference.fit import Fit, FitTests, fit
from controller.inference.holdings import Holdings, Link
from controller.inference.odds import NOBODY, Odds, Shortlist
from controller.inference.trace import Trace
from subspan.history import runs


class Evidence:
    """The likeliest `senders` of each port, and how well its packets fit each of them."""

    def __init__(self, trace: Trace, max_error: float) -> None:
        self._trace = trace
        self._holdings = holdings = Holdings(trace)
        self._ports = {
            (name, port): arrivals.in_order()
            for name, node in sorted(trace.histories.items())
            for port, arrivals in sorted(node.ports.items())
            if arrivals.sent
        }
        self._links = [Link(holdings.field, *key, each) for key, each in self._ports.items()]
        # The other half is for a sender that the trace does not show.
        self._max_error = max_error / 2 if trace.missing or trace.polluted else max_error
        odds = Odds(trace.field, len(holdings.growth) + 1, self._max_error)
        self.senders: dict[tuple[str, int], Shortlist] = {}
        self.fits: dict[tuple[str, int], dict[str, Fit]] = {}
        for link, rivals, crowd in holdings.contenders([link for link in self._links if link.due]):
            key = link.node, link.port
            found: dict[str, Fit] = {}
            senders = odds.shortlist(rivals, partial(_held_all, holdings, link, found), crowd)
            self.senders[key] = senders
            self.fits[key] = {name: found[name] for name in senders.names if name in found}

    def inference(self) -> Inference:
        trace, senders, fits = self._trace, self.senders, self.fits
        tests = FitTests(trace, self._holdings, senders, fits, self._max_error)
        answers: list[Answer] = []
        for link in self._links:
            key = link.node, link.port
            answer = describe(*key, len(self._ports[key].sent), runs(self._ports[key].sent))
            if key in senders:
                shortlist, doubt = _judge(trace, tests, link, senders[key], fits[key])
                answer = conclude(answer, shortlist, "views", doubt)
            answers.append(answer)
        return Inference("views", answers)


def _held_all(holdings: Holdings, link: Link, found: dict[str, Fit], name: str) -> bool:
    if (result := fit(holdings, link, name)) is not None:
        found[name] = result
    return result is not None


def _judge(
    trace: Trace, tests: FitTests, link: Link, senders: Shortlist, fits: dict[str, Fit]
) -> tuple[Shortlist, Doubt]:
    """The likeliest of the nodes in sight is not the sender if that is out of sight, or lies."""
    polluted = (link.node, link.port) in trace.polluted
    hidden = bool(trace.missing) and trace.missing != {link.node}
    if link.due[0] <= tests.first_slot and not polluted:  # only the source had anything
        return senders, ""
    if polluted or hidden:
        if any(tests.vouches(name, each) for name, each in fits.items()):
            return senders._replace(error_bound=senders.error_bound + tests.error_bound), ""
        if polluted:
            return NOBODY, "polluted"
        return senders.with_others(name for name in tests.missing if name != link.node), "missing"
    if len(fits) == senders.size and all(map(tests.misfits, fits.values())):
        return NOBODY, "misfit"
    return senders, ""
