"""What one node saw of the first generation, and the messages in which it says so.

One rule lies under all inference: a packet stamped `sent` is uniform over what its sender had
received with `arrived <= sent - 1`. The two stamps differ under delay, and are Lamport times when
there is no common clock. Nothing here names a sender or carries a payload.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import msgspec
import numpy as np
from numpy.typing import NDArray

from subspan.coding import Field, Subspace, Symbols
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
    "runs",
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


class PortHistory(msgspec.Struct, frozen=True, array_like=True):
    """Every slot of one link, and the echelon rows of the packets that raised its subspace."""

    port: int
    sent: tuple[Slot, ...]
    arrived: tuple[Slot, ...]  # empty when equal to `sent`
    raised: bytes  # one bit a packet
    pivots: tuple[Count, ...]  # empty when they are 0, 1, 2, ...
    rows: bytes  # without each row's leading one and its zeros under the earlier pivots


class History(msgspec.Struct, frozen=True, omit_defaults=True):
    """All that a node saw. It restarted in slot `since`, if that is not 0, and lost the rest.

    `forgot` holds (slot, k): at the end of that slot the node threw away k dimensions.
    """

    ports: tuple[PortHistory, ...] = ()
    since: Slot = 0
    forgot: tuple[tuple[Slot, Count], ...] = ()


class ViewQuery(msgspec.Struct, frozen=True, omit_defaults=True):
    """Asks for the node's subspace at the end of `slot`, and that of `ports` a slot later.

    Nothing is held at slot 0, so that query asks when the node and its links were active.
    """

    slot: Slot = 0
    ports: tuple[int, ...] = ()


class PortSummary(msgspec.Struct, frozen=True, array_like=True):
    port: int
    packets: Count
    innovative: Count  # the packets that were new to the node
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
) -> History:
    """The node's history, in about n * n / 2 symbols for each link that carried everything."""
    packed = (_pack(field, n, port, ports[port]) for port in sorted(ports) if ports[port].sent)
    return History(tuple(packed), since, tuple(forgot))


def expand(field: Field, n: int, history: PortHistory) -> Arrivals:
    """Arrivals that span what the link's did after each packet. Those that added nothing are 0."""
    count = len(history.sent)
    if len(history.arrived) not in (0, count) or len(history.raised) != (count + 7) // 8:
        raise InputError(f"port {history.port}: its slots and its packets differ in number")
    raised = np.unpackbits(np.frombuffer(history.raised, np.uint8), count=count).view(np.bool_)
    dim = int(np.count_nonzero(raised))
    pivots = history.pivots or tuple(range(dim))
    if len(pivots) != dim or len(set(pivots)) != dim or max(pivots, default=0) >= n:
        raise InputError(f"port {history.port}: its pivots do not fit {dim} rows of {n} symbols")
    free, size = _free_entries(n, pivots), dim * n - dim * (dim + 1) // 2
    if len(history.rows) != size * _wire_type(field).itemsize:
        raise InputError(f"port {history.port}: its rows are not {size} symbols long")
    symbols = np.frombuffer(history.rows, _wire_type(field))
    if size and int(symbols.max()) >= field.order:
        raise InputError(f"port {history.port}: a symbol lies outside GF({field.order})")
    rows = np.zeros((dim, n), field.dtype)
    rows[free] = symbols
    rows[np.arange(dim), list(pivots)] = 1
    vectors = np.zeros((count, n), field.dtype)
    vectors[raised] = rows
    return Arrivals(list(history.sent), list(history.arrived or history.sent), vectors)


def view(field: Field, n: int, ports: Mapping[int, Arrivals], query: ViewQuery) -> View:
    """The node's answer to a query of Tree or Gen."""
    ports = {port: ports[port] for port in sorted(ports) if ports[port].sent}
    held, gains = _replay(field, n, ports)
    window = _steady_window(ports, gains, n)
    now = [gain for gain in gains if gain.arrived == query.slot]
    dim = sum(gain.arrived <= query.slot for gain in gains)
    asked = sorted(ports.keys() & set(query.ports))
    return View(
        slot=query.slot,
        subspace=held.prefix(dim).reduced().to_bytes(),
        steady=window is not None and window[0] <= query.slot <= window[1],
        window=window,
        gained=len(now),
        fresh=sum(gain.sent == query.slot for gain in now),
        ports=tuple(_port_view(field, n, port, ports[port], query.slot + 1) for port in asked),
        summaries=() if query.slot else _summaries(ports, gains),
    )


def runs(slots: Iterable[int]) -> tuple[Span, ...]:
    """The slots as spans of consecutive ones.

    >>> runs([3, 4, 4, 5, 9])
    ((3, 5), (9, 9))
    """
    spans: list[Span] = []
    for slot in sorted(set(slots)):
        if spans and spans[-1][1] == slot - 1:
            spans[-1] = spans[-1][0], slot
        else:
            spans.append((slot, slot))
    return tuple(spans)


def _wire_type(field: Field) -> np.dtype[np.unsignedinteger]:
    return np.dtype(field.dtype).newbyteorder("<")


@lru_cache(maxsize=256)
def _free_entries(n: int, pivots: tuple[int, ...]) -> NDArray[np.bool_]:
    """The entries of an echelon basis that its pivots do not fix."""
    fixed_from_row = np.full(n, len(pivots))
    fixed_from_row[list(pivots)] = np.arange(len(pivots))
    return np.arange(len(pivots))[:, None] < fixed_from_row


def _pack(field: Field, n: int, port: int, arrivals: Arrivals) -> PortHistory:
    link = Subspace(field, n)
    raised = link.extend(arrivals.vectors)
    pivots = tuple(np.asarray(link.pivots).tolist())
    return PortHistory(
        port=port,
        sent=tuple(arrivals.sent),
        arrived=() if arrivals.arrived == arrivals.sent else tuple(arrivals.arrived),
        raised=np.packbits(raised).tobytes(),
        pivots=() if pivots == tuple(range(link.dim)) else pivots,
        rows=link.basis[_free_entries(n, pivots)].astype(_wire_type(field)).tobytes(),
    )


class _Gain(msgspec.Struct, order=True):
    """A packet's place among all that reached the node."""

    arrived: int
    port: int
    index: int
    sent: int


def _replay(field: Field, n: int, ports: Mapping[int, Arrivals]) -> tuple[Subspace, list[_Gain]]:
    """The node's subspace with its rows in order of arrival, and the packet behind each row."""
    packets = sorted(
        _Gain(arrived, port, index, sent)
        for port, each in ports.items()
        for index, (sent, arrived) in enumerate(zip(each.sent, each.arrived, strict=True))
    )
    held = Subspace(field, n)
    if not packets:
        return held, []
    raised = held.extend(np.array([ports[each.port].vectors[each.index] for each in packets]))
    return held, [packets[index] for index in np.flatnonzero(raised)]


def _steady_window(ports: Mapping[int, Arrivals], gains: Sequence[_Gain], n: int) -> Span | None:
    if not gains:
        return None
    first = max(ports[port].arrived[0] for port in {gain.port for gain in gains})
    last = gains[-1].arrived - (len(gains) == n)
    return (first, last) if first <= last else None


def _summaries(ports: Mapping[int, Arrivals], gains: Sequence[_Gain]) -> tuple[PortSummary, ...]:
    feeding = [gain.port for gain in gains]
    return tuple(
        PortSummary(port, len(each.sent), feeding.count(port), runs(each.sent))
        for port, each in ports.items()
    )


def _port_view(field: Field, n: int, port: int, arrivals: Arrivals, slot: int) -> PortView:
    """The link up to its first packet sent after `slot`."""
    count = next((i for i, sent in enumerate(arrivals.sent) if sent > slot), len(arrivals.sent))
    newest = np.array(arrivals.sent[:count]) == slot
    if not newest.any():
        return PortView(port, 0)
    link = Subspace(field, n)
    raised = link.extend(arrivals.vectors[:count])
    # A packet that added nothing may be a copy of its neighbour, and is no second draw.
    return PortView(port, max(1, int((raised & newest).sum())), link.reduced().to_bytes())
