"""How a worker gives its peers their turns: in lock step, or each on a free clock of its own."""

import asyncio
from abc import ABC, abstractmethod

from peer.clocks import Clock, LamportClock
from peer.drivers.base import Driver
from peer.drivers.loops import tick_freely
from peer.drivers.slots import FreeClock, LockStep
from peer.service import PeerService
from subspan.plugins.errors import raise_any_failure
from subspan.protocol.frames import Frame
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.service import Conversation
from subspan.protocol.transport import Transport
from subspan.seeds import generator
from testbed.engine.agenda import Agenda
from testbed.engine.horizon import Horizon
from testbed.engine.orders import Queued, Send, Settle, WorkerConfig

Settling = list[tuple[PeerService, Conversation[None] | None]]  # each with the calls that it makes


class Turns(ABC):
    calls_unseen = False  # whether peers call the services by themselves
    in_flight = 0  # packets in the emulated network

    def __init__(self, config: WorkerConfig, transport: Transport, sent: dict[int, int]) -> None:
        """`sent` counts the frames for each worker to wait for."""
        self.config, self.transport, self.sent = config, transport, sent
        self.in_memory = isinstance(transport, MemoryTransport)

    @abstractmethod
    def clock(self) -> Clock:
        """For a new peer."""

    @abstractmethod
    def drive(self, service: PeerService) -> Driver: ...

    @abstractmethod
    def begin(self, slot: int) -> None:
        """Before the slot's faults and restarts."""

    @abstractmethod
    def send(self, order: Send) -> list[Queued]: ...

    @abstractmethod
    def settle(self, order: Settle) -> Settling: ...

    def end(self, settled: list[PeerService]) -> int | None:
        """After the calls. Returns the next slot with something to do, if it knows of one."""
        return None

    def halt(self) -> list[asyncio.Task[None]]:
        """So that the truth holds still for scoring. Returns the tasks that it has cancelled."""
        return []


class InLockStep(Turns):
    def __init__(self, config: WorkerConfig, transport: Transport, sent: dict[int, int]) -> None:
        super().__init__(config, transport, sent)
        self.drivers: dict[str, LockStep] = {}
        self.agenda = Agenda(config.peer.slot_seconds)
        self.shared = Clock()

    def clock(self) -> Clock:
        return self.shared

    def drive(self, service: PeerService) -> LockStep:
        self.drivers[service.name] = LockStep(service, self.transport, self.agenda.wake)
        return self.drivers[service.name]

    def begin(self, slot: int) -> None:
        self.shared.slot, self.shared.now = slot, slot * self.config.peer.slot_seconds

    def send(self, order: Send) -> list[Queued]:
        agenda = self.agenda
        for driver in agenda.senders() if order.slot else {}:
            self.count(driver.send())
            service = driver.service
            if (peer := service.peer) is not None and service.up:
                if peer.blocked or service.wire.holds_packets:
                    agenda.to_send[driver] = None
                agenda.set_timer(driver, order.slot)
                if peer.rewirer or peer.polluter:  # they are promised the end of every slot
                    agenda.wake(driver)
        return []

    def count(self, written: dict[str, list[Frame]]) -> None:
        """In memory a frame has come as soon as it is written, so nobody need wait for it."""
        if not self.in_memory:
            for receiver, frames in written.items():
                worker = self.config.worker_of[receiver]
                self.sent[worker] = self.sent.get(worker, 0) + len(frames)

    def settle(self, order: Settle) -> Settling:
        self.shared.now += order.elapsed * self.config.peer.slot_seconds
        if order.tell_all:
            for driver in self.drivers.values():
                self.agenda.wake(driver)
        return [(each.service, each.settle()) for each in self.agenda.settlers(self.shared.slot)]

    def end(self, settled: list[PeerService]) -> int | None:
        for service in settled:
            assert isinstance(service.driver, LockStep)
            self.agenda.set_timer(service.driver, self.shared.slot + 1)
        busy = self.agenda.to_send or self.agenda.to_settle
        return self.shared.slot + 1 if busy else self.agenda.next_timer


class Freely(Turns):
    """Over sockets each peer ticks in real time. In memory they take turns in a random order."""

    def __init__(self, config: WorkerConfig, transport: Transport, sent: dict[int, int]) -> None:
        super().__init__(config, transport, sent)
        self._drivers: list[FreeClock] = []
        self._running: list[asyncio.Task[None]] = []
        self._order = generator(config.peer.seed, "turns")
        period = None if self.in_memory else config.peer.slot_seconds
        self._horizon = Horizon(len(config.worker_of), period)

    def clock(self) -> Clock:
        return LamportClock(horizon=self._horizon.latest)

    def drive(self, service: PeerService) -> Driver:
        self._drivers.append(FreeClock(service, self.transport))
        return self._drivers[-1]

    def begin(self, slot: int) -> None:
        self._horizon.begin(slot)

    def send(self, order: Send) -> list[Queued]:
        if order.slot and self.in_memory:
            for index in self._order.permutation(len(self._drivers)):
                self._drivers[index].tick()
        elif order.slot and not self._running:
            self._running = [asyncio.create_task(tick_freely(driver)) for driver in self._drivers]
            self.calls_unseen = True
        return []

    def settle(self, order: Settle) -> Settling:
        for task in self._running:
            if task.done():
                raise_any_failure()
                task.result()
        services = [driver.service for driver in self._drivers if driver.service.up]
        for service in services:
            service.clock.now += order.elapsed * self.config.peer.slot_seconds
        return [(service, None if self._running else service.settle()) for service in services]

    def halt(self) -> list[asyncio.Task[None]]:
        running, self._running, self.calls_unseen = self._running, [], False
        for task in running:
            task.cancel()
        for driver in self._drivers:
            driver.close()
        return running
