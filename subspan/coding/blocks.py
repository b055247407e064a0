"""One generation's bytes as a block of symbols, with a row for each packet."""

import hashlib

import numpy as np

from subspan.coding.arithmetic import Symbols
from subspan.coding.field import Field


class Layout:
    """Each packet's bytes are cut, lowest bit first, into symbols of floor(log2 q) bits."""

    def __init__(self, field: Field, packets: int, packet_size: int) -> None:
        self.field, self.packets, self.packet_size = field, packets, packet_size
        self.bits = field.order.bit_length() - 1
        self.symbols = -(-8 * packet_size // self.bits)

    def to_block(self, data: bytes) -> Symbols:
        """The block for at most a generation of bytes, padded with zeros."""
        padded = bytes(data).ljust(self.packets * self.packet_size, b"\0")
        rows = np.frombuffer(padded, np.uint8).reshape(self.packets, self.packet_size)
        size, stored_bits = self.symbols * self.field.itemsize, 8 * self.field.itemsize
        if self.bits == stored_bits:
            return _widen(rows, size).view(self.field.dtype)
        block = np.empty((self.packets, size), np.uint8)
        for row, out in zip(rows, block, strict=True):
            bits = np.unpackbits(row, count=self.symbols * self.bits, bitorder="little")
            out[:] = np.packbits(
                _widen(bits.reshape(-1, self.bits), stored_bits), bitorder="little"
            )
        return block.view(self.field.dtype)

    def to_bytes(self, block: Symbols) -> bytes:
        """The inverse of `to_block`, padding included."""
        rows, stored_bits = np.ascontiguousarray(block).view(np.uint8), 8 * self.field.itemsize
        if self.bits == stored_bits:
            return rows[:, : self.packet_size].tobytes()
        packets = []
        for row in rows:
            bits = np.unpackbits(row, bitorder="little").reshape(-1, stored_bits)[:, : self.bits]
            packets.append(np.packbits(bits, bitorder="little")[: self.packet_size].tobytes())
        return b"".join(packets)


def digest(block: Symbols) -> bytes:
    return hashlib.sha256(np.ascontiguousarray(block).data).digest()


def _widen(rows: Symbols, width: int) -> Symbols:
    missing = width - rows.shape[1]
    return np.pad(rows, ((0, 0), (0, missing))) if missing else rows
