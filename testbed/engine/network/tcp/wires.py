"""Trains of IP packets on their way through drop-tail queues, in the order of time.

A train is a few packets of one connection that travel back to back, and it costs one event where
each of them would. It takes its turn in a queue when its head arrives, and its tail never leaves
before it has arrived. A train crosses the upload and the cables, then the whole latency, and then
the download.
"""

import itertools
import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, Protocol

from subspan.protocol.limits import SEGMENT_BYTES

HEADER_BYTES = 52  # IPv4, TCP and its timestamps
PACKET_BYTES = SEGMENT_BYTES + HEADER_BYTES

_SLACK = 1 / 32  # of the latency: a wait shorter than this gets no event of its own

# A route's steps (a queue's number, and its seconds for a byte), latency, jitter and loss
Layout = tuple[tuple[tuple[int, float] | None, ...], float, float, float]


class Queue:
    __slots__ = ("free_at", "seconds_a_byte")

    def __init__(self, seconds_a_byte: float) -> None:
        self.seconds_a_byte = seconds_a_byte
        self.free_at = -math.inf


class Route:
    """From one host to another. Among its `steps`, None stands for the distance."""

    __slots__ = ("jitter", "latency", "loss", "packet_time", "received", "sent", "slack", "steps")

    def __init__(
        self, steps: tuple[Queue | None, ...], latency: float, jitter: float, loss: float
    ) -> None:
        self.steps = steps
        self.latency, self.jitter, self.loss = latency, jitter, loss
        self.slack = latency * _SLACK
        slowest = max([each.seconds_a_byte for each in steps if each], default=0.0)
        self.packet_time = PACKET_BYTES * slowest
        self.sent = self.received = 0  # bytes


class Ends(Protocol):
    def take_data(self, train: "Train", now: float) -> None: ...

    def take_ack(self, train: "Train", now: float) -> None: ...

    def dropped(self, train: "Train", now: float) -> None: ...

    def split(self) -> None:
        """One of its trains has become two."""


class Train:
    """Bytes `start` to `end` of a stream, and on the way back their acknowledgements."""

    __slots__ = (
        "end",
        "ends",
        "head",
        "is_ack",
        "packets",
        "route",
        "segments",
        "sent_at",
        "serial",
        "size",
        "start",
        "step",
        "tail",
    )

    def __init__(
        self, ends: Ends, route: Route, start: int, end: int, segments: int, serial: int, now: float
    ) -> None:
        self.ends, self.route = ends, route
        self.start, self.end = start, end
        self.segments = self.packets = segments
        self.serial = serial  # how many segments its connection had sent before
        self.size = end - start + segments * HEADER_BYTES
        self.sent_at = self.head = self.tail = now
        self.step = 0
        self.is_ack = False

    def cut(self, count: int) -> "Train":
        """Keep the first `count` segments, and return the others."""
        middle, others = self.start + count * SEGMENT_BYTES, self.segments - count
        rest = Train(
            self.ends, self.route, middle, self.end, others, self.serial + count, self.sent_at
        )
        spacing = (self.tail - self.head) / (self.segments - 1)
        rest.head, rest.tail, rest.step = self.head + count * spacing, self.tail, self.step
        self.end, self.tail = middle, rest.head - spacing
        self.segments = self.packets = count
        self.size -= rest.size
        return rest


class Wires:
    def __init__(
        self, lay: Callable[[str, str], Layout], random: Callable[[], float], longest_wait: float
    ) -> None:
        self._lay, self._random, self._longest_wait = lay, random, longest_wait
        self._queues: dict[int, Queue] = {}
        self.routes: dict[tuple[str, str], Route] = {}
        self._events: list[tuple[float, int, Callable[[Any, float], None], Any]] = []
        self._order = itertools.count()
        self._carry = self.carry

    def route(self, sender: str, receiver: str) -> Route:
        if (route := self.routes.get((sender, receiver))) is None:
            steps, *rest = self._lay(sender, receiver)
            queues = (each and self._queues.setdefault(each[0], Queue(each[1])) for each in steps)
            route = self.routes[sender, receiver] = Route(tuple(queues), *rest)
        return route

    def at(self, time: float, action: Callable[[Any, float], None], subject: object) -> None:
        heappush(self._events, (time, next(self._order), action, subject))

    def next_time(self) -> float | None:
        return self._events[0][0] if self._events else None

    def run_until(self, time: float) -> None:
        events = self._events
        while events and events[0][0] <= time:
            now, _, action, subject = heappop(events)
            action(subject, now)

    def carry(self, train: Train, now: float) -> None:
        """Take a train as far as it gets without waiting."""
        route, step, head = train.route, train.step, train.head
        soon = now + route.slack
        for queue in route.steps[step:]:
            if queue is None:
                route.sent += train.size
                delay = route.latency
                if route.jitter:
                    delay += route.jitter * self._random()
                train.tail += delay
                # The last acknowledgement is the one to wait for: it says all that the others do.
                train.head = train.tail if train.is_ack else head + delay
                train.step = step + 1
                if not route.loss or self._survives(train, now):
                    heappush(self._events, (train.head, next(self._order), self._carry, train))
                return
            if head > soon and step:
                break
            start = queue.free_at if queue.free_at > now else now
            work = train.size * queue.seconds_a_byte
            if start + work > now + self._longest_wait:
                if not self._admit(train, now, start - now, work):
                    return
                work = train.size * queue.seconds_a_byte
            queue.free_at = end = start + work
            each = work / train.packets
            train.head = head = (start if start > head else head) + each
            tail = train.tail + each
            train.tail = end if end > tail else tail
            step += 1
        if head > soon:
            train.step = step
            heappush(self._events, (head, next(self._order), self._carry, train))
            return
        route.received += train.size
        if train.is_ack:
            train.ends.take_ack(train, now)
        else:
            train.ends.take_data(train, now)

    def _admit(self, train: Train, now: float, wait: float, work: float) -> bool:
        """Drop the packets that would wait too long. True if any is left."""
        if wait > self._longest_wait:
            train.ends.dropped(train, now)
            return False
        if not train.is_ack and train.packets > 1:
            more_each = work / train.packets - (train.tail - train.head) / (train.packets - 1)
            if more_each * (train.packets - 1) > self._longest_wait - wait:
                self._drop(train.cut(int((self._longest_wait - wait) / more_each) + 1), now)
        return True

    def _survives(self, train: Train, now: float) -> bool:
        """Lose each packet by chance. What follows a lost segment goes on as a train of its own."""
        loss, random = train.route.loss, self._random
        lost = [index for index in range(train.packets) if random() < loss]
        if len(lost) == train.packets and train.is_ack:
            train.ends.dropped(train, now)
            return False
        for index in () if train.is_ack else reversed(lost):
            if index + 1 < train.segments:
                train.ends.split()
                rest = train.cut(index + 1)
                self.at(rest.head, self._carry, rest)
            if index == 0:
                train.ends.dropped(train, now)
                return False
            self._drop(train.cut(index), now)
        return True

    def _drop(self, part: Train, now: float) -> None:
        part.ends.split()
        part.ends.dropped(part, now)
