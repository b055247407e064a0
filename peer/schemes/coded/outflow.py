"""The sender's end of a link: what a child has asked for, and which of it is worth sending yet."""

import math
from collections import defaultdict

from peer.collector import Collector
from peer.links import Link
from peer.schemes.coded import crowd
from peer.schemes.coded.status import DONE, Status

_LOSS_MEMORY = 256  # packets
_LEAST_DELIVERY = 0.25


class Outflow:
    __slots__ = (
        "_advance", "_arrived", "_file", "_flying", "_got", "_owed", "_quota", "_reported",
        "_resolved", "_sent", "delivery", "flight", "link", "nothing_until", "probe_at", "window",
    )  # fmt: skip

    def __init__(self, link: Link, file: Collector, window: int) -> None:
        self.link = link
        self.window = window  # the child's
        self.flight: list[tuple[int, int]] = []  # dates and generations, until accounted for
        self.delivery = 1.0  # the share of its packets that arrive
        self.nothing_until = 0.0  # the version of the file before which there is nothing to send
        self.probe_at = math.inf
        self._file = file
        self._owed: list[int] = []
        self._quota = 1  # until the child says: an early packet is nearly always useful
        self._advance = 0.0
        self._flying: defaultdict[int, int] = defaultdict(int)  # these three are by generation
        self._sent: defaultdict[int, int] = defaultdict(int)
        self._got: defaultdict[int, int] = defaultdict(int)  # useful packets from the child
        self._reported = (0, 0, 0)
        self._arrived = self._resolved = 0.0

    def generations(self) -> range:
        """Those in the child's window of which something is held."""
        return range(self.link.wants, min(self.link.wants + self.window, self._file.newest + 1))

    def owed(self, generation: int) -> int:
        if (index := generation - self.link.wants) < len(self._owed):
            return self._owed[index]
        return scaled(self._quota, self._file, generation)

    def may_use(self, generation: int) -> bool:
        """Whether the child lacks it, even if all that it was sent arrives."""
        on_the_way = self._flying[generation] * self.delivery
        return self.owed(generation) != DONE and on_the_way < self._file.needed(generation)

    def pick(self, generations: range) -> int | None:
        """Of those that are due, the one whose share lags most behind the peer's own rank.

        So a new generation starts to spread while the one before still fills the links. If the
        child's window is what holds it back, only the two oldest count.
        """
        file = self._file
        left = 2 if file.newest >= self.link.wants + self.window else self.window
        best, best_lag, soonest = None, -math.inf, math.inf
        for generation in generations:
            if (short := self._ranks_short(generation)) > 0:
                soonest = min(soonest, short)
                continue
            if len(generations) == 1:
                return generation
            sent = self._sent[generation] * self.delivery
            lag = file.held(generation) / file.needed(generation)
            lag -= sent / max(1, scaled(self._quota, file, generation))
            if lag > best_lag:
                best, best_lag = generation, lag
            if not (left := left - 1):
                break
        if best is None:
            self.nothing_until = file.version + soonest
        return best

    def _ranks_short(self, generation: int) -> float:
        """What the peer must gain before a packet is due, and likely to be new to the child."""
        credit = self.owed(generation) - self._flying[generation] * self.delivery
        if credit <= 0:
            return math.inf
        file, advance = self._file, self._advance
        if file.is_finished(generation):
            return 0
        sent = self._sent[generation] * self.delivery
        if advance < 0:
            part = crowd.ALL_OUT_AT * (sent - advance) / (sent + credit)
        else:
            part = (sent / (sent + credit) - advance) / (1 - advance) if advance < 1 else 0
        above = max(part * file.needed(generation), sent + self._got[generation])
        return int(above) + 1 - file.held(generation)

    def note_sent(self, generation: int, date: int) -> None:
        self.flight.append((date, generation))
        self._flying[generation] += 1
        self._sent[generation] += 1

    def note_got(self, generation: int) -> None:
        self._got[generation] += 1

    def start_again(self, generation: int) -> None:
        self._sent[generation] = self._got[generation] = self.nothing_until = 0

    def hear(self, status: Status) -> None:
        self._owed, self._quota, self._advance = status.owed, status.quota, status.advance / 100
        self.window, self.nothing_until = min(status.window, self._file.window), 0
        heard, of_that_date, arrived = self._reported
        self._reported = status.heard, status.of_that_date, status.arrived
        more = status.of_that_date - (of_that_date if heard == status.heard else 0)
        flight, before = self.flight, len(self.flight)
        while flight and (flight[0][0] < status.heard or (flight[0][0] == status.heard and more)):
            date, generation = flight.pop(0)
            self._flying[generation] -= 1
            more -= date == status.heard
        if before > len(flight) or status.arrived > arrived:
            self._count(max(0, status.arrived - arrived), before - len(flight))
        for counts in self._flying, self._sent, self._got:
            while counts and (oldest := min(counts)) < status.generation:
                del counts[oldest]

    def _count(self, arrived: int, resolved: int) -> None:
        if resolved > 8 and not arrived:
            return  # an outage says nothing of the link's usual loss
        kept = _LOSS_MEMORY / (_LOSS_MEMORY + resolved)
        self._arrived = self._arrived * kept + arrived
        self._resolved = self._resolved * kept + resolved
        # The 8 stand for packets that got through, so that one early loss is not taken for a rate.
        self.delivery = min(1.0, max(_LEAST_DELIVERY, (self._arrived + 8) / (self._resolved + 8)))


def scaled(quota: int, file: Collector, generation: int) -> int:
    """A quota, for a last generation that may have fewer than n packets."""
    return -(-quota * file.needed(generation) // file.manifest.packets)
