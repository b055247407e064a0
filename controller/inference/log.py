"""Everything that a swarm logged: one trace for each generation, and what its stamps mean."""

from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from controller.inference.trace import Trace
from subspan.history import Arrivals

SECOND = 10**9  # times are whole nanoseconds
Port = tuple[str, int]  # a link, as its receiver knows it


@dataclass
class Log:
    """A port is the same link in every generation, and symbols are in Subspan's own polynomial.

    Stamps are slots, or with `timed` nanoseconds after `origin` on the receiver's clock. Every
    clock is within `skew` stamps of the true time. `sent_known` says that the `sent` stamps can be
    believed; otherwise they only repeat the arrivals. `polynomial` is the one that the log was read
    with, and is None for a swarm of our own, whose field and coder need no testing.
    `port_names` are the log's own names for the ports that it does not number.

    A swarm of our own also logs generations only because they were in flight beside others. Then
    links are inferred from the first `inferred_from`. The first `alone` shared no link with a
    generation that the log lacks.
    """

    generations: dict[str, Trace]
    timed: bool = False
    origin: int = 0
    skew: int = 0
    sent_known: bool = True
    polynomial: int | None = None
    notices: list[str] = field(default_factory=list)
    inferred_from: int | None = None
    alone: int = 1
    port_names: dict[int, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # those that it was read from

    def for_inference(self) -> "Log":
        return replace(self, generations=dict(islice(self.generations.items(), self.inferred_from)))

    @property
    def first(self) -> Trace:
        return next(iter(self.generations.values()))

    @property
    def missing(self) -> list[str]:
        return sorted({name for each in self.generations.values() for name in each.missing})

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(each.source for each in self.generations.values()))

    def ports(self) -> dict[Port, dict[str, Arrivals]]:
        """What each link carried, by generation, sorted by node and port."""
        links: dict[Port, dict[str, Arrivals]] = {}
        for generation, trace in self.generations.items():
            for name, node in trace.histories.items():
                for port, arrivals in node.ports.items():
                    if arrivals.arrived:
                        links.setdefault((name, port), {})[generation] = arrivals
        return dict(sorted(links.items()))

    def clock(self, stamp: int) -> int | float:
        """A stamp as the log gave it: a slot, or seconds."""
        return (self.origin + stamp) / SECOND if self.timed else stamp
