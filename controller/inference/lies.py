"""What may be believed when some peers lie.

An honest sender's packets are draws from what it held, even if that was polluted. A liar's links
are the ones at risk, and it has two ways to pass for another node:

- It misdates what it really held. It is then an impostor (see `impostors`).
- It forges vectors. Those lie only in nodes that hold everything or have taken in forged ones.

Neither rule needs to know who lies, or which packets were polluted, which liars would hide. While
nothing shows an attack, a link is doubted only if its packets contradict the answer. Once
something does, a link is doubted whenever a lie could explain it.
"""

import math
from collections.abc import Callable, Collection

from controller.inference.answers import Doubt
from controller.inference.holdings import Holdings, Link
from controller.inference.impostors import Impostor, impostors
from controller.inference.odds import NOBODY, Shortlist
from controller.inference.trace import Trace

_FALSE_DOUBT = 1e-4  # of one link, by one node
_FALSE_ALARM = 1e-4  # of a whole trace

Verdict = tuple[Shortlist, Doubt]


class Lies:
    """`verdicts` take every peer to be honest. In `odd` links a holder of the first row failed."""

    def __init__(
        self,
        trace: Trace,
        holdings: Holdings,
        verdicts: dict[Link, Verdict],
        odd: Collection[Link],
        max_error: float,
    ) -> None:
        self._trace, self._holdings, self._verdicts = trace, holdings, verdicts
        pairs = 2 * (len(verdicts) + 1) * (len(holdings.growth) + 1)
        # Leads, in dimensions: the least that is plausible, that is telling, and that is proof.
        self._plausible = math.ceil(math.log(max_error, trace.field))
        self._telling = -math.log(_FALSE_DOUBT, trace.field)
        self._proof = math.log(pairs / _FALSE_ALARM, trace.field)
        self._impostors: dict[Link, list[Impostor]] = {}
        # Any other link's packets took no time, and all who held the first have been weighed.
        free = holdings.free_clock
        self._look_at([link for link in verdicts if free or link in odd or link.came != link.due])
        self.attacked = trace.attacked or any(
            self._is_contradicted(link) and doubt != "missing"
            for link, (_, doubt) in verdicts.items()
        )

    def at_peace(self) -> dict[Link, Verdict]:
        return self._verdicts | {link: self._unless_outdone(link) for link in self._impostors}

    def under_attack(self, vouched: Callable[[Link], bool]) -> dict[Link, Verdict]:
        """A link is `vouched` for if it used gains that only its likeliest sender had so soon."""
        self._look_at([link for link in self._verdicts if link not in self._impostors])
        unexplained = {link for link in self._verdicts if self._is_unexplained(link)}
        unsure = (link for link, (_, doubt) in self._verdicts.items() if doubt == "missing")
        # A forged vector enters the swarm by one of those links, so until then there is none.
        forged_from = min((link.came[0] for link in (*unexplained, *unsure)), default=math.inf)

        def judge(link: Link) -> Verdict:
            found = self._impostors[link]
            whole = [each for each in found if each.rows == len(link.rows)]
            if link in unexplained:
                misdated = any(each.proven >= self._proof for each in whole)
                return NOBODY, "misdated" if misdated else "polluted"
            # A relay that holds one packet sends multiples of it, which the source owns up to.
            names = self._verdicts[link][0].names
            if self._trace.source in names and self._is_from_the_source(link):
                return self._verdicts[link]
            # An impostor that held only the first rows may have forged the rest.
            late = link.due[-1 if len(whole) < len(found) else 0] > forged_from
            if (late or self._rest_fits_anybody(link)) and not vouched(link):
                return NOBODY, "polluted"
            return self._with(link, [each.name for each in whole])

        return {link: judge(link) for link in self._verdicts}

    def _look_at(self, links: list[Link]) -> None:
        senders = {link: names[0] for link in links if (names := self._verdicts[link][0].names)}
        self._impostors |= {link: [] for link in links}
        for link, each in impostors(self._holdings, senders, -self._plausible):
            if each.name not in self._verdicts[link][0].names and (
                each.lead >= self._plausible or each.proven >= self._proof
            ):
                self._impostors[link].append(each)

    def _is_from_the_source(self, link: Link) -> bool:
        """Without its word, the reports on pollution are all that there is to go by."""
        trace, port = self._trace, (link.node, link.port)
        if trace.source_ports is None:
            return self._verdicts[link][0].names == [trace.source] and port not in trace.polluted
        return port in trace.source_ports

    def _is_contradicted(self, link: Link) -> bool:
        """Whether the likeliest sender surely did not send it."""
        trace = self._trace
        only_the_source = self._verdicts[link][0].names == [trace.source]
        if only_the_source and not (trace.source_ports is None or self._is_from_the_source(link)):
            return True
        found = self._impostors.get(link, ())
        return self._repeats(link) or any(each.proven >= self._proof for each in found)

    def _repeats(self, link: Link) -> bool:
        """Whether it went on carrying nothing new, though its sender had more to draw from."""
        names = self._verdicts[link][0].names
        if not names or link.slots[-1] <= link.due[-1]:
            return False
        dims = self._holdings.least_dims(names[0], [s for s in link.slots if s > link.due[-1]])
        return sum(max(0, dim - len(link.rows)) for dim in dims) >= self._proof

    def _fits_anybody(self, link: Link) -> bool:
        """Whether it may be from a node that held everything, as any forgery may seem to be."""
        names = self._verdicts[link][0].names
        is_full = any(self._holdings.was_full(name, link.due[0]) for name in names)
        return is_full and not self._is_from_the_source(link)

    def _rest_fits_anybody(self, link: Link) -> bool:
        """Whether a candidate held everything by the first row that an impostor had to forge."""
        return any(
            self._holdings.was_full(name, link.due[each.rows])
            for each in self._impostors[link]
            if each.rows < len(link.rows)
            for name in self._verdicts[link][0].names
        )

    def _is_unexplained(self, link: Link) -> bool:
        nobody = not self._verdicts[link][0].size
        return nobody or self._fits_anybody(link) or self._is_contradicted(link)

    def _unless_outdone(self, link: Link) -> Verdict:
        """A tie loses nothing by one more candidate, so it takes every impostor."""
        tied = self._verdicts[link][0].size > 1
        others = [
            each.name
            for each in self._impostors[link]
            if each.proven >= self._proof
            or (each.rows == len(link.rows) and (tied or each.proven >= self._telling))
        ]
        if tied and link.came != link.due and self._fits_anybody(link):
            others += self._holdings.crowd(link.node, link.came[0], 0).names
        return self._with(link, others)

    def _with(self, link: Link, others: list[str]) -> Verdict:
        senders, doubt = self._verdicts[link]
        if others and senders.size == 1:
            doubt = "misdated"
        return senders.with_others(dict.fromkeys(others)), doubt
