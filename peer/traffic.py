"""What a peer's counters say of one link, and of one message."""

from msgspec import Struct


class Traffic(Struct, gc=False):
    """What one incoming link delivered."""

    port: int
    first: int
    last: int = 0
    useful: int = 0
    wasted: int = 0


class Receipt(Struct, gc=False, array_like=True):
    """How one generation of a stream reached a peer."""

    first: int  # the slot of its first packet
    finished: int | None = None
    packets: int = 0
    wasted: int = 0
