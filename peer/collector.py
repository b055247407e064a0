"""Collects a file, one generation after another, and notices when it is being poisoned."""

import logging
from collections.abc import Collection

import numpy as np

from peer.buffer import Buffer
from peer.guard import Guard, Rejected
from subspan.coding import Encoder, Manifest, Store, Symbols, get_field
from subspan.protocol.evidence import SignedPacket, repeats
from subspan.protocol.messages import TURNED_AWAY
from subspan.protocol.refusal import Refused

log = logging.getLogger(__name__)

_GUARDS_KEPT = 8  # finished generations whose evidence is still held
_GUARDS_AHEAD = 4  # generations for which a checked peer holds check vectors in advance


class Collector:
    """Only one generation is open at a time, so memory does not grow with the file."""

    def __init__(self, manifest: Manifest, store: Store) -> None:
        self.manifest = manifest
        self.field = get_field(manifest.field)
        self.store = store
        self.generation = store.finished
        self.buffer = self._next_buffer()
        self.checked = False  # whether it keeps only packets that have passed check vectors
        self.guards: dict[int, Guard] = {}
        self.retired: dict[int, int | None] = {}  # of guards that are gone, when each purged
        self.clean_spans: dict[int, dict[str, list[int]]] = {}  # by finished generation and link
        self.pollution: str | None = None  # how the open generation is known to be polluted
        self.trouble: str | None = None  # why a decoded generation could not be stored
        self._encoders: dict[int, Encoder] = {}

    @property
    def complete(self) -> bool:
        return self.buffer is None

    @property
    def rank(self) -> int:
        return self.manifest.packets if self.buffer is None else self.buffer.rank

    @property
    def progress(self) -> int:
        """Dimensions held, over all generations."""
        open_rank = 0 if self.buffer is None else self.buffer.rank
        return self.generation * self.manifest.packets + open_rank

    def take(
        self, sender: str, sent: int, arrived: int, data: bytes, signed: SignedPacket | None = None
    ) -> bool | None:
        """Whether a packet of the open generation was new; None if it was turned away."""
        buffer, guard = self.buffer, self.guards.get(self.generation)
        if buffer is None or buffer.full:
            return None
        if guard is None:
            if self.checked:
                return None
        elif not guard.admits(data):
            guard.reject(sender, Rejected(sent, arrived, data, signed))
            return None
        new = buffer.take(sender, sent, arrived, data)
        if signed is not None and new and guard is None:
            buffer.keep_signed(signed)
        if new and buffer.rank >= self.manifest.packets:
            self.try_to_finish()
        return new

    def try_to_finish(self) -> None:
        if self.buffer is None or self.buffer.rank < self.manifest.packets:
            return
        if self.buffer.rank > self.manifest.packets:
            self.pollution = "a rank above n"
            return
        data = self.manifest.decode(self.generation, self.buffer.recoder.space)
        if data is None:
            self.pollution = "a failed hash"
            return
        try:
            self.store.append(data)
        except OSError as error:
            if self.trouble is None:
                log.error("cannot store generation %d: %s", self.generation, error)
            self.trouble = str(error)
            return
        self.trouble = None
        self.clean_spans[self.generation] = {
            sender: [min(link.sent), max(link.sent)] for sender, link in self.buffer.logs.items()
        }
        self.generation += 1
        self.buffer = self._next_buffer()
        if guard := self.guards.pop(old := self.generation - 1 - _GUARDS_KEPT, None):
            self.retired[old] = guard.purged_at

    def stamp(self, generation: int) -> int:
        """For a packet about to be signed: 0 if it is known to be clean."""
        if self.buffer is None or generation < self.generation or generation in self.guards:
            return 0
        return self.buffer.stamp

    def lacking_checks(self) -> list[int]:
        ahead = min(self.generation + _GUARDS_AHEAD, self.manifest.generations)
        return [each for each in range(self.generation, ahead) if each not in self.guards]

    def draw(self, generation: int, rng: np.random.Generator) -> bytes:
        """A uniform combination of what is held of a generation."""
        if generation == self.generation and self.buffer is not None:
            return self.buffer.recoder.draw(rng)
        encoder = self._encoders.get(generation)
        if encoder is None:
            encoder = self._encoders[generation] = self.encoder(generation)
        return encoder.draw(rng)

    def encoder(self, generation: int) -> Encoder:
        if generation >= self.generation:
            raise Refused(f"this peer does not hold generation {generation}", 409)
        return self.manifest.encoder(self.store.read(generation))

    def keep_encoders(self, wanted: Collection[int]) -> None:
        self._encoders = {index: kept for index, kept in self._encoders.items() if index in wanted}

    def cleanse(self, generation: int, checks: Symbols, slot: int) -> int | None:
        """Drop the polluted part of a generation and guard it from now on, as Buffer.purge."""
        spare = repeats(self.field.order)
        if generation in self.guards:
            self.guards[generation].renew(checks[:spare])
            return 0
        if generation < self.generation:
            return 0
        guard = Guard(self.field, checks[:spare])
        dropped: int | None = 0
        if generation == self.generation and self.buffer is not None:
            dropped = self.buffer.purge(checks, spare)
            if dropped is None:
                return None
            if dropped:
                guard.purged_at, guard.purged = slot, self.buffer.polluting(checks)
            self.buffer.signed.clear()
            self.pollution = None
        self.guards[generation] = guard
        self.try_to_finish()
        return dropped

    def alarms(self) -> dict[int, str]:
        """The generations with pollution that the controller has not dealt with."""
        alarms = {
            generation: TURNED_AWAY for generation, guard in self.guards.items() if guard.unreported
        }
        if self.pollution is not None:
            alarms[self.generation] = self.pollution
        return alarms

    def _next_buffer(self) -> Buffer | None:
        return Buffer(self.manifest) if self.generation < self.manifest.generations else None
