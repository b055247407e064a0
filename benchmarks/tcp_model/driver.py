"""Drives a model of the network with no peers: senders write frames whenever they have room."""

import itertools
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

from subspan.scenario.network import resolve
from subspan.scenario.reading import load_scenario
from testbed.engine.network.deliveries import NEVER
from testbed.engine.network.model import make_model
from testbed.engine.orders import Queued

Link = tuple[str, str]


class Driver:
    def __init__(self, graph: str, frame: int, seed: int = 1, **network: Any) -> None:
        scenario = {
            "seed": seed,
            "topology": {"graph": graph},
            "network": {"model": "tcp"} | network,
        }
        resolved = resolve(load_scenario(scenario))
        assert resolved.paths is not None
        self.topology, self.paths = resolved.topology, resolved.paths
        self.model = make_model(self.paths, defaultdict(int), seed, frame, 1000)
        self.slot = self.played = 0
        self.lost: list[object] = []
        self._frame = frame
        self._ids = itertools.count()
        self._room: dict[Link, int] = defaultdict(lambda: 1)
        self._waiting: dict[Link, deque[tuple[object, int]]] = defaultdict(deque)
        self._ready: dict[Link, None] = {}
        self._written: list[Queued] = []
        self._flying: dict[int, tuple[Link, object]] = {}

    @property
    def seconds(self) -> float:
        return self.slot * self.paths.tick

    def dial(self, link: Link) -> None:
        self._written.append(Queued(next(self._ids), *link, 0, False))

    def send(self, link: Link, label: object = None, size: int | None = None) -> None:
        """A packet, which waits for room."""
        self._waiting[link].append((label, size or self._frame))
        self._ready[link] = None

    def notify(self, link: Link, label: object, size: int) -> None:
        self._write(link, label, size, is_packet=False)

    def arrivals(self, until: float | None = None) -> Iterator[tuple[Link, object]]:
        """Play until the network is still, or up to a time. What is sent meanwhile goes too."""
        last = NEVER - 1 if until is None else round(until / self.paths.tick)
        while (
            slot := self.slot + 1 if self._ready or self._written else self.model.next_event()
        ) <= last:
            self.slot, self.played = slot, self.played + 1
            arrived = []
            for traffic in self.model.begin(slot).values():
                for sender, receiver, room in traffic.room:
                    self._room[sender, receiver] = room
                    self._ready[sender, receiver] = None
                arrived += map(self._flying.pop, traffic.arrive)
                self.lost += [self._flying.pop(each)[1] for each in traffic.lose]
            self._fill()
            self.model.finish(slot, self._written)
            self._written = []
            yield from arrived
        if until is not None:
            self.slot = last

    def _fill(self) -> None:
        for link in self._ready:
            waiting = self._waiting[link]
            while waiting and self._room[link] > 0:
                self._room[link] -= 1
                self._write(link, *waiting.popleft(), is_packet=True)
        self._ready.clear()

    def _write(self, link: Link, label: object, size: int, is_packet: bool) -> None:
        self._written.append(frame := Queued(next(self._ids), *link, size, is_packet))
        self._flying[frame.id] = link, label
