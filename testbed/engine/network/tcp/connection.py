"""Both ends of one TCP connection, which carries frames one way and acknowledgements back.

The sender learns of a loss when a later segment is acknowledged (RACK, RFC 8985). If none is, a
tail-loss probe follows, and then timeouts (RFC 6298). The timer is set only when nothing of the
connection's is on its way any more, so it never fires needlessly and costs nothing without loss.
"""

from collections.abc import Callable

from subspan.protocol.limits import SEGMENT_BYTES, unsent_limit
from testbed.engine.network.tcp.cubic import INITIAL_WINDOW, Cubic
from testbed.engine.network.tcp.wires import HEADER_BYTES, Train, Wires
from testbed.engine.orders import Queued

HTTP_HEAD_BYTES = 250

_FIRST_TIMEOUT = 1.0
_LEAST_TIMEOUT = 0.2
_LONGEST_TIMEOUT = 120.0
_QUICK_ACKS = 16  # segments at the start that are acknowledged one by one

# A train's acknowledgements count as one, which lengthens the round trip by the train's own time.
_TRAIN_SHARE = 1 / 16  # of a round trip, at the most
_TRAIN_SEGMENTS = 2, 64


class Connection:
    __slots__ = (
        "_acked_at",
        "_ahead",
        "_back",
        "_changed",
        "_deliver",
        "_delivered_at",
        "_dropped",
        "_flight",
        "_forth",
        "_frames",
        "_has_probed",
        "_in_order",
        "_is_closed",
        "_is_open",
        "_keeps_window",
        "_longest_train",
        "_lost",
        "_most_in_flight",
        "_recovered_at",
        "_recovering_to",
        "_round_ends",
        "_rtt",
        "_rtt_spread",
        "_segments_in",
        "_sent",
        "_sent_at",
        "_serial",
        "_timeouts",
        "_trains",
        "_unheard",
        "_usage_ends",
        "_was_full",
        "_window",
        "_wires",
        "_written",
        "link",
        "room_told",
    )

    def __init__(
        self,
        link: tuple[str, str],
        wires: Wires,
        deliver: Callable[[tuple[float, Queued]], None],
        changed: dict["Connection", None],
        keeps_window: bool,
    ) -> None:
        """It puts itself in `changed` when its room may have."""
        self.link = link
        self.room_told = 1  # what a worker assumes of a new link
        self._wires, self._deliver, self._changed = wires, deliver, changed
        self._forth = forth = wires.route(*link)
        self._back = wires.route(link[1], link[0])
        self._keeps_window = keeps_window
        self._is_open = self._is_closed = False
        self._window = Cubic()
        self._rtt = forth.latency + self._back.latency
        self._rtt_spread = self._rtt / 2
        least, most = _TRAIN_SEGMENTS
        fitting = self._rtt * _TRAIN_SHARE / forth.packet_time if forth.packet_time else most
        self._longest_train = max(least, min(int(fitting), most))
        # The stream, in bytes.
        self._written = self._sent = self._in_order = self._recovering_to = 0
        self._frames: list[tuple[int, Queued]] = []  # each with where it ends
        self._ahead: dict[int, int] = {}  # what has arrived beyond a gap
        # Segments. A serial counts all that were sent, retransmissions included.
        self._serial = self._flight = self._segments_in = 0
        self._round_ends = self._usage_ends = self._recovered_at = self._most_in_flight = 0
        self._was_full = self._has_probed = False
        self._dropped: list[Train] = []  # which the sender has yet to notice
        self._lost: list[Train] = []  # which it has yet to send again
        self._unheard = 0  # segments whose acknowledgements were dropped
        self._trains = self._timeouts = 0
        self._sent_at = self._acked_at = self._delivered_at = 0.0

    def open_at_once(self) -> None:
        self._is_open = True

    def dial(self, now: float) -> None:
        self._written = HTTP_HEAD_BYTES  # which goes with the first frame
        self._transmit(0, 0, 1, now)

    def close(self) -> list[Queued]:
        """Gives the frames that will now never arrive."""
        frames, self._frames = self._frames, []
        self._changed.pop(self, None)
        self._changed, self._is_closed = {}, True
        self._written = self._sent
        return [frame for _, frame in frames]

    def write(self, frame: Queued) -> None:
        self._written += frame.size
        self._frames.append((self._written, frame))

    def flush(self, now: float) -> None:
        """Send what was written at `now`, or when the last acknowledgement made room for it."""
        if not self._is_open or not self._frames:
            return
        if now < self._acked_at:
            now = self._acked_at
        if not self._flight:
            idle = now - self._sent_at
            self._window.pause(idle)
            if idle > _LEAST_TIMEOUT and not self._keeps_window and idle > self._timeout():
                self._window.restart(int(idle / self._timeout()))
        self._send(now)

    def room(self, frame: int) -> int:
        """How many frames of that size a peer would write before too much is left unsent."""
        if not self._is_open:  # a peer's outlet holds as much for it as a socket would
            return max(0, -((self._written - unsent_limit(0)) // frame))
        window = self._window.size
        if window > INITIAL_WINDOW and not self._flight and not self._keeps_window:
            window = INITIAL_WINDOW  # the next write may find that it has been idle too long
        space = unsent_limit(window * SEGMENT_BYTES / self._rtt) + self._sent - self._written
        if (free := int(window) - self._flight) > 0:
            space += free * SEGMENT_BYTES
        return -(-space // frame) if space > 0 else 0

    def split(self) -> None:
        self._trains += 1

    def dropped(self, train: Train, now: float) -> None:
        if train.is_ack:
            self._unheard += train.segments
        else:
            self._dropped.append(train)
        self._trains -= 1
        if not self._trains:
            self._set_timer(now)

    def _send(self, now: float) -> None:
        free = int(self._window.size) - self._flight
        while free > 0 and self._lost:
            free -= self._retransmit(free, now)
        while free > 0 and (unsent := self._written - self._sent):
            start, count = self._sent, free if free < self._longest_train else self._longest_train
            if unsent > count * SEGMENT_BYTES:
                self._sent += count * SEGMENT_BYTES
            else:
                self._sent, count = self._written, -(-unsent // SEGMENT_BYTES)
            self._transmit(start, self._sent, count, now)
            free -= count
        if free <= 0 or (not self._was_full and self._flight > self._most_in_flight):
            self._was_full, self._most_in_flight = free <= 0, self._flight
            self._usage_ends = self._serial

    def _retransmit(self, most: int, now: float) -> int:
        train = self._lost[0]
        if train.segments > most:
            self._lost[0] = train.cut(most)
        else:
            del self._lost[0]
        self._transmit(train.start, train.end, train.segments, now)
        return train.segments

    def _transmit(self, start: int, end: int, segments: int, now: float) -> None:
        train = Train(self, self._forth, start, end, segments, self._serial, now)
        self._serial += segments
        self._flight += segments
        self._trains += 1
        self._sent_at = now
        self._wires.carry(train, now)

    def take_data(self, train: Train, now: float) -> None:
        if train.tail > self._delivered_at:
            self._delivered_at = train.tail
        if train.start == self._in_order:
            end, ahead, frames = train.end, self._ahead, self._frames
            while end in ahead:
                end = ahead.pop(end)
            self._in_order = end
            while frames and frames[0][0] <= end:
                self._deliver((self._delivered_at, frames.pop(0)[1]))
        elif train.start > self._in_order:
            self._ahead[train.start] = train.end
        # Every second segment is acknowledged, and a short one as soon as the peer has read it.
        # A full one that is left over is acknowledged for no bytes, as the next would cover it.
        before, segments = self._segments_in, train.segments
        self._segments_in = after = before + segments
        if self._ahead or after <= _QUICK_ACKS:
            acks = segments
        elif before < _QUICK_ACKS:
            acks = (after + _QUICK_ACKS) // 2 - before
        elif (train.end - train.start) % SEGMENT_BYTES:
            acks = (segments + 1) // 2
        else:
            acks = after // 2 - before // 2
        train.is_ack, train.route, train.step = True, self._back, 0
        train.packets, train.size = acks or 1, acks * HEADER_BYTES
        self._wires.carry(train, now)

    def take_ack(self, train: Train, now: float) -> None:
        acked = train.segments + self._unheard
        self._flight -= acked
        self._trains -= 1
        self._unheard = self._timeouts = 0
        self._acked_at, self._has_probed = now, False
        self._changed[self] = None
        rtt = now - train.sent_at
        if not self._is_open:
            self._is_open, self._rtt, self._rtt_spread = True, rtt, rtt / 2
            if self._frames:
                self._send(now)
            return
        # Linux smooths over acknowledgements, and a train stands for several.
        weight = 1 - 0.875**train.packets
        self._rtt_spread += (abs(rtt - self._rtt) - self._rtt_spread) / 4
        self._rtt += (rtt - self._rtt) * weight
        window, serial = self._window, train.serial
        if self._dropped:
            self._notice_losses(serial, now)
        if (is_starting := window.size < window.threshold) or serial >= self._recovered_at:
            spread = (train.segments - 2) * self._forth.packet_time if train.segments > 2 else 0
            if is_starting and serial >= self._round_ends:
                self._round_ends = self._serial
                window.begin_round(now - spread)
            window.observe(now - spread, now, rtt - spread, train.packets)
            window.grow(now, acked, self._most_in_flight, self._was_full)
        if serial + train.segments >= self._usage_ends:
            self._was_full, self._most_in_flight = False, 0
        if self._lost or self._written > self._sent:
            self._send(now)
        if self._flight and not self._trains:
            self._set_timer(now)

    def _notice_losses(self, before: int, now: float) -> None:
        lost = [each for each in self._dropped if each.serial < before]
        if not lost:
            return
        self._dropped = [each for each in self._dropped if each.serial >= before]
        self._flight -= sum(each.segments for each in lost)
        self._lost = sorted(self._lost + lost, key=lambda each: each.start)
        if max(each.serial for each in lost) >= self._recovered_at:
            self._recovered_at, self._recovering_to = self._serial, self._sent
            self._window.reduce()
            self._retransmit(1, now)  # at once, whatever the window

    def _timeout(self) -> float:
        return self._rtt + max(4 * self._rtt_spread, _LEAST_TIMEOUT)

    def _may_probe(self) -> bool:
        is_recovering = self._in_order < self._recovering_to
        return self._is_open and not self._has_probed and not is_recovering

    def _set_timer(self, now: float) -> None:
        wait = self._timeout() if self._is_open else _FIRST_TIMEOUT
        if self._may_probe():
            wait = min(wait, 2 * self._rtt + (_LEAST_TIMEOUT if self._flight == 1 else 0.002))
        else:
            wait = min(wait * 2 ** min(self._timeouts, 10), _LONGEST_TIMEOUT)
        due = max(max(self._sent_at, self._acked_at) + wait, now)
        self._wires.at(due, self._expire, self._serial)  # void once anything more is sent

    def _expire(self, serial: int, now: float) -> None:
        if serial != self._serial or self._is_closed:
            return
        is_probe = self._may_probe()
        self._has_probed = True
        self._timeouts += not is_probe
        self._changed[self] = None
        if not self._is_open:
            self._dropped, self._flight, self._unheard = [], 0, 0
            self._transmit(0, 0, 1, now)
            return
        self._recover(is_probe, now)

    def _recover(self, is_probe: bool, now: float) -> None:
        """Send one segment. After a probe, its acknowledgement tells of the other losses."""
        dropped, window = self._dropped, self._window
        if not dropped:  # only acknowledgements were, so anything will bring another
            self._transmit(0, 0, 1, now)
            return
        if max(each.serial for each in dropped) >= self._recovered_at and window.size > 1:
            window.reduce()
        self._recovered_at, self._recovering_to = self._serial, self._sent
        dropped.sort(key=lambda each: each.start)
        if is_probe:
            first = dropped.pop(0)
            if first.segments > 1:
                dropped.append(first.cut(1))
            self._lost.insert(0, first)
            self._flight -= 1
        else:
            window.collapse()
            self._lost = sorted(self._lost + dropped, key=lambda each: each.start)
            self._dropped, self._flight, self._unheard = [], 0, 0
        self._retransmit(1, now)
