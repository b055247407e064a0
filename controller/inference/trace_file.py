"""Traces as JSON Lines: a header, then one packet a line in any order."""

import gzip
from array import array
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
import numpy as np

from controller.inference.methods import check_method
from controller.inference.trace import NodeTrace, Trace
from subspan.coding import Field, Subspace, Symbols, get_field
from subspan.errors import InputError
from subspan.history import Arrivals, Count, Slot
from subspan.text import read_lines

FORMAT = 1
_Name = str | int
_Size = Annotated[int, msgspec.Meta(ge=1, le=2**24)]
_Line = TypeVar("_Line", bound=msgspec.Struct)


class _Version(msgspec.Struct):
    format: int


class _Header(_Version, omit_defaults=True):
    field: int
    packets: _Size
    source: _Name
    width: _Size | None = None
    method: str = "views"
    missing: list[_Name] = []
    polluted: list[tuple[_Name, int]] = []
    restarted: dict[str, Slot] = {}
    forgot: dict[str, tuple[tuple[Slot, Count], ...]] = {}


class _Record(msgspec.Struct, omit_defaults=True, gc=False):
    node: _Name
    port: int
    slot: Slot
    vector: list[int]
    sent: Slot | None = None


class _Port:
    """One port's records so far."""

    def __init__(self) -> None:
        self.sent: list[int] = []
        self.arrived: list[int] = []
        self.symbols = array("I")

    def arrivals(self, field: Field, width: int) -> Arrivals:
        vectors = np.array(self.symbols, field.dtype).reshape(-1, width)
        return Arrivals(self.sent, self.arrived, vectors).in_order()


def write_trace(trace: Trace, path: str | PathLike[str]) -> None:
    """Gzip if the name ends in .gz. The same trace gives the same bytes."""
    try:
        with open(path, "wb") as file:
            if Path(path).suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                    packed.writelines(_encode(trace))
            else:
                file.writelines(_encode(trace))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read_trace(path: str | PathLike[str]) -> Trace:
    """Keys that the format does not define are ignored."""
    lines = ((number, line) for number, line in read_lines(path) if line.strip())
    number, line = next(lines, (0, ""))
    if not line:
        raise InputError(f"{path}: the trace is empty")
    ports: dict[tuple[str, int], _Port] = {}
    try:
        header = _read_header(line)
        field, width = get_field(header.field), header.width or header.packets
        decoder = msgspec.json.Decoder(_Record, strict=False)
    except InputError as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    for number, line in lines:
        try:
            _add(ports, _parse(decoder, line, "packet"), field, width)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    arrivals = {key: ports.pop(key).arrivals(field, width) for key in sorted(ports)}
    if width > header.packets:
        _narrow(list(arrivals.values()), Subspace(field, width), header.packets, path)
    return _assemble(header, arrivals)


def _encode(trace: Trace) -> Iterator[bytes]:
    encoder, nodes = msgspec.json.Encoder(), sorted(trace.histories.items())
    header = _Header(
        FORMAT,
        trace.field,
        trace.packets,
        trace.source,
        method=trace.method,
        missing=[*sorted(trace.missing)],
        polluted=[*sorted(trace.polluted)],
        restarted={name: node.since for name, node in nodes if node.since},
        forgot={name: node.forgot for name, node in nodes if node.forgot},
    )
    yield encoder.encode_lines([header])
    for name, node in nodes:
        for port, each in sorted(node.ports.items()):
            packets = zip(each.sent, each.arrived, each.vectors.tolist(), strict=True)
            yield encoder.encode_lines(
                _Record(name, port, slot, vector, None if sent == slot else sent)
                for sent, slot, vector in packets
            )


def _parse(decoder: msgspec.json.Decoder[_Line], line: str, what: str) -> _Line:
    try:
        return decoder.decode(line)
    except msgspec.ValidationError as error:
        raise InputError(f"not a {what}: {error}") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"a {what} is one JSON object on one line: {error}") from None


def _read_header(line: str) -> _Header:
    version = _parse(msgspec.json.Decoder(_Version, strict=False), line, "trace header").format
    if version != FORMAT:
        raise InputError(f"the trace has format {version}, and this version reads format {FORMAT}")
    header = _parse(msgspec.json.Decoder(_Header, strict=False), line, "trace header")
    check_method(header.method)
    if header.width is not None and header.width < header.packets:
        raise InputError(f"{header.packets} packets do not fit a width of {header.width} symbols")
    return header


def _add(ports: dict[tuple[str, int], _Port], record: _Record, field: Field, width: int) -> None:
    vector = record.vector
    if len(vector) != width:
        hint = ' (whole packets need "width" in the header)' if len(vector) > width else ""
        raise InputError(f"the vector has {len(vector)} symbols, not {width}{hint}")
    key = str(record.node), record.port
    port = ports.get(key) or ports.setdefault(key, _Port())
    for extreme in min(vector), max(vector):
        if not 0 <= extreme < field.order:
            raise InputError(f"{extreme} is no symbol of {field}: 0 to {field.order - 1} are")
    port.symbols.fromlist(vector)
    port.arrived.append(record.slot)
    port.sent.append(record.slot if record.sent is None else record.sent)


def _narrow(links: list[Arrivals], whole: Subspace, n: int, path: str | PathLike[str]) -> None:
    """Under subspace coding, the pivot columns of the source's subspace do as coding vectors."""
    for each in links:
        whole.extend(each.vectors)
        if whole.dim > n:
            raise InputError(f"{path}: the packets span more than the source's {n} dimensions")
    for each in links:
        vectors: Symbols = np.zeros((len(each.sent), n), whole.field.dtype)
        vectors[:, : whole.dim] = each.vectors[:, np.sort(whole.pivots)]
        each.vectors = vectors


def _assemble(header: _Header, arrivals: dict[tuple[str, int], Arrivals]) -> Trace:
    names = sorted({*(name for name, _ in arrivals), *header.restarted, *header.forgot})
    nodes = {
        name: NodeTrace({}, header.restarted.get(name, 0), header.forgot.get(name, ()))
        for name in names
    }
    for (name, port), each in arrivals.items():
        nodes[name].ports[port] = each
    source = str(header.source)
    missing = frozenset({*map(str, header.missing), *header.restarted} - {source})
    polluted = frozenset((str(name), port) for name, port in header.polluted)
    return Trace(header.field, header.packets, source, nodes, header.method, missing, polluted)
