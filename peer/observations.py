"""The coding vectors of the first generations, on numbered ports, for topology inference."""

import numpy as np
from msgspec.structs import replace

from peer.arrivals import ArrivalLog
from subspan.coding import Manifest, get_field
from subspan.history import Arrivals, History, View, ViewQuery, summarise, view


class Observations:
    """A log of bounded length for each link and each of `generations`, however long the file."""

    __slots__ = (
        "_clock", "_field", "_header", "_logs", "_packets", "_rng", "_sent", "_since",
        "_unnoted_from", "forgot", "generations", "ports", "ticks",
    )  # fmt: skip

    def __init__(
        self, manifest: Manifest, since: int, rng: np.random.Generator, generations: int = 1
    ) -> None:
        self._field = get_field(manifest.field)
        self._packets = manifest.packets
        self._since = since
        self._rng = rng
        self._header = manifest.packets * self._field.itemsize
        self.generations = min(generations, max(1, manifest.generations))
        self.ports: dict[str, int] = {}
        self._logs: list[ArrivalLog[int]] = [
            ArrivalLog(manifest.packets) for _ in range(self.generations)
        ]
        self._sent: dict[int, ArrivalLog[str]] = {}  # by generation, at the source
        self._unnoted_from: int | None = None
        self.forgot: list[tuple[int, int]] = []
        self.ticks: int | None = None  # of the peer so far, on the free clock
        self._clock: dict[int, int] = {}

    def port(self, sender: str) -> int:
        """A link's number is drawn at random, so that it says nothing of the sender."""
        if sender not in self.ports:
            taken = set(self.ports.values())
            while (port := int(self._rng.random() * 2 * (len(taken) + 5))) in taken:
                pass
            self.ports[sender] = port
        return self.ports[sender]

    def record(
        self, generation: int, port: int, sent: int, arrived: int, data: bytes, useful: bool
    ) -> None:
        kept = self._logs[generation].add(port, sent, arrived, data[: self._header], useful)
        if self.ticks is not None and kept:
            self._clock[arrived] = self.ticks

    def record_sent(self, generation: int, child: str, slot: int, data: bytes) -> None:
        """Anybody can forge what looks like a packet of the source, so the source notes its own."""
        if generation < self.generations:
            if generation not in self._sent:
                self._sent[generation] = ArrivalLog(self._packets)
            kept = self._sent[generation].add(child, slot, slot, data[: self._header], new=False)
            if not kept and self._unnoted_from is None:
                self._unnoted_from = slot

    def history(self) -> History:
        history = summarise(
            self._field,
            self._packets,
            self._arrivals(0),
            since=self._since,
            forgot=self.forgot,
            later=map(self._arrivals, range(1, self.generations)),
            clock=self._clock.items(),
        )
        sent = tuple(map(self._sent_of, range(max(self._sent, default=-1) + 1)))
        return replace(history, sent=sent, unnoted_from=self._unnoted_from)

    def view(self, query: ViewQuery) -> View:
        return view(self._field, self._packets, self._arrivals(0), query)

    def _sent_of(self, generation: int) -> bytes:
        """Sorted, so that it does not tell which packets shared a link."""
        logs = self._sent[generation].by_link().values() if generation in self._sent else ()
        return b"".join(sorted(row for log in logs for row in log.rows))

    def _arrivals(self, generation: int) -> dict[int, Arrivals]:
        return {
            port: Arrivals(
                log.sent, log.arrived, self._field.from_wire(b"".join(log.rows), self._packets)
            )
            for port, log in sorted(self._logs[generation].by_link().items())
        }
