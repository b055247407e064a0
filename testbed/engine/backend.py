"""All that the engine asks of the place where a run's services live.

A run has a `registrar`, a `controller`, and workers (`worker-0` and so on) that hold the peers.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence, Set
from pathlib import Path
from typing import Any

from msgspec import Struct

from subspan.plugins.loading import Plugin
from subspan.protocol.service import Call

SERVICES = ("controller", "registrar")  # in the order of their ticks: sanctions, then new links


class ProcessSpec(Struct, frozen=True):
    role: str
    config: bytes
    plugins: list[Plugin]
    token: str = ""
    address: str | None = None


class Backend(ABC):
    has_processes = True  # so they can be killed, and a free clock runs in real time
    away: Set[str] = frozenset()  # workers that do not answer, and may again

    @abstractmethod
    def place(self, nodes: Sequence[str], source: str) -> dict[str, int]:
        """The number of each node's worker."""

    @abstractmethod
    def reserve(self, name: str) -> str:
        """An address that stays a service's own, through its restarts."""

    @abstractmethod
    async def start(self, name: str, spec: ProcessSpec) -> str:
        """Start a service or a worker, and return its address once it answers."""

    @abstractmethod
    async def call(self, name: str, call: Call, *, may_be_away: bool) -> Any:
        """The reply, or a Failure."""

    async def call_each(self, calls: dict[str, Call], *, may_be_away: bool) -> list[Any]:
        """All at once, to the processes that they are listed under."""
        calling = [self.call(name, call, may_be_away=may_be_away) for name, call in calls.items()]
        return [await calling[0]] if len(calling) == 1 else await asyncio.gather(*calling)

    @abstractmethod
    async def kill(self, name: str) -> None:
        """End it at once. Raises RunError if it had crashed, which is no fault of the scenario."""

    def stop(self, name: str) -> None:
        """Make a process stand still without ending."""
        raise NotImplementedError

    def label(self, name: str) -> str:
        """What the user knows it as."""
        return name

    async def send_file(self, path: Path, workers: Collection[int]) -> None:  # noqa: B027
        """Make the file readable at those workers. Most backends share a disk with them."""

    async def fetch_file(self, worker: int, path: str, scratch: Path) -> Path:
        """Where a worker's file can be read here."""
        return Path(path)

    @abstractmethod
    async def close(self) -> None: ...


def worker_name(index: int) -> str:
    return f"worker-{index}"
