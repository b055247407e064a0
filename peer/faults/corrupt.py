"""Packets with one bit flipped. The frame's checksum catches them, unless `undetected` is set."""

from collections.abc import Set
from typing import ClassVar

from msgspec.structs import replace

from peer.faults.base import Flight, LinkFault
from subspan.plugins.registry import register


@register("corrupt")
class Corrupt(LinkFault):
    allows: ClassVar[Set[str]] = {"node", "link", "undetected"}

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        if not self.strikes():
            return [flight]
        packet = flight.packet
        data = bytearray(packet.data)
        byte, bit = divmod(int(self.rng.integers(8 * len(data))), 8)
        data[byte] ^= 1 << bit
        crc = None if self.fault.undetected else packet.crc
        return [Flight(replace(packet, data=bytes(data), crc=crc), flight.delay)]
