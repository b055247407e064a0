"""The controller's own routes, by which an operator fetches its verdicts."""

from controller.attack import Evidence, Round, Verdict
from controller.bottleneck import Bottleneck, Bottlenecks
from controller.inference import METHODS, Inference, Log, Trace
from subspan.history import History
from subspan.protocol.endpoints import LONG_SECONDS
from subspan.protocol.messages import Empty, LogQuery, Message
from subspan.protocol.service import Endpoint


class Survey(Message, frozen=True):
    """What the peers told of the first generations, and what the controller made of it."""

    field: int
    packets: int
    source: str
    histories: dict[str, History]
    missing: list[str]
    polluted: list[tuple[str, int]]
    reported_bytes: dict[str, int]  # what each node sent for the method that was used
    inference: Inference
    generations: int = 1
    source_ports: list[tuple[str, int]] | None = None  # None if the source did not say
    inferred_from: int | None = None  # as in `Log`
    alone: int = 1
    publishers: list[str] = []  # in a stream, each generation's source
    publisher_ports: dict[str, list[tuple[str, int]]] = {}  # `source_ports`, for each of those

    def trace(self, generation: int = 0) -> Trace:
        """A node that did not observe the generation is missing from it."""
        told = {name: each.of(generation) for name, each in self.histories.items()}
        source = self.publishers[generation] if self.publishers else self.source
        return Trace.from_histories(
            self.field,
            self.packets,
            source,
            {name: each for name, each in told.items() if each is not None},
            # A stored trace must open without the plug-in that read it.
            method=self.inference.method if self.inference.method in METHODS else "views",
            missing=[*self.missing, *(name for name, each in told.items() if each is None)],
            polluted=self.polluted,
            source_ports=self.publisher_ports.get(source, self.source_ports),
        )

    def log(self) -> Log:
        traces = {str(each): self.trace(each) for each in range(self.generations)}
        return Log(traces, inferred_from=self.inferred_from, alone=self.alone)


class Conclusion(Message, frozen=True):
    survey: Survey | None
    case: Evidence
    verdict: Verdict
    bottlenecks: list[Bottleneck] = []
    flow: Bottlenecks | None = (
        None  # the same with the source's rate and any doubt; None in a stream
    )


class Rounds(Message, frozen=True):
    rounds: list[Round]


CONCLUDE = Endpoint("/v1/conclusion", Empty, Conclusion, seconds=6 * LONG_SECONDS)
BOTTLENECKS = Endpoint("/v1/bottlenecks", Empty, Bottlenecks, seconds=6 * LONG_SECONDS)
ROUNDS = Endpoint("/v1/rounds", LogQuery, Rounds, seconds=LONG_SECONDS)
