"""What inference says of each port."""

from collections.abc import Sequence
from typing import Literal

import msgspec

from controller.inference.activity import alive_spans
from controller.inference.odds import MOST_NAMES, Shortlist
from subspan.history import Span

Doubt = Literal[
    "", "tie", "missing", "polluted", "misdated", "misfit", "unseen", "skew", "polynomial", "absent"
]

DOUBTS: dict[str, str] = {
    "tie": "these held the same packets",
    "missing": "the sender may be a node whose history is missing",
    "polluted": "its packets may have been forged",
    "misdated": "its packets may bear false dates",
    "misfit": "its packets are not random draws from any node of the trace",
    "unseen": "it carried nothing at a slot that could tell",
    "skew": "the log contradicts its skew",
    "polynomial": "the log does not bear out its polynomial",
    "absent": "it may pass through a node that has no log",
}


class Answer(msgspec.Struct, frozen=True, gc=False):
    """Who sent the packets of one port. One candidate is sure, several tie, none is unexplained.

    `error_bound` is the chance that the sender is none of the candidates, listed or `more`.
    `method` is the algorithm that decided, and `doubt` says why it is unsure. Where the log has
    times, `rate` is in packets a second, and `alive` and `latency` are in seconds.
    """

    node: str
    port: int | str
    candidates: list[str]
    packets: int = 0
    rate: float = 0.0
    alive: Sequence[tuple[int | float, int | float]] = []
    error_bound: float = 0.0
    more: int = 0
    method: str = ""
    doubt: Doubt = ""
    latency: float | None = None

    @property
    def sure(self) -> bool:
        return len(self.candidates) == 1

    def senders(self, most: int = 8) -> str:
        """The candidates, in words."""
        listed = self.candidates[:most]
        more = self.more + len(self.candidates) - len(listed)
        return " or ".join([*listed, *([f"{more} more"] if more else [])]) or "?"


class Inference(msgspec.Struct, frozen=True):
    """An answer for every port, by node and port. `slots` are the query times of Tree and Gen."""

    method: str
    answers: list[Answer]
    slots: list[int] = []
    notices: list[str] = []

    @property
    def edges(self) -> list[list[str]]:
        """[sender, receiver] of the sure answers, sorted."""
        pairs = {(each.candidates[0], each.node) for each in self.answers if each.sure}
        return [list(pair) for pair in sorted(pairs)]

    @property
    def assumes(self) -> list[str]:
        """What the named links rest on, and the packets cannot prove."""
        if self.method != "arrivals" or not self.edges:
            return []
        return [
            "The answer assumes that no node is absent from the log: a path through one can look "
            "like a single link."
        ]

    @property
    def ambiguous(self) -> list[Answer]:
        return [each for each in self.answers if not each.sure]


def describe(node: str, port: int, packets: int, active: Sequence[Span]) -> Answer:
    """What can be said of a port before its sender is known."""
    alive = alive_spans(active)
    rate = packets / max(1, sum(last - first + 1 for first, last in alive))
    return Answer(node, port, [], packets, rate, alive, error_bound=1.0, doubt="unseen")


def conclude(answer: Answer, senders: Shortlist, method: str, doubt: Doubt = "") -> Answer:
    listed = sorted(senders.names[:MOST_NAMES])
    if senders.size != 1:
        doubt = doubt or ("tie" if senders.size else "misfit")
    return msgspec.structs.replace(
        answer,
        candidates=listed,
        more=senders.size - len(listed),
        error_bound=senders.error_bound,
        method=method,
        doubt=doubt,
    )
