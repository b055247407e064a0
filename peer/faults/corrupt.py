"""Packets with one bit flipped. The frame's checksum catches them, unless `undetected` is set."""

from collections.abc import Set
from typing import ClassVar

from peer.faults.base import Flight, LinkFault
from subspan.protocol.frames import Packet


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
        return [Flight(Packet(bytes(data), packet.generation, packet.slot, crc), flight.delay)]
