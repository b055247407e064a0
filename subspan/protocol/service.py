"""The shape of a service's core: messages in, messages out, and no sockets.

A handler returns its reply. One that must first ask others is a generator: it yields a list of
calls, is sent their replies in the same order, and returns its own. A transport drives it.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec

from subspan.protocol import limits
from subspan.protocol.access import ANONYMOUS, Access, Gate
from subspan.protocol.frames import Frame
from subspan.protocol.refusal import Failure, Refused

Request = TypeVar("Request")
Reply = TypeVar("Reply")


@dataclass(frozen=True, eq=False)
class Endpoint(Generic[Request, Reply]):
    path: str
    request: type[Request]
    reply: type[Reply]
    access: Access = Access.OPERATOR
    body_limit: int = limits.BODY_BYTES
    seconds: float = limits.CALL_SECONDS

    def read_request(self, body: bytes, caller: str, *, json: bool = False) -> Request:
        try:
            if json:
                message = msgspec.json.decode(body or b"{}", type=self.request)
            else:
                message = msgspec.msgpack.decode(body, type=self.request)
        except RecursionError:
            raise Refused("the message is nested too deeply") from None
        except (ValueError, OverflowError) as error:
            raise Refused(f"not a {self.request.__name__} message: {error}") from None
        if caller != ANONYMOUS and getattr(message, "name", caller) != caller:
            raise Refused("a peer may speak only as itself", 403)
        return message

    def read_reply(self, body: bytes) -> Reply | Failure:
        try:
            return msgspec.msgpack.decode(body, type=self.reply)
        except (ValueError, OverflowError, RecursionError) as error:
            return Failure("garbled", f"not a {self.reply.__name__} message: {error}")


@dataclass(frozen=True)
class Call:
    address: str
    endpoint: Endpoint[Any, Any]
    message: Any
    token: str = ""
    seconds: float | None = None  # in place of the endpoint's deadline


Conversation = Generator[list[Call], list[Any], Reply]
Handlers = Mapping[Endpoint[Any, Any], Callable[[Any], Any]]


class Service:
    """What a transport needs of a core."""

    role = "service"
    gate = Gate()
    up = True  # a service that is down hangs up on every call
    frame_limit = limits.FRAME_OVERHEAD

    def handlers(self) -> Handlers:
        return {}

    def status(self) -> dict[str, Any]:
        """What anybody may read. Its numbers are the service's metrics too."""
        return {}

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        raise Refused(f"a {self.role} takes no packets", 404)
