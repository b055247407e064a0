"""A peer's counters. They outlive a restart. It tells others only of useless packets."""

import hashlib
import struct
from collections import Counter
from typing import Final

from peer.traffic import Receipt, Traffic
from subspan.coding.checksum import crc32
from subspan.protocol.frames import Packet

_stamp: Final = struct.Struct("<QQ").pack


class Counters:
    __slots__ = (
        "_by_checksum", "_digest", "by_message", "completed", "damaged", "impaired", "links",
        "polluted", "purged", "receipts", "rejected", "sent",
    )  # fmt: skip

    def __init__(self, *, digested: bool = True, by_checksum: bool = False) -> None:
        """`by_checksum`, the digest takes a packet's CRC for its bytes, which is far quicker."""
        self.links: dict[str, Traffic] = {}
        self.completed: int | None = None
        self.by_message = False  # whether it keeps `receipts`
        self.receipts: dict[int, Receipt] = {}
        self.sent = 0
        self.damaged = 0
        self.purged = 0  # polluted dimensions that check vectors took out of its buffer
        self.polluted: Counter[str] = Counter()  # by child, if this peer is an attacker
        self.rejected: Counter[str] = Counter()  # pieces that failed their hash, by parent
        self.impaired: Counter[int] = Counter()  # packets, by the number of the fault
        self._by_checksum = by_checksum
        self._digest = hashlib.sha256() if digested else None

    @property
    def digest(self) -> str:
        """Over every packet delivered, with its link and slot. Only a testbed needs it."""
        return "" if self._digest is None else self._digest.hexdigest()

    def link(self, sender: str, port: int, slot: int) -> Traffic:
        traffic = self.links.setdefault(sender, Traffic(port, slot))
        traffic.port = port  # another, after a restart
        return traffic

    def finish(self, generation: int, slot: int) -> None:
        if self.by_message:
            self.receipts.setdefault(generation, Receipt(slot)).finished = slot

    def record(
        self, sender: str, link: Traffic, slot: int, packet: Packet, useful: bool | None
    ) -> None:
        link.last = slot
        if useful:
            link.useful += 1
        else:
            link.wasted += 1
        if self.by_message:
            if (receipt := self.receipts.get(packet.generation)) is None:
                receipt = self.receipts[packet.generation] = Receipt(slot)
            receipt.packets += 1
            receipt.wasted += not useful
        if (digest := self._digest) is not None:
            digest.update(_stamp(slot, packet.generation) + sender.encode() + b"\0")
            if self._by_checksum:
                digest.update((packet.crc or crc32(packet.data)).to_bytes(4))
            else:
                digest.update(packet.data)
