"""The sender's end of a link: what a child has asked for, and which of it is worth sending yet."""

import math
from typing import Final

from peer.collector import Collector
from peer.links import Link
from peer.schemes.coded import crowd
from peer.schemes.coded.status import DONE, Status

_LOSS_MEMORY: Final = 256  # packets
_LEAST_DELIVERY: Final = 0.25
_NEVER: Final = 2**60


class _Counts:
    """The packets of one generation on one link."""

    __slots__ = ("flying", "got", "sent")

    def __init__(self) -> None:
        self.sent = 0
        self.flying = 0  # of those, the ones that are not accounted for
        self.got = 0  # useful packets from the child


class Outflow:
    __slots__ = (
        "_advance", "_arrived", "_counts", "_file", "_oldest", "_owed", "_quota", "_reported",
        "_resolved", "delivery", "flight", "is_plain", "link", "nothing_until", "probe_at",
        "window",
    )  # fmt: skip

    def __init__(self, link: Link, file: Collector, window: int) -> None:
        self.link = link
        self.window = window  # the child's
        self.is_plain = False  # whether it is sent packets as in the paper
        self.flight: list[tuple[int, int]] = []  # dates and generations, until accounted for
        self.delivery = 1.0  # the share of its packets that arrive
        self.nothing_until = 0  # the version of the file before which there is nothing to send
        self.probe_at = math.inf
        self._file = file
        self._owed: list[int] = []
        self._quota = 1  # until the child says: an early packet is nearly always useful
        self._advance = 0.0
        self._counts: dict[int, _Counts] = {}
        self._oldest = _NEVER  # no generation before it has counts
        self._reported = (0, 0, 0)
        self._arrived = self._resolved = 0.0

    def end(self) -> int:
        """The first generation that is past the child's window, or of which nothing is held."""
        return min(self.link.wants + self.window, self._file.newest + 1)

    def owed(self, generation: int) -> int:
        if (index := generation - self.link.wants) < len(self._owed):
            return self._owed[index]
        return scaled(self._quota, self._file, generation)

    def may_use(self, generation: int) -> bool:
        """Whether the child lacks it, even if all that it was sent arrives."""
        on_the_way = self._of(generation).flying * self.delivery
        return self.owed(generation) != DONE and on_the_way < self._file.needed(generation)

    def pick(self, first: int, end: int) -> int | None:
        """Of the generations that are due, the one whose share lags most behind the peer's rank.

        So a new generation starts to spread while the one before still fills the links. If the
        child's window is what holds it back, only the two oldest count.
        """
        file = self._file
        left = 2 if file.newest >= self.link.wants + self.window else self.window
        best, best_lag, soonest = -1, -math.inf, _NEVER
        for generation in range(first, end):
            if (short := self._ranks_short(generation)) > 0:
                soonest = min(soonest, short)
                continue
            if end - first == 1:
                return generation
            sent = self._of(generation).sent * self.delivery
            lag = file.held(generation) / file.needed(generation)
            lag -= sent / max(1, scaled(self._quota, file, generation))
            if lag > best_lag:
                best, best_lag = generation, lag
            if not (left := left - 1):
                break
        if best >= 0:
            return best
        self.nothing_until = file.version + soonest
        return None

    def note_sent(self, generation: int, date: int) -> None:
        self.flight.append((date, generation))
        counts = self._of(generation)
        counts.flying += 1
        counts.sent += 1

    def note_got(self, generation: int) -> None:
        self._of(generation).got += 1

    def start_again(self, generation: int) -> None:
        counts = self._of(generation)
        counts.sent = counts.got = self.nothing_until = 0

    def hear(self, status: Status) -> None:
        self._owed, self._quota, self._advance = status.owed, status.quota, status.advance / 100
        self.window, self.nothing_until = min(status.window, self._file.window), 0
        heard_before, of_that_date_before, arrived_before = self._reported
        heard, of_that_date, arrived = status.heard, status.of_that_date, status.arrived
        self._reported = heard, of_that_date, arrived
        more, resolved = of_that_date - (of_that_date_before if heard == heard_before else 0), 0
        for date, generation in self.flight:
            if date > heard or (date == heard and not more):
                break
            self._of(generation).flying -= 1
            more -= date == heard
            resolved += 1
        if resolved:
            del self.flight[:resolved]
        if resolved or arrived > arrived_before:
            self._count(max(0, arrived - arrived_before), resolved)
        if self._oldest < (wants := status.generation):
            self._counts = {each: own for each, own in self._counts.items() if each >= wants}
            self._oldest = wants

    def _of(self, generation: int) -> _Counts:
        if (counts := self._counts.get(generation)) is None:
            counts = self._counts[generation] = _Counts()
            self._oldest = min(self._oldest, generation)
        return counts

    def _ranks_short(self, generation: int) -> int:
        """What the peer must gain before a packet is due, and likely to be new to the child."""
        counts, file, advance = self._of(generation), self._file, self._advance
        if (credit := self.owed(generation) - counts.flying * self.delivery) <= 0:
            return _NEVER
        if file.is_finished(generation):
            return 0
        sent = counts.sent * self.delivery
        if advance < 0:
            part = crowd.ALL_OUT_AT * (sent - advance) / (sent + credit)
        else:
            part = (sent / (sent + credit) - advance) / (1 - advance) if advance < 1 else 0.0
        above = max(part * file.needed(generation), sent + counts.got)
        return int(above) + 1 - file.held(generation)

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
    return quota if generation < file.last else -(-quota * file.needed(generation) // file.packets)
