"""The coding vectors of the first generation, on numbered ports, for topology inference."""

import numpy as np

from peer.buffer import LinkLog, log_length
from subspan.coding import Manifest, get_field
from subspan.history import Arrivals, History, View, ViewQuery, summarise, view


class Observations:
    def __init__(self, manifest: Manifest, since: int, rng: np.random.Generator) -> None:
        self._field = get_field(manifest.field)
        self._packets = manifest.packets
        self._since = since
        self._rng = rng
        self._header = manifest.packets * self._field.itemsize
        self._log_length = log_length(manifest.packets)
        self.ports: dict[str, int] = {}
        self._logs: dict[int, LinkLog] = {}
        self.forgot: list[tuple[int, int]] = []

    def port(self, sender: str) -> int:
        """A link's number is drawn at random, so that it says nothing of the sender."""
        if sender not in self.ports:
            while (port := int(self._rng.random() * 2 * (len(self._logs) + 5))) in self._logs:
                pass
            self.ports[sender], self._logs[port] = port, LinkLog()
        return self.ports[sender]

    def record(self, port: int, sent: int, arrived: int, data: bytes, useful: bool) -> None:
        log = self._logs[port]
        if useful or len(log.rows) < self._log_length:
            log.append(sent, arrived, data[: self._header])

    def history(self) -> History:
        ports = self._arrivals()
        return summarise(self._field, self._packets, ports, since=self._since, forgot=self.forgot)

    def view(self, query: ViewQuery) -> View:
        return view(self._field, self._packets, self._arrivals(), query)

    def _arrivals(self) -> dict[int, Arrivals]:
        return {
            port: Arrivals(
                log.sent, log.arrived, self._field.from_wire(b"".join(log.rows), self._packets)
            )
            for port, log in sorted(self._logs.items())
            if log.rows
        }
