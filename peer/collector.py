"""Collects a file, a window of generations at a time, and notices when it is being poisoned."""

import logging
from collections.abc import Mapping
from operator import index
from typing import SupportsIndex

import numpy as np

from peer.buffer import Buffer
from peer.guard import Guard, Rejected
from peer.kept import Kept, SharedRows
from subspan.coding import DiskStore, Encoder, Manifest, Store, Subspace, Symbols, get_field
from subspan.coding.arithmetic import Source
from subspan.coding.deferred import DeferredRecoder
from subspan.coding.piece_hash import is_genuine
from subspan.protocol import limits
from subspan.protocol.evidence import SignedPacket, repeats
from subspan.protocol.messages import TURNED_AWAY
from subspan.protocol.refusal import Refused

log = logging.getLogger(__name__)

_GUARDS_KEPT = 8  # finished generations whose evidence is still held
_GUARDS_AHEAD = 3  # generations past its window for which a checked peer holds check vectors


class Collector:
    """Only `window` generations are open at a time, so memory does not grow with the file.

    From generation `unpadded_from` on, packets leave out the rows that only pad the file's end.
    """

    __slots__ = (
        "_decoded", "_last_needed", "_most_rank", "_own", "buffers", "checked", "clean_spans",
        "complete", "expected", "field", "generation", "guards", "is_source", "is_stream", "kept",
        "last", "manifest", "newest", "newly_finished", "open", "packets", "polluted", "progress",
        "rank", "retired", "shared_rows", "store", "trouble", "version", "window",
    )  # fmt: skip

    def __init__(
        self, manifest: Manifest, store: Store, window: int, unpadded_from: int, is_source: bool
    ) -> None:
        self.manifest = manifest
        self.field = get_field(manifest.field)
        self.store = store
        self.window = window
        self.generation = store.finished  # the first that is not stored
        self.newest = self.generation - 1  # the last of which anything is held
        # The generations that are known to exist, which in a stream are those published.
        self.expected = self.generation if manifest.messages else manifest.generations
        self.is_stream = bool(manifest.messages)
        self.is_source = is_source and not self.is_stream  # of a whole file
        self._own: set[int] = set()  # in a stream, the generations that it has published
        self.version = 0  # counts the changes to what is held
        self.buffers: dict[int, Buffer] = {}  # of the open generations that have had a packet
        self.checked = False  # whether it keeps only packets that have passed check vectors
        self.newly_finished: list[int] = []  # until the scheme has been told
        self.kept = Kept()
        self.shared_rows: SharedRows | None = None
        self.guards: dict[int, Guard] = {}
        self.retired: dict[int, int | None] = {}  # of guards that are gone, when each purged
        self.clean_spans: dict[int, dict[str, list[int]]] = {}  # by finished generation and link
        self.polluted: dict[int, str] = {}  # how each open generation is known to be polluted
        self.trouble: str | None = None  # why a decoded generation could not be stored
        self._decoded: dict[int, bytes] = {}  # until those before them are stored
        self.packets, self.last = manifest.packets, manifest.generations - 1
        self._last_needed = manifest.packets
        if unpadded_from <= self.last and manifest.coding == "vectors":
            self._last_needed = max(1, -(-manifest.span(self.last)[1] // manifest.payload_size))
        self._most_rank = manifest.packets + limits.EXTRA_DIMENSIONS
        self.complete = False
        self.open: list[int] = []  # the generations that take packets
        self.rank = 0  # in the first generation that it lacks
        self.progress = 0  # dimensions held, over all generations
        self._recount()

    @property
    def pollution(self) -> str | None:
        return self.polluted[min(self.polluted)] if self.polluted else None

    @property
    def caught_up(self) -> bool:
        """Whether it lacks nothing that it knows to exist."""
        return self.generation >= self.expected

    def expect(self, generation: SupportsIndex) -> None:
        """A generation exists, and so do all before it."""
        if self.expected <= (number := as_int(generation)) <= self.last:
            self.expected = number + 1

    def publishes(self, generation: SupportsIndex) -> bool:
        """Whether a generation is this peer's own, as all of a file's are its source's."""
        if self.is_source:
            return 0 <= as_int(generation) <= self.last
        return len(self._own) > 0 and as_int(generation) in self._own

    def publish(self, generation: int, data: bytes) -> None:
        assert self.is_stream, "only a stream's generations are published"
        self._own.add(generation)
        self.expect(generation)
        if not self.is_finished(generation):
            self.version += 1
            self.newest = max(self.newest, generation)
            self._finish(generation, data)

    def is_finished(self, generation: SupportsIndex) -> bool:
        if as_int(generation) < self.generation:
            return True
        return len(self._decoded) > 0 and as_int(generation) in self._decoded

    def is_open(self, generation: int) -> bool:
        """Whether it is in `open`."""
        in_window = generation < self.generation + self.window and generation <= self.last
        return in_window and not self.is_finished(generation)

    def finished_ahead(self) -> list[int]:
        return sorted(self._decoded)[: limits.WINDOW]

    def needed(self, generation: SupportsIndex) -> int:
        """The rank at which a generation can be decoded."""
        return self._last_needed if as_int(generation) == self.last else self.packets

    def held(self, generation: SupportsIndex) -> int:
        """Its rank in any generation."""
        if (buffer := self.buffers.get(as_int(generation))) is not None:
            return buffer.rank
        return self.needed(generation) if self.is_finished(generation) else 0

    def pieces(self, generation: SupportsIndex) -> Mapping[int, bytes]:
        """The pieces that are held of an unfinished generation, by their numbers."""
        return {} if (buffer := self.buffers.get(as_int(generation))) is None else buffer.pieces

    def keep_padding(self) -> None:
        """From now on the last generation has n packets like the others, as in the paper."""
        if self._last_needed != self.packets:
            self._last_needed = self.packets
            self.kept.rows.pop(self.last, None)

    def take(
        self,
        generation: int,
        sender: str,
        sent: int,
        arrived: int,
        data: bytes,
        signed: SignedPacket | None = None,
    ) -> bool | None:
        """Whether a packet of an open generation was new; None if it was turned away."""
        buffer = self.buffers.get(generation)
        guard = self.guards.get(generation) if self.guards else None
        if buffer is None:
            buffer = self.buffers[generation] = Buffer(self.manifest)
        if buffer.rank >= self._most_rank:
            return None
        if guard is None:
            if self.checked:
                self.expect(generation)  # so that it asks for check vectors
                return None
        elif not guard.admits(data):
            guard.reject(sender, Rejected(sent, arrived, data, signed))
            return None
        if not buffer.take(sender, sent, arrived, data):
            return False
        self.version += 1
        self.progress += 1
        if generation == self.generation:
            self.rank += 1
        if generation > self.newest:
            self.newest = generation
            self.expect(generation)
        if signed is not None and guard is None:
            buffer.keep_signed(signed)
        if buffer.rank >= self._last_needed:
            self._try_to_decode(generation)
        return True

    def is_forged(self, generation: int, data: bytes) -> bool:
        """By the manifest's hashes of the pieces, which it must have."""
        packet = self.field.from_wire(data, self.manifest.width)
        return not is_genuine(self.field, packet, self.manifest.piece_hashes[generation])

    def pass_over(self, generation: int, data: bytes) -> bool | None:
        """What `take` would say of a packet whose generation is not open."""
        if self.field.order not in (1 << 8, 1 << 16):  # else any bytes are symbols
            self.field.from_wire(data[: self.packets * self.field.itemsize], self.packets)
        return False if self.is_finished(generation) else None

    def store_decoded(self) -> None:
        """In order, as far as the store will take them."""
        while self.generation in self._decoded:
            try:
                self.store.append(self._decoded[self.generation])
            except OSError as error:
                if self.trouble is None:
                    log.error("cannot store generation %d: %s", self.generation, error)
                self.trouble = str(error)
                break
            self.trouble = None
            del self._decoded[self.generation]
            self.generation += 1
            if guard := self.guards.pop(old := self.generation - 1 - _GUARDS_KEPT, None):
                self.retired[old] = guard.purged_at
            if self.is_stream:
                self.clean_spans.pop(old - self.window, None)
        self._recount()

    def discard(self, generation: int) -> None:
        """Start an open generation again."""
        self.buffers.pop(generation, None)
        self.polluted.pop(generation, None)
        self.version += 1
        self._recount()

    def stamp(self, generation: int) -> int:
        """For a packet about to be signed: 0 if it is known to be clean."""
        buffer = self.buffers.get(generation)
        return 0 if buffer is None or generation in self.guards else buffer.stamp

    def lacking_checks(self) -> list[int]:
        ahead = range(self.generation, self.generation + self.window + _GUARDS_AHEAD)
        return [
            each
            for each in ahead
            if each < self.expected and each not in self.guards and each not in self._decoded
        ]

    def draw(self, generation: int, streams: list[Source]) -> list[bytes]:
        """For each stream, a uniform combination of what is held of a generation."""
        if (buffer := self.buffers.get(generation)) is not None:
            return buffer.recoder.draw_each(streams)
        return self._kept_encoder(generation).draw_each(streams)

    def source_rows(self, generation: int) -> Symbols:
        """The whole packets that a finished generation is made of."""
        kept = self._kept_encoder(generation)
        return kept.basis if isinstance(kept, Subspace) else kept.basis()

    def encoder(self, generation: int) -> Encoder:
        return self.manifest.encoder(self.read(generation))

    def read(self, generation: int) -> bytes:
        self._require(generation)
        data = self._decoded.get(generation)
        return self.store.read(generation) if data is None else data

    def kept_bytes(self, generation: int) -> bytes:
        """As `read`, for a generation that is read again and again."""
        if (data := self.kept.data.get(generation)) is None:
            data = self.read(generation)
            self.kept.add(self.kept.data, generation, data)
        return data

    def cleanse(self, generation: int, checks: Symbols, slot: int) -> int | None:
        """Drop the polluted part of a generation and guard it from now on, as Buffer.purge."""
        spare = repeats(self.field.order)
        if generation in self.guards:
            self.guards[generation].renew(checks[:spare])
            return 0
        if self.is_finished(generation):
            return 0
        guard = Guard(self.field, checks[:spare])
        dropped: int | None = 0
        if (buffer := self.buffers.get(generation)) is not None:
            dropped = buffer.purge(checks, spare)
            if dropped is None:
                return None
            if dropped:
                guard.purged_at, guard.purged = slot, buffer.polluting(checks)
                self.version += 1
                self._recount()
            buffer.signed.clear()
            self.polluted.pop(generation, None)
        self.guards[generation] = guard
        if buffer is not None:
            self._try_to_decode(generation)
        return dropped

    def alarms(self) -> dict[int, str]:
        """The generations with pollution that the controller has not dealt with."""
        alarms = {
            generation: TURNED_AWAY for generation, guard in self.guards.items() if guard.unreported
        }
        return alarms | self.polluted

    def _require(self, generation: int) -> None:
        if not self.is_finished(generation):
            raise Refused(f"this peer does not hold generation {generation}", 409)

    def _recount(self) -> None:
        self.complete = self.generation > self.last
        end = min(self.generation + self.window, self.last + 1)
        self.open = [each for each in range(self.generation, end) if each not in self._decoded]
        self.rank = self.packets if self.complete else self.held(self.generation)
        finished = self.generation + len(self._decoded)
        self.progress = finished * self.packets + sum(each.rank for each in self.buffers.values())

    def _kept_encoder(self, generation: int) -> Encoder | Subspace:
        kept = self.kept.rows.get(generation)
        if kept is None:
            self._require(generation)
            shared = {} if self.shared_rows is None else self.shared_rows
            if (kept := shared.get(generation)) is None:
                kept = shared[generation] = self.encoder(generation)
            if (needed := self.needed(generation)) < self.packets:
                kept = Subspace(self.field, self.manifest.width, kept.basis()[:needed])
            self.kept.add(self.kept.rows, generation, kept)
        return kept

    def _try_to_decode(self, generation: int) -> None:
        buffer, needed = self.buffers[generation], self.needed(generation)
        if buffer.rank < needed:
            return
        recoder, rank, data = buffer.recoder, buffer.rank, None
        deferred = isinstance(recoder, DeferredRecoder) and recoder.deferring
        if deferred and rank == needed == self.packets and self.manifest.coding == "vectors":
            assert isinstance(recoder, DeferredRecoder)
            data = self._verified(generation, recoder)
        else:
            space = buffer.space
            if needed < self.packets:  # a row of padding is a unit vector with a payload of zeros
                space = space.copy()
                space.extend(np.eye(self.packets - needed, space.width, needed, self.field.dtype))
            rank, data = space.dim, self.manifest.decode(generation, space)
        if rank > self.packets:
            self.polluted[generation] = "a rank above n"
        elif data is not None:
            self.clean_spans[generation] = buffer.log.spans()
            self._finish(generation, data)
        elif rank == self.packets:
            self.polluted[generation] = "a failed hash"

    def _finish(self, generation: int, data: bytes) -> None:
        self.buffers.pop(generation, None)
        self.polluted.pop(generation, None)
        self._decoded[generation] = data
        self.newly_finished.append(generation)
        self.store_decoded()

    def _verified(self, generation: int, recoder: DeferredRecoder) -> bytes | None:
        manifest, store = self.manifest, self.store
        if not manifest.is_verbatim(generation):
            return manifest.unpack(generation, recoder.payloads())
        data = recoder.payload_bytes()
        if isinstance(store, DiskStore) and generation == store.finished:
            return data if store.comes_next(data) else None
        return data if manifest.matches(generation, data) else None


def as_int(number: SupportsIndex) -> int:
    """A plug-in may give one of numpy's integers, which compiled code does not take for an int."""
    return number if isinstance(number, int) else index(number)
