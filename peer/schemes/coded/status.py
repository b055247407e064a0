"""The one notice of the coded schedule, and its options."""

from typing import Annotated, Final

from msgspec import Meta, Struct

from subspan.protocol import limits
from subspan.protocol.settings import Settings, Slot

DONE: Final = -1  # in place of a count: the generation is finished


class Options(Settings, frozen=True):
    spare: Annotated[float, Meta(ge=0, le=4)] | None = None  # budget above n; by default by degree
    uncoded: bool = False  # the source's first n packets are the file's own, and go on unchanged
    paper_first: bool = False  # the first generation goes as in the paper, at the links' full rate
    greet: bool = False  # a neighbour may be of a release that knows only `Want`


class Status(Struct, frozen=True, array_like=True, gc=False):
    """How far the sender is and, to a parent, what it wants and which packets have come."""

    generation: Slot  # the first that it lacks
    # From that generation on, the packets that it wants beyond those that have come.
    owed: Annotated[
        list[Annotated[int, Meta(ge=DONE, le=5 * limits.PACKETS)]], Meta(max_length=limits.WINDOW)
    ]
    quota: Annotated[int, Meta(ge=0, le=5 * limits.PACKETS)]  # of each later one in its window
    window: Annotated[int, Meta(ge=1, le=limits.WINDOW)]
    # The percentage of its share that the parent may send ahead of its own rank. Below 0 it is one
    # of a crowd, and holds each packet back by that percentage of the time between two.
    advance: Annotated[int, Meta(ge=-100, le=100)]
    heard: Slot  # the latest date on a packet or a probe of this link,
    of_that_date: Slot  # how many packets had it,
    arrived: Slot  # and how many have come in all
    is_source: bool = False
    asks: bool = False  # for a status in return
    probe: Slot = 0  # the date of the last packet sent, if it is to be accounted for now
