"""The congestion window, in segments: slow start with HyStart, and then CUBIC (RFC 9438).

Where Linux departs from the RFCs, the constants are those of its `tcp_cubic.c`.
"""

import math

from subspan.protocol.limits import SEGMENT_BYTES

INITIAL_WINDOW = 10
_LARGEST_WINDOW = 4 * 2**20 // SEGMENT_BYTES  # a send buffer at its greatest

_BETA = 0.7
_C = 0.4
_RENO_GAIN = 3 * (1 - _BETA) / (1 + _BETA)

_HYSTART_WINDOW = 16
_HYSTART_SAMPLES = 8
_HYSTART_ACK_GAP = 0.002
_HYSTART_DELAYS = 0.004, 0.016


class Cubic:
    __slots__ = (
        "_before_loss",
        "_epoch",
        "_least_rtt",
        "_plateau",
        "_plateau_at",
        "_reno",
        "_round_began",
        "_round_rtt",
        "_samples",
        "_train_until",
        "size",
        "threshold",
    )

    def __init__(self) -> None:
        self.size: float = INITIAL_WINDOW
        self.threshold = math.inf  # slow start lasts up to here
        self._least_rtt = self._round_rtt = math.inf
        self._round_began = self._train_until = 0.0
        self._samples = 0
        self._epoch: float | None = None  # when the cubic curve began
        self._before_loss = self._plateau = self._plateau_at = self._reno = 0.0

    def begin_round(self, now: float) -> None:
        self._round_began = self._train_until = now
        self._round_rtt, self._samples = math.inf, 0

    def observe(self, first: float, last: float, rtt: float, acks: int) -> None:
        """HyStart, for acknowledgements that came from time `first` to `last`.

        Slow start ends when they have come back to back for half a round trip, or when a whole
        round's have been delayed.
        """
        if rtt < self._least_rtt:
            self._least_rtt = rtt
        if not _HYSTART_WINDOW <= self.size < self.threshold:
            return
        least = self._least_rtt
        if first - self._train_until <= _HYSTART_ACK_GAP:
            self._train_until = last
            if last - self._round_began > least / 2:
                self.threshold = self.size
        self._round_rtt = min(self._round_rtt, rtt)
        self._samples += acks
        if self._samples > _HYSTART_SAMPLES:
            low, high = _HYSTART_DELAYS
            if self._round_rtt > least + min(max(least / 8, low), high):
                self.threshold = self.size

    def grow(self, now: float, acked: float, most_in_flight: int, was_full: bool) -> None:
        """Only a window that is used grows."""
        size = self.size
        if size < self.threshold:
            ceiling = self.threshold if was_full else min(self.threshold, 2 * most_in_flight)
            if size < ceiling:
                self.size = min(size + acked, ceiling, _LARGEST_WINDOW)
        elif was_full:
            self.size = min(size + acked * self._gain(now, acked), _LARGEST_WINDOW)

    def reduce(self) -> None:
        size = self.size
        self._before_loss = size * (1 + _BETA) / 2 if size < self._before_loss else size
        self.size = self.threshold = max(int(size * _BETA), 2)
        self._epoch = None

    def collapse(self) -> None:
        """After a retransmission timeout."""
        self.size, self._before_loss, self._epoch = 1, 0.0, None

    def pause(self, seconds: float) -> None:
        """The curve stands still while nothing is in flight."""
        if self._epoch is not None:
            self._epoch += seconds

    def restart(self, timeouts: int) -> None:
        """Halve the window for each timeout's length that it has been idle (RFC 2861)."""
        self.threshold = max(self.threshold, 0.75 * self.size)
        self.size = max(int(self.size) >> timeouts, min(self.size, INITIAL_WINDOW))

    def _gain(self, now: float, acked: float) -> float:
        """For each segment that is acknowledged."""
        size = self.size
        if self._epoch is None:
            self._epoch, self._reno, self._plateau = now, size, max(size, self._before_loss)
            self._plateau_at = math.cbrt((self._plateau - size) / _C)
        ahead = now + self._least_rtt - self._epoch - self._plateau_at
        self._reno += _RENO_GAIN * acked / size
        target = max(self._plateau + _C * ahead * ahead * ahead, self._reno)
        least = 0.01 / size if self._before_loss else 0.05
        return min(max((target - size) / size, least), 0.5)
