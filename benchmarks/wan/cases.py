"""What a run is asked to do, and what it measured."""

import math
from dataclasses import dataclass, field

import networkx as nx

KIB, MIB = 2**10, 2**20
QUEUE_MS = 100
_RELAY_LATE_MS, _PEER_LATE_MS = 0.5, 2  # beyond these, a run has timed the machine's load too

_OVERLAYS = {
    "line": nx.path_graph,
    "ring": nx.cycle_graph,
    "complete": nx.complete_graph,
    "3-regular": lambda hosts: nx.random_regular_graph(3, hosts, seed=1),
    "4-regular": lambda hosts: nx.random_regular_graph(4, hosts, seed=1),
    "8-regular": lambda hosts: nx.random_regular_graph(8, hosts, seed=1),
}


@dataclass(frozen=True)
class Case:
    """Host 0 has the file. Only standalone peers are held to the overlay."""

    hosts: int
    overlay: str
    size: int
    mbit: float  # each host's upload
    ms: float  # one way, between any two hosts
    loss: float = 0  # of each IP packet

    def __str__(self):
        return (
            f"{self.hosts} hosts, {self.overlay}, {self.size // KIB} KiB, "
            f"{self.mbit:g} Mbit, {self.ms:g} ms, {100 * self.loss:g}% loss"
        )

    def graph(self):
        return _OVERLAYS[self.overlay](self.hosts)

    def settings(self, scheme, folder):
        """The scenario's keys that a real swarm and an emulated one have in common."""
        nx.write_edgelist(self.graph(), folder / "overlay.txt", data=False)
        return {
            "topology.graph": str(folder / "overlay.txt"),
            "topology.format": "edges",
            "topology.source": "0",
            "content.scheme": scheme,
        }


@dataclass(frozen=True)
class Run:
    side: str  # "share", "libtorrent", or the scheme of standalone peers
    case: Case
    turn: int = 1  # seeds the losses


@dataclass(frozen=True)
class Outcome:
    seconds: list[float] = field(default_factory=list)  # until hosts 1, 2, ... had the file
    wire_bytes: int = 0  # of all IP packets that had left an uplink by then, lost ones too
    queue_drops: int = 0
    cpu_seconds: float = 0  # of all hosts
    relay_late_ms: float = 0  # the mean over packets
    relay_latest_ms: float = 0
    peer_late_ms: float = 0  # the mean wait for a core, each time that a host's thread could run
    peer_waiting: float = 0  # all such waits of the worst-off host, over the run's time
    error: str = ""

    @property
    def last(self):
        """A run that failed counts, as one that never ended."""
        return math.inf if self.error else max(self.seconds)

    @property
    def disturbed(self):
        return self.relay_late_ms > _RELAY_LATE_MS or self.peer_late_ms > _PEER_LATE_MS

    def overhead(self, case):
        """Bytes on the wire over useful ones."""
        return math.inf if self.error else self.wire_bytes / (case.size * (case.hosts - 1))

    def __str__(self):
        if self.error:
            return f"FAILED: {self.error}"
        return (
            f"{self.last:.2f} s, {self.wire_bytes / MIB:.1f} MiB, {self.cpu_seconds:.1f} s of CPU; "
            f"late: relay {self.relay_late_ms:.2f} ms (at most {self.relay_latest_ms:.0f}), "
            f"peers {self.peer_late_ms:.2f} ms ({self.peer_waiting:.0%} of the time)"
            + (" BUSY" if self.disturbed else "")
        )
