"""What the observer and the agents say to each other."""

from typing import Annotated, Literal

from msgspec import Meta

from subspan.protocol.access import Access
from subspan.protocol.limits import LARGE_BODY_BYTES
from subspan.protocol.messages import Address, Empty, Message, Token
from subspan.protocol.service import Endpoint
from subspan.protocol.settings import Slot
from testbed.engine.backend import ProcessSpec

Role = Literal["registrar", "controller", "source", "peer"]

PORT = 7000
HELLO_SECONDS = 0.5
CHUNK = 2**22


class Hello(Message, frozen=True):
    """Said again and again, as the address changes when a container is connected anew."""

    role: Role
    token: Token  # opens this agent's routes, and tells it from the others
    address: Address
    service_port: Annotated[int, Meta(ge=1, lt=2**16)]


class HelloReply(Message, frozen=True):
    state: Literal["stay", "over", "leave"]


class Die(Message, frozen=True):
    after: float = 0.0  # seconds for which the process first stands still


class Piece(Message, frozen=True):
    offset: Slot
    data: bytes


class Copy(Message, frozen=True):
    path: str
    offset: Slot


HELLO = Endpoint("/v1/hello", Hello, HelloReply, Access.INVITED, seconds=5.0)
BEGIN = Endpoint("/v1/begin", ProcessSpec, Empty, body_limit=16 * LARGE_BODY_BYTES, seconds=600.0)
END = Endpoint("/v1/end", Empty, Empty)
DIE = Endpoint("/v1/die", Die, Empty, seconds=2.0)
WRITE = Endpoint("/v1/content", Piece, Empty, body_limit=2 * CHUNK, seconds=60.0)
READ = Endpoint("/v1/copy", Copy, Piece, seconds=60.0)
