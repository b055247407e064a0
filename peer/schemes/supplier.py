"""One parent of a peer that requests its packets: what it has, what it owes, and how fast it is."""

from collections import deque

from peer.schemes.base import NEVER
from peer.schemes.flight import Arrivals

_HEADROOM = 1.5  # requests outstanding, over those that the link holds
_LEAST_DEPTH = 2
_MOST_DOUBLINGS = 4
_BATCHES = 64


class Supplier(Arrivals):
    """A parent serves requests in order, so one that is passed over was lost."""

    def __init__(self, first_depth: int) -> None:
        super().__init__()
        self.generation = 0  # it has all of those before this one,
        self.done: set[int] = set()  # and of these,
        self.items: dict[int, set[int]] = {}  # and part of these
        self.stripe: tuple[int, int] | None = None
        self.asked: dict[int, int] = {}  # in order, with the time of each request
        self.passed_over: deque[tuple[int, int]] = deque()  # when to give each item up
        self.to_ask: list[int] = []
        self.to_cancel: list[int] = []
        self.must_tell = False
        self.must_resync = False
        self.quiet_until = 0
        self.notice_transit = 0
        self.timeouts = 0  # since its last packet
        self._first_depth = first_depth
        self.has_news = False  # since its requests were last topped up
        self.compare_at = 0  # when it may next take requests over from others
        self.round_trip = 2
        self.gap = 2 / first_depth  # the time that it takes for a packet
        self._is_measured = False
        self._batches: deque[tuple[int, int]] = deque(maxlen=_BATCHES)  # requests' slots and times
        self._quickest = 0  # from a request to its packet
        self._last_arrival = 0
        self._owing_since: int | None = None

    def has_all(self, generation: int) -> bool:
        return generation < self.generation or generation in self.done

    def hear(self, notice_transit: int) -> None:
        self.notice_transit, self.has_news = notice_transit, True
        self.timeouts = min(self.timeouts, 1)
        self._estimate_round_trip()

    def depth(self, pause: int) -> int:
        """The requests that keep its link full until the next ones can reach it."""
        if self.timeouts > 1:
            return 1
        if not self._is_measured:
            return self._first_depth
        return _LEAST_DEPTH + int(_HEADROOM * (self.round_trip + pause - 1) / max(self.gap, 1e-3))

    def ask(self, item: int, now: int) -> None:
        if self._owing_since is None or not (self.asked or self.timeouts):
            self._owing_since = now
        self.asked[item] = now
        self.to_ask.append(item)

    def cancel(self, item: int) -> None:
        self.asked.pop(item, None)
        if item in self.to_ask:
            self.to_ask.remove(item)
        else:
            self.to_cancel.append(item)

    def deliver(self, item: int, now: int) -> None:
        asked_at, sent = self.asked.get(item), 1
        if asked_at is not None:
            while (earlier := next(iter(self.asked))) != item:
                del self.asked[earlier]
                self.passed_over.append((now + self.disorder, earlier))
                sent += 1
            del self.asked[item]
            if not self.timeouts:
                self._quickest = min(self._quickest or NEVER, now - asked_at + 1)
        self._estimate_round_trip()
        began = self._owing_since if asked_at is None or self.timeouts else asked_at
        if began is not None:
            self._measure((now - max(self._last_arrival, began + self.round_trip - 2)) / sent)
        self._last_arrival, self.timeouts, self.has_news = now, 0, True

    def served(self, slot: int, now: int) -> None:
        """It has sent all that was requested by a slot, so what does not come soon is lost."""
        lag = max(self.transit - self.notice_transit, 0) + self.disorder + self.round_trip // 8
        lag += int(self.gap)
        while self._batches and self._batches[0][0] <= slot:
            asked_at = self._batches.popleft()[1]
            while self.heard and next(iter(self.asked.values()), NEVER) <= asked_at:
                del self.asked[item := next(iter(self.asked))]
                self.passed_over.append((max(now + lag, asked_at + self.round_trip), item))
                self.timeouts = 0

    def requested(self, slot: int, now: int) -> None:
        self._batches.append((slot, now))

    def finish_time(self, count: int, now: int) -> float:
        """When its first `count` requests should have come. Silence lowers its speed."""
        start = self._next_begins(now)
        return max(start, now) + count * max(self.gap, (now - start) / 2)

    def deadline(self, now: int) -> int:
        """When to take all its requests for lost."""
        if not self.asked:
            return NEVER
        patience = self.round_trip * (0.5 if self._is_measured else 2) + 4 * self.gap + 2
        return self._next_begins(now) + (int(patience) << min(self.timeouts, _MOST_DOUBLINGS))

    def _next_begins(self, now: int) -> int:
        first = next(iter(self.asked.values()), now)
        return max(self._last_arrival, first + self.round_trip - 2)

    def _measure(self, gap: float) -> None:
        gap = min(max(gap, 0), 4 * max(self.gap, self.round_trip))  # an outage is no rate
        self.gap += (gap - self.gap) / (8 if self._is_measured else 2)
        self._is_measured = True

    def _estimate_round_trip(self) -> None:
        by_the_clock = max(self.transit, self.notice_transit) + self.notice_transit + 2
        self.round_trip = max(self._quickest, by_the_clock)
        if not self._is_measured:
            self.gap = self.round_trip / self._first_depth
