"""What all the files of one log must agree on."""

from controller.inference.reading.header import Header, merge
from controller.inference.reading.keys import Keys
from controller.inference.reading.records import Record, whole
from controller.inference.reading.times import Clock
from controller.inference.reading.vectors import Spelling
from subspan.coding import Field
from subspan.errors import InputError


class Rules:
    """`header` has the user's word over the `written` one. The first packet settles the rest."""

    def __init__(self, header: Header, written: Header | None, symbols: Field) -> None:
        self.header, self._written, self.field = header, written, symbols
        self.keys = Keys(header.packet_keys, header.format)
        self.clock = Clock(header.time_unit)
        self.width = header.width or header.packets
        self.timed: bool | None = None
        self.has_sent = False
        named = header.source if isinstance(header.source, dict) else {}
        self._generations = {whole(name): name for name in named}

    def check_repeated(self, header: Header) -> None:
        """Files that were joined end to end repeat the header."""
        if self.header.format == 1:
            raise InputError("not a packet, which has a node, a port and a vector")
        try:
            if self._written is not None and merge(self._written, header) == self._written:
                return
        except InputError:
            pass
        raise InputError("this header differs from the one at the top of the log")

    def generation(self, written: str | int | float | None) -> str | None:
        """One name for 0, "0" and 0.0."""
        sources = self.header.source
        if written is None:
            if isinstance(sources, dict) and len(sources) != 1:
                raise InputError(
                    "the packet names no generation, and the header does not name just one"
                )
            return next(iter(sources)) if isinstance(sources, dict) else None
        if isinstance(sources, dict) and written in sources:
            return str(written)
        if (key := whole(written)) not in self._generations:
            if isinstance(sources, dict):
                raise InputError(f"no source is stated for generation {key}")
            self._generations[key] = str(key)
        return self._generations[key]

    def stamp(self, record: Record, unit: str | None) -> int:
        if self.timed is None:
            self.timed = record.time is not None
        if self.timed and record.time is not None:
            return self.clock.read(record.time, unit)
        if not self.timed and record.slot is not None:
            return record.slot
        if record.time is not None or record.slot is not None:
            raise InputError("some packets have a time and some a slot")
        if self.header.format == 1:
            raise InputError('a packet needs a slot (times need "format": 2)')
        raise InputError("a packet needs a time or a slot: name your key with --key time=NAME")

    def symbols(self, written: list[int] | str, spelling: Spelling) -> list[int]:
        order, width = self.field.order, self.width
        vector = spelling.symbols(written, width) if isinstance(written, str) else written
        if width is None and vector:
            width = self.width = len(vector)
        if len(vector) != width:
            hint = ' (whole packets need "width" in the header)' * (len(vector) > (width or 0))
            raise InputError(f"the vector has {len(vector)} symbols, not {width or 'one'}{hint}")
        for extreme in min(vector), max(vector):
            if not 0 <= extreme < order:
                raise InputError(f"{extreme} is no symbol of {self.field}: 0 to {order - 1} are")
        return vector
