"""The coding vectors of the first generations, on numbered ports, for topology inference."""

import numpy as np

from peer.arrivals import ArrivalLog
from subspan.coding import Manifest, get_field
from subspan.history import Arrivals, History, View, ViewQuery, summarise, view


class Observations:
    """A log of bounded length for each link and each of `generations`, however long the file."""

    __slots__ = (
        "_clock", "_field", "_header", "_logs", "_packets", "_rng", "_since", "forgot",
        "generations", "ports", "ticks",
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

    def history(self) -> History:
        return summarise(
            self._field,
            self._packets,
            self._arrivals(0),
            since=self._since,
            forgot=self.forgot,
            later=map(self._arrivals, range(1, self.generations)),
            clock=self._clock.items(),
        )

    def view(self, query: ViewQuery) -> View:
        return view(self._field, self._packets, self._arrivals(0), query)

    def _arrivals(self, generation: int) -> dict[int, Arrivals]:
        return {
            port: Arrivals(
                log.sent, log.arrived, self._field.from_wire(b"".join(log.rows), self._packets)
            )
            for port, log in sorted(self._logs[generation].by_link().items())
        }
