"""How a worker knows that a slot's frames have all come in through its peers' sockets."""

import asyncio
from collections.abc import Mapping


class Tally:
    """Counts are since the start of the run, by the worker at the other end."""

    def __init__(self, worker_of: Mapping[str, int], deadline: float) -> None:
        self.sent: dict[int, int] = {}
        self._worker_of = worker_of
        self._deadline = deadline
        self._received = dict.fromkeys(worker_of.values(), 0)
        self._expected: Mapping[int, int] = {}
        self._all_in: asyncio.Event | None = None

    def receive(self, sender: str, frames: int) -> None:
        worker = self._worker_of.get(sender)
        if worker is not None:
            received = self._received[worker] = self._received[worker] + frames
            if (
                self._all_in is not None
                and received >= self._expected.get(worker, 0)
                and not self._short()
            ):
                self._all_in.set()

    async def wait_for(self, expected: Mapping[int, int]) -> list[int]:
        """Returns the workers whose frames never came."""
        self._expected, before = expected, -1
        while self._short() and before != sum(self._received.values()):
            before = sum(self._received.values())
            self._all_in = asyncio.Event()
            try:
                async with asyncio.timeout(self._deadline):
                    await self._all_in.wait()
            except TimeoutError:
                continue  # go on waiting only if frames are still coming
        self._all_in = None
        return self._short()

    def _short(self) -> list[int]:
        return [worker for worker, due in self._expected.items() if self._received[worker] < due]
