"""Both ends of one link's feedback: what is on its way, what has come, and when to give up."""

from collections import defaultdict, deque

from peer.schemes.base import NEVER
from subspan.protocol.frames import Need

_MOST_DOUBLINGS = 4
_SMALL_TAIL = 8  # packets that may be sent again on a timeout alone
_LOSS_MEMORY = 256  # packets
_LEAST_DELIVERY = 0.25


class Arrivals:
    """The receiver's end. Packets name the slot in which they left, which shows gaps."""

    __slots__ = ("disorder", "heard", "transit")

    def __init__(self) -> None:
        self.heard = 0  # the latest slot on a packet
        self.disorder = 0  # by how many slots a packet has been overtaken
        self.transit = 0  # of the latest packet

    def note(self, stamped: int, transit: int) -> None:
        if stamped < self.heard:
            self.disorder = max(self.disorder, self.heard - stamped)
        else:
            self.heard = stamped
        self.transit = transit


class Flight:
    """The sender's end: the packets that the receiver has not yet accounted for."""

    __slots__ = (
        "_arrived", "_deviation", "_doublings", "_heard", "_last_sent", "_resolved", "_round_trip",
        "_timeout", "deadline", "delivery", "of", "packets",
    )  # fmt: skip

    def __init__(self, first_timeout: int) -> None:
        self.packets: deque[tuple[int, int]] = deque()  # the slot and generation of each
        self.of: defaultdict[int, int] = defaultdict(int)  # their number, by generation
        self.delivery = 1.0  # the share that gets through
        self.deadline = NEVER
        self._timeout = first_timeout
        self._round_trip: float | None = None
        self._deviation = 0.0
        self._doublings = 0
        self._last_sent = 0
        self._heard = 0
        self._arrived = self._resolved = 0.0

    def add(self, slot: int, generation: int, now: int) -> None:
        self.packets.append((slot, generation))
        self.of[generation] += 1
        self._last_sent, self.deadline = now, now + (self._timeout << self._doublings)

    def acknowledge(self, need: Need, slot: int, now: int) -> list[int]:
        """Take a receiver's account. Returns the generations of the packets that were lost."""
        packets = self.packets
        if self._heard < need.heard <= slot:
            self._heard = need.heard
            self._measure(min(slot - need.heard, now) + 1)
        arrived = 0
        while arrived < need.arrived and packets and packets[0][0] <= need.heard:
            self._pop()
            arrived += 1
        lost = []
        while packets and packets[0][0] < need.heard - need.disorder:
            lost.append(self._pop())
        gaps = len(lost)
        while packets and packets[0][0] <= need.polled:
            lost.append(self._pop())
        # A long silence is an outage, and says nothing of the link's usual loss.
        if need.arrived or lost:
            self._count(need.arrived, len(lost) if len(lost) - gaps <= _SMALL_TAIL else gaps)
        if self._round_trip is not None or not lost:  # else they may only be very late
            self._doublings = 0
        self.deadline = max(now, self._last_sent + self._timeout) if packets else NEVER
        return lost

    def time_out(self, now: int) -> list[int]:
        """The sender is about to poll. A few packets are worth less than waiting for the answer."""
        is_first = self._round_trip is not None and not self._doublings
        count = len(self.packets) if is_first and len(self.packets) <= _SMALL_TAIL else 0
        self._doublings = min(self._doublings + 1, _MOST_DOUBLINGS)
        self.deadline = now + (self._timeout << self._doublings)
        return [self._pop() for _ in range(count)]

    def _pop(self) -> int:
        generation = self.packets.popleft()[1]
        if left := self.of.pop(generation) - 1:
            self.of[generation] = left
        return generation

    def _measure(self, sample: int) -> None:
        """TCP's estimator (RFC 6298), with a floor of a quarter of the round trip for slack."""
        trip, deviation = self._round_trip, self._deviation
        if trip is None:
            trip, deviation = sample, sample / 4
        self._deviation = deviation = deviation + (abs(sample - trip) - deviation) / 4
        self._round_trip = trip = trip + (sample - trip) / 8
        self._timeout = 2 + int(trip + max(4 * deviation, trip / 4))

    def _count(self, arrived: int, lost: int) -> None:
        kept = _LOSS_MEMORY / (_LOSS_MEMORY + arrived + lost)
        self._arrived = self._arrived * kept + arrived
        self._resolved = self._resolved * kept + arrived + lost
        # The 8 stand for packets that got through, so that one early loss is not taken for a rate.
        self.delivery = min(1.0, max(_LEAST_DELIVERY, (self._arrived + 8) / (self._resolved + 8)))
