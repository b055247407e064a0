"""From a scheme's choices to the bytes of packets, and back.

Where relays recode, a packet is its coding vector and its payload, and a piece is one whose vector
is a unit vector. Elsewhere it is a piece's number and its payload.
"""

import contextlib
from collections.abc import Callable
from operator import index
from typing import Any, cast

from peer.links import Link
from peer.schemes.base import Mix, Piece, Scheme
from subspan.coding.deferred import unit_numbers
from subspan.errors import InputError

_NUMBER_BYTES = 4


class Packing:
    __slots__ = ("_file", "_header", "_numbers", "_recodes", "_scheme", "packet_bytes")

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._recodes = scheme, bool(scheme.recodes)
        self._file = file = scheme.file
        self._header = file.manifest.packets * file.field.itemsize
        self._numbers = unit_numbers(file.manifest.packets, file.field.itemsize)
        self.packet_bytes = file.manifest.width * file.field.itemsize
        if not self._recodes:
            self.packet_bytes += _NUMBER_BYTES - self._header

    def unpack(self, generation: int, data: bytes) -> tuple[int | None, bytes]:
        """A piece's number, and the packet as a coding vector and a payload."""
        if self._recodes:
            return self._numbers.get(data[: self._header]), data
        number = int.from_bytes(data[:_NUMBER_BYTES])
        return number, self._scheme.vector(generation, number).tobytes() + data[_NUMBER_BYTES:]

    def spoil(self, generation: int, data: bytes, pollute: Callable[[bytes, int], bytes]) -> bytes:
        """A packet, with the error that `pollute` adds to it. A piece keeps its number."""
        if self._recodes:
            return pollute(data, generation)
        whole = pollute(self.unpack(generation, data)[1], generation)
        return data[:_NUMBER_BYTES] + whole[self._header :]

    def checked(self, choice: Any) -> Mix | Piece:
        """What `choose` has returned, with Python's own integers."""
        kind = type(choice)
        if kind is Mix and self._recodes and type(choice[0]) is int:
            return cast(Mix, choice)
        with contextlib.suppress(TypeError):
            if isinstance(choice, Piece):
                return Piece._make(map(index, choice))
            if isinstance(choice, Mix) and self._recodes:
                return Mix._make(map(index, choice))
        raise InputError(
            f"{type(self._scheme).__name__}.choose returned {choice!r}. It may return None, a "
            "Piece, or a Mix if the class sets recodes = True. Their fields are integers"
        )

    def pack(self, links: list[Link], choices: list[Mix | Piece]) -> list[bytes]:
        """The mixes of one generation are made in one pass over it, which is much quicker."""
        first = choices[0]
        if type(first) is Mix and choices.count(first) == len(choices):
            return self._file.draw(first.generation, [link.stream for link in links])
        packets = [b""] * len(choices)
        places: dict[int, list[int]] = {}
        for place, choice in enumerate(choices):
            if isinstance(choice, Piece):
                packets[place] = self._piece(*choice)
            else:
                places.setdefault(choice.generation, []).append(place)
        for generation, own in places.items():
            drawn = self._file.draw(generation, [links[place].stream for place in own])
            for place, data in zip(own, drawn, strict=True):
                packets[place] = data
        return packets

    def _piece(self, generation: int, number: int) -> bytes:
        file = self._file
        if kept := file.pieces(generation).get(number):
            return kept
        vector = self._scheme.vector(generation, number)
        head = vector.tobytes() if self._recodes else number.to_bytes(_NUMBER_BYTES)
        row, size = self._numbers.get(vector.tobytes()), file.manifest.payload_size
        if row is not None and file.manifest.is_verbatim(generation):
            return head + memoryview(file.kept_bytes(generation))[row * size : (row + 1) * size]
        rows = file.source_rows(generation)
        return head + file.field.matmul(vector[:, : len(rows)], rows).tobytes()[self._header :]
