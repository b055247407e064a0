"""How a peer that is pushed to fetches what the pushing left out. It needs no timer.

- A starved peer asks every parent what it holds.
- A parent answers only after the packets that it had queued, so those have come or are lost.
- Each missing generation is then requested of one parent, which again answers after the packets.
- A parent that answers, and has brought nothing useful, is passed over until the next starving.
"""

from typing import Annotated

from msgspec import Meta, Struct

from peer.collector import Collector
from peer.links import Link
from subspan.protocol import limits
from subspan.protocol.frames import Items, in_parts
from subspan.protocol.settings import Slot


class Word(Struct, frozen=True, array_like=True, tag=str.lower):
    """Any notice of a scheme that pushes."""

    wants: Slot  # the first generation that its sender lacks


class Ask(Word, frozen=True):
    """Send these pieces, if any, and then `Holds`."""

    serial: Slot
    generation: Slot = 0
    numbers: Items = []


class Holds(Word, frozen=True):
    serial: Slot | None = None  # of the `Ask` that it answers
    done: Annotated[list[Slot], Meta(max_length=limits.WINDOW)] = []  # beyond `wants`


class _Parent:
    __slots__ = ("forged", "helped", "holds", "serial")

    def __init__(self) -> None:
        self.serial = 0  # of the last request
        self.holds: Holds | None = None  # its answer, while it is free for a request
        self.helped = True  # since the last request
        self.forged = False  # since its last useful packet


class Repair:
    def __init__(self, file: Collector) -> None:
        self._file = file
        self._parents: dict[Link, _Parent] = {}
        self._missing: dict[int, Link | None] = {}  # generations, and who has been asked for each
        self._starvings = 0  # since the last useful packet

    def add(self, link: Link) -> None:
        self._parents[link] = _Parent()

    def remove(self, link: Link) -> None:
        self._parents.pop(link, None)
        self._release(link)

    def poll(self, link: Link) -> None:
        parent = self._parents.get(link)
        link.tell(Ask(self._file.generation, parent.serial if parent else 0))

    def starved(self) -> None:
        """A parent that is silent may only be slow, so each is waited for twice as long."""
        self._starvings += 1
        if self._starvings.bit_count() == 1:
            self._missing.clear()
        known = [each for each in self._file.open if each < self._file.expected]
        self._missing = dict.fromkeys(known) | self._missing
        for link, parent in self._parents.items():
            parent.holds, parent.helped = None, True
            self.poll(link)

    def helped(self, link: Link) -> None:
        parent = self._parents[link]
        parent.helped, parent.forged, self._starvings = True, False, 0

    def forged(self, link: Link) -> None:
        self._parents[link].forged = True

    def distrusts(self, link: Link) -> bool:
        """A forger is the last resort, and is not banned: the wire may have been at fault."""
        return self._parents[link].forged and self._starvings < 2

    def hear(self, link: Link, holds: Holds) -> None:
        parent = self._parents.get(link)
        if parent is not None and holds.serial == parent.serial:
            parent.holds = holds
            self._release(link)

    def request(self) -> None:
        """Share the missing generations out among the parents that are free."""
        if not self._missing:
            return
        self._missing = {each: by for each, by in self._missing.items() if each in self._file.open}
        free = {
            link: parent.holds
            for link, parent in self._parents.items()
            if parent.holds and parent.helped and not self.distrusts(link)
        }
        for generation in [each for each, by in self._missing.items() if by is None]:
            able = [
                link for link, holds in free.items()
                if generation < holds.wants or generation in holds.done
            ]  # fmt: skip
            if able:
                self._ask(min(able, key=[*self._missing.values()].count), generation)

    def _ask(self, link: Link, generation: int) -> None:
        file, parent = self._file, self._parents[link]
        self._missing[generation] = link
        parent.serial, parent.holds, parent.helped = parent.serial + 1, None, False
        needed, held = file.needed(generation), file.pieces(generation)
        lacking = [number for number in range(needed) if number not in held]
        for numbers in in_parts(lacking[: needed - file.held(generation)]):
            link.tell(Ask(file.generation, parent.serial, generation, numbers))

    def _release(self, link: Link) -> None:
        self._missing = {each: None if by is link else by for each, by in self._missing.items()}
