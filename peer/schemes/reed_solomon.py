"""Reed-Solomon shards, pushed as in ethp2p (github.com/ethp2p/ethp2p, specs/003).

- A message of n packets has 2n *shards*, and any n of them give it back.
- The publisher sends shards to all its neighbours, until each says that it has enough.
- A relay forwards a shard at once, to neighbours whose bitmaps lack it. It stops after a few sends,
  but for those that it had put in the links' outboxes when the shard came.
- A bitmap cancels the sends that it makes needless.
- Each link takes the shard that has been sent least, and every peer breaks ties in its own way.
"""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from peer.links import Link
from peer.schemes.base import Arrival, Piece
from peer.schemes.push import Push
from peer.schemes.repair import Ask, Holds, Word
from subspan.coding import Symbols, get_field
from subspan.errors import InputError
from subspan.plugins.registry import register
from subspan.protocol.frames import Items, in_parts
from subspan.protocol.settings import Positive, Settings, Slot

_SHARD_BYTES = 2**14
_ALL = -1  # as a bitmap


class Shards(Word, frozen=True):
    """What has been added to the sender's bitmap."""

    generation: Slot
    numbers: Items


class Enough(Word, frozen=True):
    generation: Slot


class _Message:
    __slots__ = ("bitmaps", "news", "outboxes", "sends", "to_forward")

    def __init__(self) -> None:
        self.sends: dict[int, float] = {}  # by shard; the fraction is random, and breaks ties
        self.to_forward = 0  # a bitmap of the shards that may still be sent
        self.bitmaps: dict[Link, int] = {}  # what neighbours have, or have been sent
        self.outboxes: dict[Link, int] = {}  # what a child was promised, whatever the limit
        self.news: list[int] = []  # shards that it has not announced

    def note(self, link: Link, bitmap: int) -> None:
        self.bitmaps[link] = self.bitmaps.get(link, 0) | bitmap


@register("reed-solomon")
class ReedSolomon(Push):
    Notice = Shards | Enough | Ask | Holds

    class Options(Settings, frozen=True):
        """The values of ethp2p's own benchmarks."""

        forwards: Positive = 4
        outbox: Slot = 16
        bitmap_from: Annotated[float, Meta(ge=0, le=1)] = 0.0

    @classmethod
    def shape(cls, size: int) -> tuple[int, int]:
        """Above 2 MiB the shards grow, since GF(256) has room for no more of them."""
        return min(max(1, -(-size // _SHARD_BYTES)), 128), 256

    def start(self) -> None:
        super().start()
        self._messages: dict[int, _Message] = {}

    def shards(self, generation: int) -> int:
        """Each needs a symbol of the field to itself, so a small field gives fewer."""
        needed = self.file.needed(generation)
        return max(needed, min(2 * needed, self.file.field.order))

    def vector(self, generation: int, number: int) -> Symbols:
        if number >= self.shards(generation):
            raise InputError(f"generation {generation} has no shard {number}")
        manifest = self.file.manifest
        return _vector(manifest.field, manifest.packets, self.file.needed(generation), number)

    def unlinked(self, link: Link) -> None:
        super().unlinked(link)
        for message in self._messages.values():
            message.bitmaps.pop(link, None)
            message.outboxes.pop(link, None)

    def received(self, link: Link, packet: Arrival) -> None:
        super().received(link, packet)
        number = packet.number or 0
        if packet.useful:
            message = self._messages.setdefault(packet.generation, _Message())
            self._hold(message, number)
            message.news.append(number)
            for child in self.links.children:
                promised = message.outboxes.get(child, 0) & ~message.bitmaps.get(child, 0)
                if promised.bit_count() < self.options.outbox:
                    message.outboxes[child] = promised | 1 << number
        if packet.generation in self._messages:
            self._messages[packet.generation].note(link, 1 << number)

    def discarded(self, generation: int) -> None:
        self._messages.pop(generation, None)

    def spread(self, generation: int) -> None:
        message = self._messages.setdefault(generation, _Message())
        message.news.clear()
        if self.file.publishes(generation):
            for number in range(self.shards(generation)):
                self._hold(message, number)
        for link in self.links.parents:
            link.tell(Enough(self.file.generation, generation))

    def heard(self, link: Link, notice: Any) -> None:
        super().heard(link, notice)
        if type(notice) not in (Shards, Enough):
            return
        generation = notice.generation
        self.file.expect(generation)
        if generation in self._messages or generation in self.file.open:
            message, shards = (
                self._messages.setdefault(generation, _Message()),
                self.shards(generation),
            )
            if type(notice) is Enough:
                message.note(link, _ALL)
            else:
                message.note(link, sum({1 << each for each in notice.numbers if each < shards}))

    def update(self) -> None:
        super().update()
        for generation, message in list(self._messages.items()):
            if not self.file.is_finished(generation):
                self._announce(generation, message)
            elif not any(self._lacking(link, generation) for link in self.links.children):
                del self._messages[generation]
                self.file.kept.drop(min([generation + 1, *self._messages]))

    def ready(self, link: Link) -> bool:
        return super().ready(link) or self._oldest(link) is not None

    def choose(self, link: Link) -> Piece | None:
        if (piece := super().choose(link)) is not None:
            return piece
        if (generation := self._oldest(link)) is None:
            return None
        message, lacking = self._messages[generation], self._lacking(link, generation)
        sends = message.sends
        number = min((each for each in sends if lacking >> each & 1), key=sends.__getitem__)
        sends[number] += 1
        message.note(link, 1 << number)
        if sends[number] >= self.options.forwards and not self.file.publishes(generation):
            message.to_forward &= ~(1 << number)
        return Piece(generation, number)

    def _hold(self, message: _Message, number: int) -> None:
        message.sends[number] = self.rng.random()
        message.to_forward |= 1 << number

    def _lacking(self, link: Link, generation: int) -> int:
        """A bitmap of the shards that are for this child."""
        message = self._messages[generation]
        offered = message.to_forward | message.outboxes.get(link, 0)
        return offered & ~message.bitmaps.get(link, 0) if generation >= link.wants else 0

    def _oldest(self, link: Link) -> int | None:
        oldest = min((each for each in self._messages if self._lacking(link, each)), default=None)
        return oldest if oldest is not None and self.has_room_for(link, oldest) else None

    def _announce(self, generation: int, message: _Message) -> None:
        enough_to_tell = self.options.bitmap_from * self.shards(generation)
        if message.news and len(message.sends) >= enough_to_tell:
            for link in self.links.parents:
                for numbers in in_parts(message.news):
                    link.tell(Shards(self.file.generation, generation, numbers))
            message.news = []


@lru_cache(maxsize=1024)
def _vector(order: int, packets: int, needed: int, number: int) -> Symbols:
    """The message's own packets, and then the rows of a Cauchy matrix."""
    field = get_field(order)
    vector = np.zeros((1, packets), field.dtype)
    if number < needed:
        vector[0, number] = 1
    else:
        vector[0, :needed] = field.reciprocal(field.subtract([number] * needed, range(needed)))
    vector.setflags(write=False)
    return vector
