"""From files to a `Log`. Packets come in any order, and keys that are not ours are ignored."""

import math
from array import array
from collections.abc import Iterable
from pathlib import Path

import msgspec
import numpy as np

from controller.inference.log import SECOND, Log, Port
from controller.inference.polynomial import own_polynomial, rename, root_of
from controller.inference.reading.files import LogFile, log_files
from controller.inference.reading.header import Header, Stated, merge, parse, parse_header
from controller.inference.reading.records import Record, SlotRecord
from controller.inference.reading.values import Clock, symbols_of
from controller.inference.trace import NodeTrace, Trace
from subspan.coding import Field, Subspace, Symbols, get_field
from subspan.errors import InputError
from subspan.history import Arrivals
from subspan.text import FilePath

_USUAL_FIELD = 256
_LONGEST = 10**9 * SECOND


def read_log(paths: FilePath | Iterable[FilePath], stated: Stated | None = None) -> Log:
    """`paths` are files and folders. A bad line is an InputError with its file and number."""
    found, notices = log_files(
        paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    )
    files = [file for file in map(LogFile, found) if not file.empty]
    if not files:
        raise InputError(f"{found[0]}: the trace is empty")
    header, stated = _header_of(files), stated or Stated()
    header = stated.over(header or Header(2))
    first = next((file for file in files if file.header), files[0])
    try:
        reader = _Reader(header, first.header is not None)
    except InputError as error:
        raise (error if stated.polynomial else first.error(first.first_line, error)) from None
    for file in files:
        reader.read(file)
    log = reader.log(first.path)
    log.notices[:0] = notices
    return log


def _header_of(files: list[LogFile]) -> Header | None:
    header = None
    for file in files:
        if file.header is not None:
            try:
                header = merge(header, file.header) if header else file.header
            except InputError as error:
                raise file.error(file.first_line, error) from None
    return header


class _Port:
    """One port's records of one generation so far."""

    __slots__ = ("arrived", "sent", "symbols")

    def __init__(self, field: Field) -> None:
        self.sent, self.arrived = array("q"), array("q")
        self.symbols = array(field.dtype.char)


class _Reader:
    def __init__(self, header: Header, has_header: bool) -> None:
        if header.source is None:
            raise InputError(
                f'a header of format {header.format} needs a "source", or give --source'
                if has_header
                else 'not a trace header, with "format" and "source": add one, or give --source'
            )
        self._header, self._notices = header, list[str]()
        assert not isinstance(header.polynomial, str)
        self._field = get_field(header.field or self._likely_field(header.polynomial))
        self._polynomial = header.polynomial or own_polynomial(self._field.order)
        if header.polynomial is not None:
            root_of(header.polynomial, self._field.order)
        self._width = header.width or header.packets
        kind = Record if header.format == 2 else SlotRecord
        self._decoder = msgspec.json.Decoder(kind, strict=False)
        self._clock = Clock()
        self._timed: bool | None = None
        self._has_sent = False
        self._generations: dict[str, dict[Port, _Port]] = {}

    def read(self, file: LogFile) -> None:
        for number, line in file.body():
            try:
                if (record := self._record(file, line)) is not None:
                    self._add(record, file)
            except InputError as error:
                raise file.error(number, error) from None

    def log(self, path: Path) -> Log:
        header, timed = self._header, bool(self._timed)
        ports = [port for each in self._generations.values() for port in each.values()]
        origin = min(min(port.arrived) for port in ports) // SECOND * SECOND if timed else 0
        if timed and max(max(port.arrived) for port in ports) - origin > _LONGEST:
            raise InputError(f"{path}: the log spans over 30 years, so its clocks differ in origin")
        if timed and header.skew is None:
            self._notices.append("No skew is stated, so the clocks are taken to agree exactly.")
        del ports
        if not self._generations:
            named = header.source if isinstance(header.source, dict) else {}
            self._generations[self._new_generation(next(iter(named), None))] = {}
        names = sorted(self._generations, key=lambda name: (len(name), name))
        traces = {name: self._trace(name, origin, path) for name in names}
        skew = math.ceil(round((header.skew or 0) * (SECOND if timed else 1), 3))
        known = self._has_sent and not timed
        read = header.inferred_from, header.alone
        return Log(traces, timed, origin, skew, known, self._polynomial, self._notices, *read)

    def _likely_field(self, polynomial: int | None) -> int:
        if polynomial is not None and polynomial > 1:
            return 1 << polynomial.bit_length() - 1
        self._notices.append(f"No field is stated, so GF({_USUAL_FIELD}) is assumed.")
        return _USUAL_FIELD

    def _record(self, file: LogFile, line: str) -> SlotRecord | None:
        try:
            if file.columns is not None:
                return file.columns.record(line)
            return parse(self._decoder, line, "packet")
        except InputError:
            if line.lstrip().startswith("#"):
                return None
            if self._header.format == 2 and '"format"' in line and "vector" not in line:
                if parse_header(line) == file.header:  # files joined end to end
                    return None
                raise InputError("this header differs from the file's first") from None
            if (
                self._header.format == 1
                and '"node"' not in line
                and file.header
                and '"format"' in line
            ):
                raise InputError("not a packet, which has a node, a port and a vector") from None
            raise

    def _add(self, record: SlotRecord, file: LogFile) -> None:
        if record.node is None:
            raise InputError("the node is null")
        node = file.node if record.node is msgspec.UNSET else str(record.node)
        time, generation = (
            (record.time, record.generation) if type(record) is Record else (None, None)
        )
        name = "0" if generation is None else str(generation)
        if (ports := self._generations.get(name)) is None or generation is None:
            ports = self._generations.setdefault(self._new_generation(generation), {})
        vector, stamp = self._symbols(record.vector), self._stamp(time, record.slot)
        key = node, record.port
        port = ports.get(key) or ports.setdefault(key, _Port(self._field))
        port.symbols.fromlist(vector)
        port.arrived.append(stamp)
        if not self._timed:
            port.sent.append(stamp if record.sent is None else record.sent)
            self._has_sent |= record.sent is not None

    def _new_generation(self, generation: str | int | None) -> str:
        sources = self._header.source
        if not isinstance(sources, dict):
            return "0" if generation is None else str(generation)
        if generation is None and len(sources) != 1:
            raise InputError(
                "the packet names no generation, and the header does not name just one"
            )
        name = next(iter(sources)) if generation is None else str(generation)
        if name not in sources:
            raise InputError(f"no source is stated for generation {name}")
        return name

    def _stamp(self, time: float | str | None, slot: int | None) -> int:
        if self._timed is None:
            self._timed = time is not None
        if self._timed and time is not None:
            return self._clock.read(time)
        if not self._timed and slot is not None:
            return slot
        if time is None and slot is None:
            wanted = (
                "a time or a slot"
                if self._header.format == 2
                else 'a slot (times need "format": 2)'
            )
            raise InputError(f"a packet needs {wanted}")
        raise InputError("some packets have a time and some a slot")

    def _symbols(self, written: list[int] | str) -> list[int]:
        field, width = self._field, self._width
        vector = symbols_of(written, field, width) if isinstance(written, str) else written
        if width is None and vector:
            width = self._width = len(vector)
        if len(vector) != width:
            longer = len(vector) > (width or 0)
            hint = ' (whole packets need "width" in the header)' * longer
            raise InputError(f"the vector has {len(vector)} symbols, not {width or 'one'}{hint}")
        for extreme in min(vector), max(vector):
            if not 0 <= extreme < field.order:
                raise InputError(f"{extreme} is no symbol of {field}: 0 to {field.order - 1} are")
        return vector

    def _trace(self, generation: str, origin: int, path: Path) -> Trace:
        header, field, width = self._header, self._field, self._width or 1
        ports, root = self._generations.pop(generation), root_of(self._polynomial, field.order)
        keys, n = sorted(ports), header.packets or width
        symbols = np.frombuffer(b"".join(ports[key].symbols for key in keys), field.dtype)
        vectors = rename(field, symbols, root).reshape(-1, width)
        vectors = _narrow(field, vectors, n, path) if width > n else vectors.copy()
        names = sorted({*(name for name, _ in keys), *header.restarted, *header.forgot})
        nodes = {
            name: NodeTrace(
                {},
                header.restarted.get(name, 0),
                header.forgot.get(name, ()),
                header.ticks.get(name, ()),
            )
            for name in names
        }
        start = 0
        for name, number in keys:
            port = ports.pop((name, number))
            arrived = [stamp - origin for stamp in port.arrived]
            rows, start = vectors[start : start + len(arrived)], start + len(arrived)
            nodes[name].ports[number] = Arrivals(
                list(port.sent or arrived), arrived, rows
            ).in_order()
        source = str(
            header.source[generation] if isinstance(header.source, dict) else header.source
        )
        if source not in nodes and (hint := _misspelt(source, names)):
            self._notices.append(f"The source {source!r} logged nothing{hint}")
        missing = frozenset({*map(str, header.missing), *header.restarted} - {source})
        polluted = frozenset((str(name), port) for name, port in header.polluted)
        told = header.source_ports
        owned = None if told is None else frozenset((str(name), port) for name, port in told)
        return Trace(field.order, n, source, nodes, header.method, missing, polluted, owned)


def _misspelt(source: str, names: list[str]) -> str:
    """A source need not receive anything, so only a name that differs in case is suspect."""
    alike = [name for name in names if name.casefold().strip() == source.casefold().strip()]
    return f"; did you mean {alike[0]!r}?" if alike else ""


def _narrow(field: Field, packets: Symbols, n: int, path: Path) -> Symbols:
    """Under subspace coding, the pivot columns of the source's subspace do as coding vectors."""
    whole = Subspace(field, packets.shape[1])
    for start in range(0, len(packets), n):
        whole.extend(packets[start : start + n])
        if whole.dim > n:
            raise InputError(
                f"{path}: the packets span more than the source's {n} dimensions, so some are "
                "damaged or the polynomial is another"
            )
    vectors: Symbols = np.zeros((len(packets), n), field.dtype)
    vectors[:, : whole.dim] = packets[:, np.sort(whole.pivots)]
    return vectors
