"""What the core asks of a scheme. The core signs, counts and collects; a scheme only chooses."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from peer.collector import Collector
from peer.config import PeerConfig
from peer.links import Link, Links
from subspan.coding import Symbols
from subspan.errors import InputError
from subspan.plugins import registry
from subspan.seeds import generator

SCHEMES: dict[str, "type[Scheme]"] = registry.SCHEMES


class Mix(NamedTuple):
    """A fresh, uniform combination of all that the peer holds of a generation."""

    generation: int


mix_of = lru_cache(maxsize=256)(Mix)  # making a named tuple takes longer than finding one


class Piece(NamedTuple):
    """A packet that travels unchanged: one that the peer holds, or can make from the whole."""

    generation: int
    number: int


class Arrival(NamedTuple):
    generation: int
    number: int | None  # if it is a piece
    useful: bool  # whether it raised the peer's rank
    date: int  # its sender's `date` when it left


class Scheme(registry.Extension, ABC):
    """One peer's choices. Every method but `choose` is optional.

    Events come in batches. After each batch, and when its timer is due, `update` is called, and
    then `choose` for each link that has room.
    """

    registry = SCHEMES
    recodes: ClassVar[bool] = False  # whether it sends a `Mix`, so packets carry coding vectors
    Notice: ClassVar[Any] = None  # the type of its own notices: a msgspec Struct, or a union

    def __init__(self, config: PeerConfig, file: Collector, links: Links) -> None:
        self.options = self.read_options(config.options, "content")
        self.name = config.name
        self.file = file
        self.links = links
        self.is_source = config.manifest is not None
        self.timer = math.inf
        self.waiting = False  # the first generation must not be sent yet; see `peer/waiting.py`
        self._config = config

    @classmethod
    def shape(cls, size: int) -> tuple[int, int] | None:
        """The n and the field that suit a message of so many bytes, if not the usual ones."""
        return None

    @cached_property
    def rng(self) -> np.random.Generator:
        return generator(self._config.seed, "scheme", self.name, self._config.since)

    @property
    def now(self) -> float:
        """In seconds."""
        return self.links.clock.now

    @property
    def date(self) -> int:
        """What is written on packets. It never falls, but need not keep pace with `now`."""
        return self.links.clock.slot

    @property
    def restarted(self) -> bool:
        """Whether its neighbours may remember an earlier life of this peer."""
        return bool(self._config.since)

    @property
    def slot_seconds(self) -> float:
        """The unit of the scenario's settings that count slots."""
        return self._config.slot_seconds

    def wake_at(self, time: float) -> None:
        """Have `update` called by then. Each call of `update` clears the timer."""
        if time < self.timer:
            self.timer = time

    def start(self) -> None:
        """Before any other event."""

    def linked(self, link: Link) -> None:
        """There is a new neighbour."""

    def unlinked(self, link: Link) -> None:
        """A neighbour is gone."""

    def received(self, link: Link, packet: Arrival) -> None:
        """A parent's packet has been added to `file`."""

    def rejected(self, link: Link, piece: Piece) -> None:
        """A parent's piece has failed its hash, and was thrown away."""

    def heard(self, link: Link, notice: Any) -> None:
        """A neighbour's notice."""

    def finished(self, generation: int) -> None:
        """A generation is decoded and has passed its hash, or this peer has published it."""

    def discarded(self, generation: int) -> None:
        """Polluted packets of a generation have been thrown away, and perhaps all of it."""

    def starved(self) -> None:
        """Nothing has come for a while, perhaps because notices were lost."""

    def update(self) -> None:
        """The time to send notices, and to set the timer."""

    def ready(self, link: Link) -> bool:
        """False if there is surely nothing for a child. A slow link earns room only while True."""
        return True

    def ready_links(self) -> list[Link]:
        """The children that are `ready`, for a scheme that knows a quicker way to find them."""
        return [link for link in self.links.children if self.ready(link)]

    @abstractmethod
    def choose(self, link: Link) -> Mix | Piece | None:
        """The packet that a child's link is to carry now, or None if there is nothing to send."""

    def vector(self, generation: int, number: int) -> Symbols:
        """A piece's coding vector, as one row. By default the pieces are the file's own."""
        if number >= self.file.needed(generation):
            raise InputError(f"generation {generation} has no piece {number}")
        vector = np.zeros((1, self.file.manifest.packets), self.file.field.dtype)
        vector[0, number] = 1
        return vector
