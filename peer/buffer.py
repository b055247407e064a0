"""The generation that a peer is collecting, and what each link has added to it."""

from dataclasses import dataclass, field

import numpy as np

from subspan.coding import Manifest, Recoder, Subspace, Symbols, get_field
from subspan.coding.deferred import DeferredRecoder
from subspan.protocol import limits
from subspan.protocol.evidence import SignedPacket

_DEFER_FROM = 1024  # bytes of payload, below which reducing it costs less than avoiding that


@dataclass
class LinkLog:
    """Packets of one link, each with the slots in which it left and arrived."""

    sent: list[int] = field(default_factory=list)
    arrived: list[int] = field(default_factory=list)
    rows: list[bytes] = field(default_factory=list)

    def append(self, sent: int, arrived: int, row: bytes) -> None:
        self.sent.append(sent)
        self.arrived.append(arrived)
        self.rows.append(row)


def log_length(packets: int) -> int:
    """Past this, a link's log takes only packets that raised the peer's rank."""
    return 4 * packets + 256


def make_recoder(manifest: Manifest) -> Recoder | DeferredRecoder:
    field, n = get_field(manifest.field), manifest.packets
    if manifest.packet_size >= max(_DEFER_FROM, 4 * n * field.itemsize):
        return DeferredRecoder(field, n, manifest.width)
    return Recoder(field, manifest.width)


class Buffer:
    """A subspace of whole packets, so pollution can take its rank above n.

    A link's packets are kept as their coordinates over the buffer's basis, which is exact and
    costs no payloads.
    """

    def __init__(self, manifest: Manifest) -> None:
        self._field = get_field(manifest.field)
        self._most_rank = manifest.packets + limits.EXTRA_DIMENSIONS
        self._log_length = log_length(manifest.packets)
        self.recoder = make_recoder(manifest)
        self.uncoded: dict[
            int, bytes
        ] = {}  # source rows that came as such, if the scheme notes them
        self.logs: dict[str, LinkLog] = {}
        self.rank = 0
        self.signed: list[SignedPacket] = []  # on signed links, those that raised the rank
        self.stamp = 1  # above all of theirs

    @property
    def full(self) -> bool:
        return self.rank >= self._most_rank

    def take(self, sender: str, sent: int, arrived: int, data: bytes) -> bool:
        """Add a packet, and say whether it was new."""
        coordinates = self.recoder.absorb(data)
        rank = len(coordinates) // self._field.itemsize
        new, self.rank = rank > self.rank, rank
        log = self.logs.get(sender)
        if log is None:
            log = self.logs[sender] = LinkLog()
        if new or len(log.rows) < self._log_length:
            log.append(sent, arrived, coordinates)
        return new

    def keep_signed(self, packet: SignedPacket) -> None:
        self.signed.append(packet)
        self.stamp = max(self.stamp, packet.stamp + 1)

    def polluting(self, checks: Symbols) -> list[SignedPacket]:
        """The signed packets that each brought a new error. They explain all that went out bad."""
        if not self.signed:
            return []
        rows = self._field.from_wire(b"".join(each.data for each in self.signed), checks.shape[1])
        new = Subspace(self._field, len(checks)).extend(self._field.matmul(rows, checks.T))
        return [self.signed[index] for index in np.flatnonzero(new)]

    def coordinates(self, log: LinkLog) -> Symbols:
        """A log's packets over today's basis."""
        length = self.rank * self._field.itemsize
        padded = b"".join(row.ljust(length, b"\0") for row in log.rows)
        return np.frombuffer(padded, self._field.dtype).reshape(len(log.rows), self.rank)

    def purge(self, checks: Symbols, spare: int) -> int | None:
        """Keep what is orthogonal to the checks, and say how many dimensions went.

        Each check removes at most one dimension. Unless `spare` of them found nothing more, some
        pollution may be left; then nothing changes and the answer is None.
        """
        clean = self.recoder.space.orthogonal_to(checks)
        dropped = self.rank - clean.dim
        if dropped + spare > len(checks):
            return None
        self.recoder.space, self.rank = clean, clean.dim
        self.logs.clear()
        self.uncoded.clear()
        return dropped
