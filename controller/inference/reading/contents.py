"""The packets of one file, and what else it held."""

import re
from array import array
from dataclasses import dataclass, field

import msgspec

from controller.inference.reading.files import LogFile
from controller.inference.reading.header import header_in
from controller.inference.reading.lines import Damaged, objects_in, plain, speaker_of
from controller.inference.reading.records import (
    Columns,
    NoPort,
    Packet,
    Record,
    find_columns,
    packet_in,
    says_sent,
    whole,
)
from controller.inference.reading.rules import Rules
from controller.inference.reading.vectors import Spelling
from subspan.coding import Field
from subspan.errors import InputError

Link = tuple[str | None, int | str]  # a generation, if the packet names one, and a port

_TRIED_LINES = 1000  # of a file that is not named as a log, before its first packet
_decode = msgspec.json.Decoder(Record).decode
_BEGUN = re.compile(r'\{\s*"[^{}]*$')


class Column:
    """What one port carried of one generation."""

    __slots__ = ("arrived", "sent", "symbols")

    def __init__(self, field: Field) -> None:
        self.sent, self.arrived = array("q"), array("q")
        self.symbols = array(field.dtype.char)


@dataclass(eq=False)
class Pile:
    """One file's packets of one node. `node` is as they name it, and `speaker` as a prefix does."""

    file: LogFile
    node: str | None
    speaker: str | None
    spelling: Spelling
    links: dict[Link, Column] = field(default_factory=dict)


class Contents:
    """`others` counts the lines that are no packets, and `sends` the packets that were sent.

    `cut` has each speaker's last line if that stops short. `hint` is the likeliest reason why the
    file has no packets. `places` are the pairs of a part of a packet and the key that held it.
    """

    def __init__(self, file: LogFile, rules: Rules) -> None:
        self.file, self._rules = file, rules
        self.piles: dict[tuple[str | None, str | None], Pile] = {}
        self.speakers: set[str] = set()
        self.others = self.first_other = self.sends = 0
        self.cut: dict[str | None, tuple[int, InputError]] = {}
        self.hint: InputError | None = None
        self.places: set[tuple[str, str]] = set()
        self._columns: dict[str | None, Columns] = {}
        self._labels: set[str] = set()
        self._portless: dict[str, InputError] = {}
        self._known: dict[tuple[object, ...], tuple[Column, Spelling]] = {}
        self._number = 0
        self._previous = ""  # the line of the latest packet

    def read(self) -> None:
        lines = self.file.lines()
        ahead = next(lines, None)
        while ahead is not None and (self.piles or self._worth_trying()):
            (self._number, line), ahead = ahead, next(lines, None)
            if line[0] == "{" and not self.cut and self._add_quickly(line):
                continue
            speaker, line = (None, line) if line[0] == "{" else self._without_speaker(plain(line))
            short = ahead is None and self._may_be_cut(line, speaker)
            try:
                took = self._take(line, speaker, short)
            except InputError as cause:
                error = self.file.error(self._number, cause)
                if speaker in self.cut or not (short or isinstance(cause, Damaged)):
                    raise self.cut.get(speaker, (0, error))[1] from None
                self.cut[speaker] = self._number, error
            else:
                if took and speaker in self.cut:
                    raise self.cut[speaker][1]
        for label in sorted(self._portless.keys() & self._labels):
            raise self._portless[label]

    def _add_quickly(self, line: str) -> bool:
        """For most lines of most logs: one more packet of a known link, with only our own keys."""
        try:
            record = _decode(line)
            column, spelling = self._known[record.node, record.port, record.generation]
            vector = self._rules.symbols(record.vector, spelling)
            self._append(column, record, vector, self._rules.stamp(record, None))
        except (msgspec.DecodeError, UnicodeError, RecursionError, KeyError, InputError):
            return False
        return True

    def _worth_trying(self) -> bool:
        return self.file.named_as_log or self.file.plainly_a_log or self.others < _TRIED_LINES

    def _without_speaker(self, line: str) -> tuple[str | None, str]:
        speaker, rest = speaker_of(line)
        if speaker is None or None in self._columns or ("|" in rest and '{"' not in rest):
            return None, line  # it may be the first cell of a table
        self.speakers.add(speaker)
        return speaker, rest

    def _may_be_cut(self, line: str, speaker: str | None) -> bool:
        """Outside JSON, a cut shows only as a last cell that is shorter than the one above."""
        split = self._columns[speaker].split if speaker in self._columns else str.split
        last, above = (["", *split(each)][-1] for each in (line, self._previous))
        return len(last) < len(above) and last[-1:] != "}" and self.file.ends_inside_a_line()

    def _take(self, line: str, speaker: str | None, short: bool) -> bool:
        """Says whether the line had a packet."""
        packets = self._objects(line, speaker)
        if packets is None:
            packets = self._row(line, speaker)
        for packet in packets:
            if packet.label and says_sent(packet.label):
                self.sends += 1
            else:
                self._add(packet, speaker, short)
                self._previous = line
        return bool(packets)

    def _objects(self, line: str, speaker: str | None) -> list[Packet] | None:
        """None if the line's objects are neither packets nor a header."""
        keys, comment = self._rules.keys, line.lstrip().startswith("#")
        try:
            prefix, objects = objects_in(line)
        except Damaged as error:
            meant = keys.mentioned(line) or (len(line) < 24 and _BEGUN.match(line))
            if meant and not comment and speaker not in self._columns:
                is_whole = line.count("{") == line.count("}")
                raise (InputError(str(error)) if is_whole else error) from None
            return None
        packets = []
        for each in objects:
            try:
                if not comment and (packet := packet_in(each, prefix, keys)):
                    packets.append(packet)
                elif header := header_in(each):
                    if self._number != self.file.first_line:
                        self._rules.check_repeated(header)
                    if len(objects) == 1:
                        return []
            except NoPort as error:
                if not error.label:
                    raise
                self._portless.setdefault(error.label, self.file.error(self._number, error))
                self.hint = self.hint or self._portless[error.label]
        return packets or None

    def _row(self, line: str, speaker: str | None) -> list[Packet]:
        columns, comment = self._columns.get(speaker), line.lstrip().startswith("#")
        try:
            packet = columns.packet(line) if columns else None
            if packet and (not comment or re.match(r"#\S", str(packet.record.node))):  # as in #1
                return [packet]
        except InputError:
            if not comment:
                raise
        if '{"' not in line and (columns or not self.piles) and len(line) < 4096:
            try:
                if columns := find_columns(line.strip().lstrip("# "), self._rules.keys):
                    self._columns[speaker] = columns
                    return []
            except InputError as error:
                self.hint = self.hint or self.file.error(self._number, error)
        if not comment:
            self.others += 1
            self.first_other = self.first_other or self._number
        return []

    def _add(self, packet: Packet, speaker: str | None, short: bool) -> None:
        record, rules = packet.record, self._rules
        if record.node is None:
            raise InputError("the node is null")
        if (port := whole(record.port)) == "":
            raise InputError("the port is empty")
        node = None if record.node is msgspec.UNSET else str(record.node)
        key = node, speaker if node is None else None
        pile = self.piles.get(key) or Pile(self.file, *key, Spelling(rules.field))
        link = rules.generation(record.generation), port
        vector = rules.symbols(record.vector, pile.spelling)
        stamp, column = rules.stamp(record, packet.plan.unit), pile.links.get(link)
        if short and self._is_out_of_line(packet.plan.last, column, stamp):
            raise Damaged("the line stops short")
        if column is None:
            self.piles[key], column = pile, pile.links.setdefault(link, Column(rules.field))
            self.places.update(packet.plan.places.items())
            if speaker is None and not rules.keys.mapped:
                self._known[record.node, record.port, record.generation] = column, pile.spelling
        self._labels.add(packet.label)
        self._append(column, record, vector, stamp)

    def _append(self, column: Column, record: Record, vector: list[int], stamp: int) -> None:
        column.symbols.fromlist(vector)
        column.arrived.append(stamp)
        if not self._rules.timed:
            column.sent.append(stamp if record.sent is None else record.sent)
            self._rules.has_sent |= record.sent is not None

    @staticmethod
    def _is_out_of_line(last: str | None, column: Column | None, stamp: int) -> bool:
        """A cut name opens a link of its own, and a cut time goes back."""
        if column is None:
            return last not in (None, "vector")
        in_order = list(column.arrived) == sorted(column.arrived)
        return last in ("time", "slot") and in_order and stamp < column.arrived[-1]
