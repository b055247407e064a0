"""What one node saw of the first generations, and the messages in which it says so.

One rule lies under all inference: a packet stamped `sent` is uniform over what its sender had
received with `arrived <= sent - 1`. The two stamps differ under delay, and are Lamport times when
there is no common clock. Nothing here names a sender or carries a payload.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Annotated, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from subspan.coding import Field, Subspace, Symbols
from subspan.coding.subspace import span
from subspan.errors import InputError

__all__ = [
    "Arrivals",
    "History",
    "PortHistory",
    "PortSummary",
    "PortView",
    "View",
    "ViewQuery",
    "expand",
    "summarise",
    "view",
]

LAST_SLOT = 2**53
Slot = Annotated[int, msgspec.Meta(ge=0, le=LAST_SLOT)]
Count = Annotated[int, msgspec.Meta(ge=0, le=2**31)]
Span = tuple[Slot, Slot]


@dataclass
class Arrivals:
    """The packets of one port, in order of arrival."""

    sent: list[int]
    arrived: list[int]
    vectors: Symbols
    echelon: bool = False  # the vectors are known to be an echelon basis, as `Subspace` keeps one

    def in_order(self) -> Arrivals:
        """The same packets, with those that came in one slot in order of sending."""
        sent, arrived = self.sent, self.arrived
        if sent == sorted(sent) and (arrived == sent or arrived == sorted(arrived)):
            return self
        stamps = list(zip(self.arrived, self.sent, strict=True))
        if stamps == sorted(stamps):
            return self
        order = sorted(range(len(stamps)), key=stamps.__getitem__)
        sent, arrived = [self.sent[i] for i in order], [self.arrived[i] for i in order]
        return Arrivals(sent, arrived, self.vectors[order])


class Growth(NamedTuple):
    """A node's subspace with its rows in order of arrival, and the stamps of each row."""

    space: Subspace
    sent: NDArray[np.int64]
    arrived: NDArray[np.int64]
    places: NDArray[np.int64]  # of their ports, among those that were replayed

    def dim_before(self, slot: int) -> int:
        return int(self.arrived.searchsorted(slot))


# A swarm has very many histories, and none is in a cycle, so the collector need not walk them.
class PortHistory(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Every slot of one link, and the echelon rows of the packets that raised its subspace."""

    port: int
    sent: tuple[Slot, ...]
    arrived: tuple[Slot, ...]  # empty when equal to `sent`
    raised: bytes  # one bit a packet
    pivots: tuple[Count, ...]  # empty when they are 0, 1, 2, ...
    rows: bytes  # without each row's leading one and its zeros under the earlier pivots


class History(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """All that a node saw. It restarted in slot `since`, if that is not 0, and lost the rest.

    `forgot` holds (slot, k): at the end of that slot the node threw away k dimensions. `ports`
    is the first generation, and `later` has an entry for each further one that the node observed.
    On the free clock, `clock` pairs each stamp of an arrival with the node's own ticks by then.
    Only the source has `sent`: the coding vectors that it sent of each observed generation.
    If there were too many to note, those from slot `unnoted_from` on may be left out.
    """

    ports: tuple[PortHistory, ...] = ()
    since: Slot = 0
    forgot: tuple[tuple[Slot, Count], ...] = ()
    later: tuple[tuple[PortHistory, ...], ...] = ()
    clock: tuple[tuple[Slot, Slot], ...] = ()
    sent: tuple[bytes, ...] = ()
    unnoted_from: Slot | None = None

    def of(self, generation: int) -> History | None:
        """One generation as a history of its own, if it was observed."""
        if generation > len(self.later):
            return None
        ports = (self.ports, *self.later)[generation]
        return History(ports, self.since, self.forgot, clock=self.clock)


class ViewQuery(msgspec.Struct, frozen=True, omit_defaults=True):
    """Asks for the node's subspace at the end of `slot`, and that of `ports` a slot later.

    Nothing is held at slot 0, so that query asks when the node and its links were active.
    """

    slot: Slot = 0
    ports: tuple[int, ...] = ()


class PortSummary(msgspec.Struct, frozen=True, array_like=True):
    port: int
    packets: Count
    feeds: bool  # whether it ever brought what the node lacked a slot before
    active: tuple[Span, ...]  # the runs of slots in which it delivered


class PortView(msgspec.Struct, frozen=True, array_like=True):
    port: int
    delivered: Count  # the independent draws sent in slot t+1; with none, nothing follows
    subspace: bytes = b""


class View(msgspec.Struct, frozen=True, omit_defaults=True):
    """A node at the end of one slot.

    By its own lights it is in steady state from the slot in which the last link that feeds it
    has begun until the slot before it can decode. `window` is that span, if there is one.
    """

    slot: Slot
    subspace: bytes
    steady: bool = False
    window: Span | None = None
    complete: Slot | None = None  # the slot in which it could first decode
    gained: Count = 0  # the dimensions that came in this slot
    fresh: Count = 0  # those of them that were also sent in this slot
    ports: tuple[PortView, ...] = ()
    summaries: tuple[PortSummary, ...] = ()


def summarise(
    field: Field,
    n: int,
    ports: Mapping[int, Arrivals],
    *,
    since: int = 0,
    forgot: Iterable[tuple[int, int]] = (),
    later: Iterable[Mapping[int, Arrivals]] = (),
    clock: Iterable[tuple[int, int]] = (),
) -> History:
    """The node's history, in about n * n / 2 symbols for each link that carried everything."""
    first, *rest = (
        tuple(_pack(field, n, port, each[port]) for port in sorted(each) if each[port].sent)
        for each in chain([ports], later)
    )
    return History(first, since, tuple(forgot), tuple(rest), tuple(clock))


def expand(field: Field, n: int, history: PortHistory) -> Arrivals:
    """Arrivals that span what the link's did after each packet. Those that added nothing are 0."""
    count, pivots = len(history.sent), history.pivots
    if len(history.arrived) not in (0, count) or len(history.raised) != (count + 7) // 8:
        raise InputError(f"port {history.port}: its slots and its packets differ in number")
    dim = (int.from_bytes(history.raised) >> -count % 8).bit_count()
    if not (len(set(pivots)) == len(pivots) == dim and max(pivots) < n if pivots else dim <= n):
        raise InputError(f"port {history.port}: its pivots do not fit {dim} rows of {n} symbols")
    size = dim * n - dim * (dim + 1) // 2
    if len(history.rows) != size * field.itemsize:
        raise InputError(f"port {history.port}: its rows are not {size} symbols long")
    ones, free = _echelon_shape(n, dim, pivots)
    vectors = ones.astype(field.dtype)
    vectors[free] = field.from_wire(history.rows, 1).ravel()
    if dim < count:
        raised = np.unpackbits(np.frombuffer(history.raised, np.uint8), count=count)
        rows, vectors = vectors, np.zeros((count, n), field.dtype)
        vectors[raised.view(np.bool_)] = rows
    arrivals = Arrivals(
        [*history.sent], [*(history.arrived or history.sent)], vectors, dim == count
    )
    if arrivals.in_order() is not arrivals:
        raise InputError(f"port {history.port}: its packets are not in order of arrival")
    return arrivals


def replay(field: Field, n: int, ports: Iterable[Arrivals]) -> Growth:
    """How the node's subspace grew."""
    sent, arrived, places, vectors = list[int](), list[int](), list[int](), list[Symbols]()
    for place, each in enumerate(ports):
        if each.sent:
            sent += each.sent
            arrived += each.arrived
            places += [place] * len(each.sent)
            vectors.append(each.vectors)
    columns = np.array([sent, arrived, places], np.int64)
    if not sent:
        return Growth(Subspace(field, n), *columns)
    order = np.lexsort(columns[:2])
    space, new = span(field, np.concatenate(vectors, dtype=field.dtype).take(order, 0))
    kept = columns.take(order[new], 1)
    return Growth(space, kept[0], kept[1], kept[2])


def view(field: Field, n: int, ports: Mapping[int, Arrivals], query: ViewQuery) -> View:
    """The node's answer to a query of Tree or Gen."""
    return Viewer(field, n, ports).view(query)


class Viewer:
    """Answers any number of queries from one replay of a node's packets."""

    def __init__(self, field: Field, n: int, ports: Mapping[int, Arrivals]) -> None:
        self._field, self._n = field, n
        self._ports = {port: ports[port].in_order() for port in sorted(ports) if ports[port].sent}
        self._growth = growth = replay(field, n, self._ports.values())
        self._feeding = [port for port, each in self._ports.items() if _feeds(growth, each)]
        self._complete = int(growth.arrived[-1]) if growth.space.dim == n else None
        self._window = None
        if self._feeding:
            first = max(self._ports[port].arrived[0] for port in self._feeding)
            last = int(growth.arrived[-1]) - (self._complete is not None)
            self._window = (first, last) if first <= last else None

    def view(self, query: ViewQuery) -> View:
        growth, slot, window = self._growth, query.slot, self._window
        before, after = growth.dim_before(slot), growth.dim_before(slot + 1)
        asked = sorted(self._ports.keys() & set(query.ports))
        return View(
            slot=slot,
            subspace=growth.space.prefix(after).to_bytes(),
            steady=window is not None and window[0] <= slot <= window[1],
            window=window,
            complete=self._complete,
            gained=after - before,
            fresh=int(np.count_nonzero(growth.sent[before:after] == slot)),
            ports=tuple(
                _port_view(self._field, self._n, port, self._ports[port], slot + 1)
                for port in asked
            ),
            summaries=tuple(
                PortSummary(port, len(each.sent), port in self._feeding, runs(each.sent))
                for port, each in self._ports.items()
                if slot == 0
            ),
        )


def runs(slots: Iterable[int]) -> tuple[Span, ...]:
    """The slots as spans of consecutive ones.

    >>> runs([3, 4, 4, 5, 9])
    ((3, 5), (9, 9))
    """
    spans: list[Span] = []
    ordered = sorted(set(slots))
    if ordered and ordered[-1] - ordered[0] < len(ordered):
        return ((ordered[0], ordered[-1]),)
    for slot in ordered:
        if spans and spans[-1][1] == slot - 1:
            spans[-1] = spans[-1][0], slot
        else:
            spans.append((slot, slot))
    return tuple(spans)


@lru_cache(maxsize=64)
def _echelon_shape(
    n: int, dim: int, pivots: tuple[int, ...]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Where a basis has its leading ones, and the entries that its pivots do not fix."""
    columns, rows = np.array(pivots or range(dim), int), np.arange(dim)
    fixed_from_row = np.full(n, dim)
    fixed_from_row[columns] = rows
    return np.arange(n) == columns[:, None], rows[:, None] < fixed_from_row


def _pack(field: Field, n: int, port: int, arrivals: Arrivals) -> PortHistory:
    arrivals = arrivals.in_order()
    link, raised = span(field, np.ascontiguousarray(arrivals.vectors, field.dtype))
    found, dim = link.pivots.tolist(), link.dim
    pivots = () if found == [*range(dim)] else tuple(found)
    return PortHistory(
        port,
        tuple(arrivals.sent),
        () if arrivals.arrived == arrivals.sent else tuple(arrivals.arrived),
        np.packbits(raised).tobytes(),
        pivots,
        link.basis[_echelon_shape(n, dim, pivots)[1]].tobytes(),
    )


def _feeds(growth: Growth, arrivals: Arrivals) -> bool:
    held = growth.arrived.searchsorted(arrivals.arrived)
    return bool((growth.space.depths(arrivals.vectors) > held).any())


def _port_view(field: Field, n: int, port: int, arrivals: Arrivals, slot: int) -> PortView:
    """The link up to its first packet sent after `slot`."""
    count = next((i for i, sent in enumerate(arrivals.sent) if sent > slot), len(arrivals.sent))
    newest = np.array(arrivals.sent[:count]) == slot
    if not newest.any():
        return PortView(port, 0)
    link = Subspace(field, n)
    raised = link.extend(arrivals.vectors[:count])
    # A packet that added nothing may be a copy of its neighbour, and is no second draw.
    return PortView(port, max(1, int((raised & newest).sum())), link.to_bytes())
