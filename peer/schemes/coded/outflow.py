"""The sender's end of a link: what a child has asked for, and which of it is worth sending yet."""

import math
from collections import Counter, deque

from peer.collector import Collector
from peer.links import Link
from peer.schemes.coded.status import DONE, Status

_LOSS_MEMORY = 256  # packets
_LEAST_DELIVERY = 0.25


class Outflow:
    __slots__ = (
        "_advance", "_arrived", "_file", "_flying", "_got", "_owed", "_quota", "_reported",
        "_resolved", "_sent", "delivery", "flight", "link", "nothing_at", "probe_at", "window",
    )  # fmt: skip

    def __init__(self, link: Link, file: Collector, window: int) -> None:
        self.link = link
        self.window = window  # the child's
        self.flight: deque[tuple[int, int]] = deque()  # dates and generations, until accounted for
        self.delivery = 1.0  # the share of its packets that arrive
        self.nothing_at = -1  # the version of the file at which there was nothing to send
        self.probe_at = math.inf
        self._file = file
        self._owed: list[int] = []
        self._quota = 1  # until the child says: an early packet is nearly always useful
        self._advance = 0.0
        self._flying: Counter[int] = Counter()  # these three are by generation
        self._sent: Counter[int] = Counter()
        self._got: Counter[int] = Counter()  # useful packets from the child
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
        is_ahead = self._file.newest >= self.link.wants + self.window
        best, best_lag, left = None, -math.inf, 2 if is_ahead else self.window
        for generation in generations:
            if (lag := self._lag(generation)) is not None:
                if lag > best_lag:
                    best, best_lag = generation, lag
                if not (left := left - 1):
                    break
        return best

    def _lag(self, generation: int) -> float | None:
        """None unless the child has asked for a packet, and it is likely to be new to it."""
        credit = self.owed(generation) - self._flying[generation] * self.delivery
        if credit <= 0:
            return None
        file, sent = self._file, self._sent[generation] * self.delivery
        rank = file.held(generation)
        known = rank / file.needed(generation)
        if not file.is_finished(generation):
            released = (sent + credit) * (self._advance + (1 - self._advance) * known)
            if sent >= released or sent + self._got[generation] >= rank:
                return None
        return known - sent / max(1, scaled(self._quota, file, generation))

    def note_sent(self, generation: int, date: int) -> None:
        self.flight.append((date, generation))
        self._flying[generation] += 1
        self._sent[generation] += 1

    def note_got(self, generation: int) -> None:
        self._got[generation] += 1

    def start_again(self, generation: int) -> None:
        self._sent[generation] = self._got[generation] = 0

    def hear(self, status: Status) -> None:
        self._owed, self._quota, self._advance = status.owed, status.quota, status.advance / 100
        self.window, self.nothing_at = min(status.window, self._file.window), -1
        heard, of_that_date, arrived = self._reported
        self._reported = status.heard, status.of_that_date, status.arrived
        more = status.of_that_date - (of_that_date if heard == status.heard else 0)
        flight, before = self.flight, len(self.flight)
        while flight and (flight[0][0] < status.heard or (flight[0][0] == status.heard and more)):
            date, generation = flight.popleft()
            self._flying[generation] -= 1
            more -= date == status.heard
        self._count(max(0, status.arrived - arrived), before - len(flight))
        for counts in self._flying, self._sent, self._got:
            for generation in [each for each in counts if each < status.generation]:
                del counts[generation]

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
