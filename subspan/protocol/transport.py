"""What the HTTP and in-memory transports have in common: they drive the same cores."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from subspan.errors import InputError, RunError
from subspan.protocol import limits
from subspan.protocol.frames import Frame
from subspan.protocol.messages import Neighbour
from subspan.protocol.refusal import Failure, Refused
from subspan.protocol.service import Call, Conversation, Endpoint, Reply, Request, Service


class Outlet(ABC):
    """One peer's stream of frames to one neighbour."""

    __slots__ = ()

    @abstractmethod
    def write(self, frames: Sequence[Frame]) -> None:
        """Send without waiting. Frames for a neighbour that cannot be reached are lost."""

    @property
    def congested(self) -> bool:
        return False

    def dial(self) -> None:  # noqa: B027 (there may be nothing to dial)
        """Connect now, rather than for the first frame."""

    def room(self) -> int:
        """The bytes that would leave at once, or very soon."""
        return limits.LINK_BACKLOG_BYTES

    def when_there_is_room(self, wake: Callable[[], None]) -> None:
        """Call `wake` once."""
        asyncio.get_running_loop().call_soon(wake)

    def close(self) -> None:  # noqa: B027 (there may be nothing to close)
        pass


class Transport(ABC):
    def __init__(self) -> None:
        self._turns: WeakKeyDictionary[Service, asyncio.Lock] = WeakKeyDictionary()

    @abstractmethod
    async def serve(self, service: Service, address: str | None = None) -> str:
        """Make the service reachable, at a fresh address unless one is given, and return it."""

    @abstractmethod
    async def call(self, call: Call) -> Any:
        """The reply, or a Failure. It never waits past the call's deadline."""

    @abstractmethod
    def outlet(self, neighbour: Neighbour) -> Outlet: ...

    @abstractmethod
    async def close(self) -> None: ...

    async def call_all(self, calls: list[Call]) -> list[Any]:
        return [await self.call(call) for call in calls]

    async def ask(
        self, address: str, endpoint: Endpoint[Request, Reply], message: Request, token: str = ""
    ) -> Reply:
        """A call that must succeed."""
        reply: Reply | Failure = await self.call(Call(address, endpoint, message, token))
        if isinstance(reply, Failure):
            raise RunError(f"{address}{endpoint.path}: {reply.reason}")
        return reply

    async def converse(self, conversation: Conversation[Reply]) -> Reply:
        try:
            calls = next(conversation)
            while True:
                calls = conversation.send(await self.call_all(calls))
        except StopIteration as end:
            reply: Reply = end.value
            return reply

    async def handle(self, service: Service, handler: Callable[[Any], Any], message: Any) -> Any:
        """Run a handler to its reply. A service holds one conversation at a time."""
        try:
            reply = handler(message)
            if isinstance(reply, Generator):
                async with self._turns.setdefault(service, asyncio.Lock()):
                    return await self.converse(reply)
            return await reply if asyncio.iscoroutine(reply) else reply
        except InputError as error:
            raise Refused(str(error)) from None
