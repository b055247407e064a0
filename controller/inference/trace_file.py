"""A run's own trace as JSON Lines: a header, then one packet a line."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import msgspec

from controller.inference.log import Log
from controller.inference.reading import read_log
from controller.inference.reading.header import Header
from controller.inference.reading.records import Record
from controller.inference.trace import Trace
from subspan.errors import InputError
from subspan.text import FilePath


def write_trace(seen: Log | Trace, path: FilePath) -> None:
    """Gzip if the name ends in .gz. The same trace gives the same bytes."""
    lines = _encode(seen if isinstance(seen, Log) else Log({"0": seen}))
    try:
        with open(path, "wb") as file:
            if Path(path).suffix.lower() == ".gz":
                with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                    packed.writelines(lines)
            else:
                file.writelines(lines)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def read_trace(path: FilePath) -> Trace:
    """The first generation alone. `read_log` keeps the others, and what the stamps mean."""
    return read_log(path).first


def _encode(log: Log) -> Iterator[bytes]:
    """Format 1 for one generation, so that every release reads it."""
    assert not log.timed, "only a run's own log is written"
    encoder, first, several = msgspec.json.Encoder(), log.first, len(log.generations) > 1
    nodes = sorted(first.histories.items())
    traces, one_source = log.generations, len(log.sources) == 1
    owned: dict[str, list[tuple[str | int, int]]] = {
        each.source: [*sorted(each.source_ports)]
        for each in traces.values()
        if each.source_ports is not None
    }
    header = Header(
        2 if several else 1,
        first.field,
        first.packets,
        first.source if one_source else {key: each.source for key, each in traces.items()},
        method=first.method,
        missing=[*log.missing],
        polluted=[*sorted(first.polluted)],
        source_ports=owned.get(first.source) if one_source else owned,
        restarted={name: node.since for name, node in nodes if node.since},
        forgot={name: node.forgot for name, node in nodes if node.forgot},
        ticks={name: node.clock for name, node in nodes if node.clock},
        inferred_from=log.inferred_from if several else None,
        alone=log.alone,
    )
    yield encoder.encode_lines([header])
    for (name, port), carried in log.ports().items():
        for generation, each in carried.items():
            packets = zip(each.sent, each.arrived, each.vectors.tolist(), strict=True)
            yield encoder.encode_lines(
                Record(
                    node=name,
                    port=port,
                    slot=slot,
                    vector=vector,
                    sent=None if sent == slot else sent,
                    generation=int(generation) if several else None,
                )
                for sent, slot, vector in packets
            )
