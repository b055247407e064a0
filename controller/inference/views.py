"""Many views: Gen at every slot at once. It needs no steady state and no acyclic graph.

A node is a possible sender of a link only if, at every slot, what the link had carried lay in what
the node held a slot before. Of those, the least by dimension summed over the link's packets is the
likeliest (see `odds`). Cycles, loss, delay and links that come and go change nothing in this.

Cost: one elimination for each node and a few for each link, and k + 1 products for each pair of a
link and a node that had k of the n dimensions when the link began. A link is spared most nodes
that held more than its sender (see `contenders`).
"""

from functools import cached_property
from itertools import starmap

from controller.inference.answers import Answer, Doubt, Inference, conclude, describe
from controller.inference.contenders import shortlists
from controller.inference.fit import Fit, FitTests, fit
from controller.inference.holdings import Holdings, Link
from controller.inference.lies import Lies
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
        self._max_error = max_error / 2 if trace.disturbed else max_error
        odds = Odds(trace.field, len(holdings.growth) + 1, self._max_error)
        links = [link for link in self._links if link.due]
        self.senders: dict[tuple[str, int], Shortlist] = {}
        self.fits: dict[tuple[str, int], dict[str, Fit]] = {
            (link.node, link.port): {} for link in links
        }
        self._odd: set[Link] = set()
        for link, senders in shortlists(holdings, links, odds, self._held_all):
            key = link.node, link.port
            self.senders[key], found = senders, self.fits[key]
            self.fits[key] = {name: found[name] for name in senders.names if name in found}

    @property
    def attacked(self) -> bool:
        """Whether pollution was found, or some link cannot have come from an honest node."""
        return self._lies.attacked

    def inference(self, *, attacked: bool) -> Inference:
        """`attacked` says whether this generation or any other shows an attack."""
        verdicts = self._lies.under_attack(self._vouched) if attacked else self._lies.at_peace()
        answers: list[Answer] = []
        for link in self._links:
            key = link.node, link.port
            answer = describe(*key, len(self._ports[key].sent), runs(self._ports[key].sent))
            if link in verdicts:
                shortlist, doubt = verdicts[link]
                answer = conclude(answer, shortlist, "views", doubt)
            answers.append(answer)
        return Inference("views", answers)

    @cached_property
    def _tests(self) -> FitTests:
        return FitTests(self._trace, self._holdings, self.senders, self.fits, self._max_error)

    @cached_property
    def _lies(self) -> Lies:
        verdicts = {link: self._if_honest(link) for link in self._links if link.due}
        return Lies(self._trace, self._holdings, verdicts, self._odd, self._max_error)

    def _held_all(self, link: Link, name: str) -> bool:
        if (result := fit(self._holdings, link, name)) is None:
            self._odd.add(link)
            return False
        self.fits[link.node, link.port][name] = result
        return True

    def _vouched(self, link: Link) -> bool:
        return any(starmap(self._tests.vouches, self.fits[link.node, link.port].items()))

    def _if_honest(self, link: Link) -> tuple[Shortlist, Doubt]:
        """The likeliest of the nodes in sight is not the sender if that is out of sight."""
        tests, key = self._tests, (link.node, link.port)
        senders, fits = self.senders[key], self.fits[key]
        if link.due[0] <= tests.first_slot:  # only the source had anything
            return senders, ""
        if tests.missing and tests.missing != [link.node]:
            if self._vouched(link):
                return senders._replace(error_bound=senders.error_bound + tests.error_bound), ""
            others = (name for name in tests.missing if name != link.node)
            return senders.with_others(others), "missing"
        if len(fits) == senders.size and all(map(tests.misfits, fits.values())):
            return NOBODY, "misfit"
        return senders, ""
