"""One parent of a peer that requests its packets: what it has, what it owes, and how fast it is."""

import math

_HEADROOM = 1.5  # requests outstanding, over those that the link holds
_LEAST_DEPTH = 2
_MOST_DOUBLINGS = 4
_LEAST_PATIENCE = 0.2  # seconds, as in TCP: a queue can grow faster than it is measured
_NOTICES_A_ROUND_TRIP = 8


class Supplier:
    """A parent serves requests in order, so one that is passed over was lost."""

    def __init__(self, first_depth: int, round_trip: float) -> None:
        self.generation = 0  # it has all of those before this one,
        self.done: set[int] = set()  # and of these,
        self.items: dict[int, set[int]] = {}  # and part of these
        self.stripe: tuple[int, int] | None = None
        self.asked: dict[int, float] = {}  # in order, with the time of each request
        self.to_ask: list[int] = []
        self.to_cancel: list[int] = []
        self.must_tell = False
        self.must_resync = False
        self.has_news = False  # since its requests were last topped up
        self.quiet_until = 0.0
        self.timeouts = 0  # since its last packet
        self.forgeries = 0  # likewise
        self.jitter = 1.0  # on the next timeout, lest every retry fall in a periodic outage
        self.round_trip = round_trip  # the quickest from a request to its packet
        self.delay = round_trip  # the usual one, with the queues on the way
        self.gap = round_trip / first_depth  # the time that it takes for a packet
        self._first_depth = first_depth
        self._delivered = 0
        self._last_arrival = 0.0

    @property
    def pause(self) -> float:
        """The least time between two notices, which would else outnumber the packets."""
        if self.is_forger:
            return self.delay * 2.0 ** min(self.forgeries, _MOST_DOUBLINGS)
        return self.delay / _NOTICES_A_ROUND_TRIP if self._delivered else 0.0

    @property
    def is_forger(self) -> bool:
        """One bad packet may be the wire's fault."""
        return self.forgeries > 1

    def has_all(self, generation: int) -> bool:
        return generation < self.generation or generation in self.done

    def depth(self) -> int:
        """The requests that keep its link full until the next ones can reach it."""
        if self.timeouts > 1 or self.is_forger:
            return 1
        if self._delivered < 2:
            return self._first_depth
        return _LEAST_DEPTH + int(_HEADROOM * (self.round_trip + self.pause) / max(self.gap, 1e-6))

    def ask(self, item: int, now: float) -> None:
        self.asked[item] = now
        self.to_ask.append(item)

    def cancel(self, item: int) -> None:
        self.asked.pop(item, None)
        if item in self.to_ask:
            self.to_ask.remove(item)
        else:
            self.to_cancel.append(item)

    def deliver(self, item: int, now: float) -> list[int]:
        """Returns the requests that it has passed over."""
        lost = []
        if (asked_at := self.asked.get(item)) is not None:
            while (earlier := next(iter(self.asked))) != item:
                del self.asked[earlier]
                lost.append(earlier)
            del self.asked[item]
            if not self._delivered:
                self.round_trip = self.delay = now - asked_at
                self.gap = self.round_trip / self._first_depth
            elif not self.timeouts:
                self.round_trip = min(self.round_trip, now - asked_at)
                gap = (now - max(self._last_arrival, asked_at + self.round_trip)) / (1 + len(lost))
                gap = min(max(gap, 0), 4 * max(self.gap, self.round_trip))  # an outage is no rate
                self.gap += (gap - self.gap) / min(8, 1 + self._delivered)
            self.delay += (now - asked_at - self.delay) / 8
            self._delivered += 1
        self._last_arrival, self.timeouts, self.forgeries, self.has_news = now, 0, 0, True
        return lost

    def finish_time(self, count: int, now: float) -> float:
        """When its first `count` requests should have come. Silence lowers its speed."""
        start = self._next_begins(now)
        return max(start, now) + count * max(self.gap, (now - start) / 2)

    def place(self, now: float) -> tuple[int, float]:
        """The parent with the least is asked first."""
        return self.timeouts + self.forgeries, self.finish_time(len(self.asked) + 1, now)

    def deadline(self, now: float) -> float:
        """When to take all its requests for lost."""
        if not self.asked:
            return math.inf
        patience = self.delay * (1 if self._delivered > 1 else 4) + 4 * self.gap
        patience = (
            max(patience, _LEAST_PATIENCE)
            * self.jitter
            * 2.0 ** min(self.timeouts, _MOST_DOUBLINGS)
        )
        return self._next_begins(now) + patience

    def _next_begins(self, now: float) -> float:
        return max(self._last_arrival, next(iter(self.asked.values()), now) + self.delay)
