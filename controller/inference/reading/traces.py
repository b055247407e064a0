"""The packets of all files joined into one trace for each generation."""

from collections import Counter
from pathlib import Path

import numpy as np

from controller.inference.log import Port
from controller.inference.polynomial import rename
from controller.inference.reading.contents import Column, Pile
from controller.inference.reading.rules import Rules
from controller.inference.trace import NodeTrace, Trace
from subspan.coding import Field, Subspace, Symbols
from subspan.errors import InputError
from subspan.history import Arrivals

Generation = dict[Port, list[Column]]  # one column from each file that has the port


def by_generation(node_of: dict[Pile, str]) -> tuple[dict[str, Generation], dict[int, str]]:
    """Also gives the names of the ports that have one, by numbers that no other port has."""
    links = {link for pile in node_of for link in pile.links}
    ports = {port for _, port in links}
    free = 1 + max((port for port in ports if isinstance(port, int)), default=-1)
    names = dict(enumerate(sorted(port for port in ports if isinstance(port, str)), free))
    numbers = {name: number for number, name in names.items()}
    # Packets with no generation are of the only one, or else of 0, which some encoders leave out.
    named = {generation for generation, _ in links if generation is not None}
    usual = min(named) if len(named) == 1 and not _mixes(node_of) else "0"
    generations: dict[str, Generation] = {}
    for pile, node in node_of.items():
        for (generation, port), column in pile.links.items():
            key = node, numbers[port] if isinstance(port, str) else port
            own = generations.setdefault(usual if generation is None else generation, {})
            own.setdefault(key, []).append(column)
        pile.links = {}
    return generations, names


def make_trace(
    ports: Generation, source: str, rules: Rules, root: int, origin: int, path: Path
) -> Trace:
    """Empties `ports`, so that a large log is not held twice."""
    header, field, width = rules.header, rules.field, rules.width or 1
    columns = {key: _joined(ports.pop(key), field, width) for key in sorted(ports)}
    n = header.packets or width
    symbols = np.frombuffer(b"".join(each.symbols for each in columns.values()), field.dtype)
    vectors = rename(field, symbols, root).reshape(-1, width)
    vectors = _narrow(field, vectors, n, path) if width > n else vectors.copy()
    nodes = {
        name: NodeTrace(
            {},
            header.restarted.get(name, 0),
            header.forgot.get(name, ()),
            header.ticks.get(name, ()),
        )
        for name in sorted({*(name for name, _ in columns), *header.restarted, *header.forgot})
    }
    start = 0
    for name, number in list(columns):
        column = columns.pop((name, number))
        arrived = [stamp - origin for stamp in column.arrived]
        rows, start = vectors[start : start + len(arrived)], start + len(arrived)
        nodes[name].ports[number] = Arrivals(list(column.sent or arrived), arrived, rows).in_order()
    missing = frozenset({*map(str, header.missing), *header.restarted} - {source})
    polluted = frozenset((str(name), port) for name, port in header.polluted)
    told = header.source_ports
    told = told.get(source) if isinstance(told, dict) else told
    owned = None if told is None else frozenset((str(name), port) for name, port in told)
    return Trace(field.order, n, source, nodes, header.method, missing, polluted, owned)


def _mixes(piles: dict[Pile, str]) -> bool:
    """Whether some node has both packets with a generation and packets without."""
    return any(len({generation is None for generation, _ in pile.links}) > 1 for pile in piles)


def _joined(columns: list[Column], field: Field, width: int) -> Column:
    """A packet that an earlier file has too, with the same time, was copied and counts once."""
    if len(columns) == 1:
        return columns[0]
    joined, earlier = Column(field), Counter[tuple[int, bytes]]()
    for column in sorted(columns, key=lambda each: min(each.arrived)):
        own = Counter[tuple[int, bytes]]()
        for row, stamp in enumerate(column.arrived):
            vector = column.symbols[row * width : (row + 1) * width]
            own[key := (stamp, vector.tobytes())] += 1
            if own[key] > earlier[key]:
                joined.arrived.append(stamp)
                joined.sent += column.sent[row : row + 1]
                joined.symbols += vector
        earlier |= own
    return joined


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
