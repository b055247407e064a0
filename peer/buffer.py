"""The generation that a peer is collecting, and what each link has added to it."""

from typing import Final

import numpy as np

from peer.arrivals import ArrivalLog, LinkLog
from subspan.coding import Manifest, Subspace, Symbols, get_field
from subspan.coding.deferred import DeferredRecoder
from subspan.coding.subspace import with_room
from subspan.protocol import limits
from subspan.protocol.evidence import SignedPacket

_DEFER_FROM: Final = 1024  # bytes of payload, below which reducing it costs less than avoiding that
_FIRST_BYTES: Final = 2**13  # a buffer starts with room for so much


def make_recoder(manifest: Manifest) -> Subspace | DeferredRecoder:
    field, n = get_field(manifest.field), manifest.packets
    if manifest.payload_size >= max(_DEFER_FROM, 4 * n * field.itemsize):
        return DeferredRecoder(field, n, manifest.width)
    return with_room(field, manifest.width, min(n, _FIRST_BYTES // manifest.payload_size))


class Buffer:
    """A subspace of whole packets, so pollution can take its rank above n.

    A link's packets are kept as their coordinates over the buffer's basis, which is exact and
    costs no payloads.
    """

    __slots__ = (
        "_field", "_itemsize", "_packets", "log", "pieces", "rank", "recoder", "signed", "stamp",
    )  # fmt: skip

    def __init__(self, manifest: Manifest) -> None:
        self._field, self._packets = get_field(manifest.field), manifest.packets
        self._itemsize: int = self._field.itemsize
        self.recoder = make_recoder(manifest)
        self.pieces: dict[int, bytes] = {}  # by number, the packets that can go on unchanged
        self.log: ArrivalLog[str] = ArrivalLog(manifest.packets)
        self.rank = 0
        self.signed: list[SignedPacket] = []  # on signed links, those that raised the rank
        self.stamp = 1  # above all of theirs

    @property
    def space(self) -> Subspace:
        return self.recoder if isinstance(self.recoder, Subspace) else self.recoder.space

    def take(self, sender: str, sent: int, arrived: int, data: bytes) -> bool:
        """Add a packet, and say whether it was new."""
        coordinates = self.recoder.absorb(data)
        if new := len(coordinates) > self.rank * self._itemsize:
            self.rank += 1
        self.log.add(sender, sent, arrived, coordinates, new)
        return new

    def keep_signed(self, packet: SignedPacket) -> None:
        self.signed.append(packet)
        self.stamp = max(self.stamp, packet.stamp + 1)

    def polluting(self, checks: Symbols) -> list[SignedPacket]:
        """The signed packets that each brought a new error. They explain all that went out bad."""
        if not self.signed or not self.rank:  # it started again, with more errors than checks
            return list(self.signed)
        rows = self._field.from_wire(b"".join([e.data for e in self.signed]), checks.shape[1])
        new = Subspace(self._field, len(checks)).extend(self._field.matmul(rows, checks.T))
        return [self.signed[index] for index in np.flatnonzero(new)]

    def coordinates(self, log: LinkLog) -> Symbols:
        """A log's packets over today's basis."""
        length = self.rank * self._itemsize
        padded = b"".join([row.ljust(length, b"\0") for row in log.rows])
        return np.frombuffer(padded, self._field.dtype).reshape(len(log.rows), self.rank)

    def purge(self, checks: Symbols, spare: int) -> int | None:
        """Keep what is orthogonal to the checks, and say how many dimensions went.

        Each check removes at most one dimension. Unless `spare` of them found nothing more, some
        pollution may be left. Then nothing changes and the answer is None, which asks for twice as
        many checks; if there cannot be so many, the buffer is emptied.
        """
        clean = self.space.orthogonal_to(checks)
        if self.rank - clean.dim + spare > len(checks):
            if 2 * len(checks) <= limits.SKETCH_SYMBOLS:
                return None
            clean = Subspace(self._field, clean.width)
        dropped = self.rank - clean.dim
        self.recoder, self.rank, self.log = clean, clean.dim, ArrivalLog(self._packets)
        self.pieces.clear()
        return dropped
