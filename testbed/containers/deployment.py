"""A run's services in containers that are already there."""

import asyncio
from pathlib import Path
from typing import Any

from subspan.errors import RunError
from subspan.protocol.http import HttpTransport
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure
from testbed.containers import calls
from testbed.containers.roster import Container, Roster
from testbed.running.child import Birth
from testbed.running.crew import SERVICES
from testbed.running.deployment import Deployment


class InContainers(Deployment):
    """Worker 0 is the source's container, and the next ones are the peers'."""

    def __init__(self, roster: Roster, peers: int, deadline: float) -> None:
        self.transport = HttpTransport()
        self.workers = [roster.with_role("source")[0], *roster.with_role("peer")[:peers]]
        self._deadline = deadline
        self._containers = {name: roster.with_role(name)[0] for name in SERVICES}
        self._containers |= {f"worker-{index}": each for index, each in enumerate(self.workers)}
        self._blows: list[asyncio.Task[Any]] = []

    def reserve(self, name: str) -> str:
        return self._containers[name].service_address

    async def start(self, name: str, birth: Birth) -> str:
        await self._ask(self._containers[name], calls.BEGIN, birth)
        return self.reserve(name)

    async def kill(self, name: str) -> None:
        """A service's container stays, so that the service can start in it again."""
        container = self._containers[name]
        if name in SERVICES:
            await self.transport.call(container.call(calls.END, Empty()))
        elif not container.dismissed:
            container.dismissed = True
            await self.transport.call(container.call(calls.DIE, calls.Blow()))

    def stop(self, name: str) -> None:
        blow = self._containers[name].call(calls.DIE, calls.Blow(after=self._deadline + 5))
        self._blows.append(asyncio.create_task(self.transport.call(blow)))

    async def close(self) -> None:
        await asyncio.gather(*self._blows)
        await super().close()

    async def send_content(self, path: Path) -> None:
        """Over the network, so that only the observer needs any of the host's files."""
        with path.open("rb") as file:
            offset = 0
            while (data := file.read(calls.CHUNK)) or not offset:
                await self._ask(self.workers[0], calls.WRITE, calls.Piece(offset, data))
                offset += calls.CHUNK

    async def fetch_copy(self, worker: int, remote: str, path: Path) -> None:
        with path.open("wb") as file:
            while True:
                piece = await self._ask(
                    self.workers[worker], calls.READ, calls.Copy(remote, file.tell())
                )
                if not file.write(piece.data):
                    return

    async def _ask(self, container: Container, endpoint: Any, message: Any) -> Any:
        reply = await self.transport.call(container.call(endpoint, message))
        if isinstance(reply, Failure):
            raise RunError(f"the container {container.name} failed: {reply.reason}")
        return reply
