"""How a worker knows that a slot's frames have all come in through its peers' sockets."""

from collections.abc import Callable, Mapping, Sequence

from peer.service import PeerService
from subspan.protocol.frames import Frame


class Tally:
    """Counts are since the start of the run, by the worker at the other end."""

    def __init__(self, worker_of: Mapping[str, int]) -> None:
        self.sent: dict[int, int] = {}
        self.received = dict.fromkeys(worker_of.values(), 0)
        self.expected: dict[int, int] = {}
        self.when_all_in: Callable[[], None] | None = None
        self._worker_of = worker_of

    def receive(self, sender: str, frames: int) -> None:
        if (worker := self._worker_of.get(sender)) is not None:
            received = self.received[worker] = self.received[worker] + frames
            tell = self.when_all_in
            if tell is not None and received >= self.expected.get(worker, 0) and not self.short():
                tell()

    def short(self) -> list[int]:
        """The workers whose frames have not all come."""
        return [worker for worker, due in self.expected.items() if self.received[worker] < due]


class CountingPeer(PeerService):
    tally: Tally

    def deliver(self, sender: str, frames: Sequence[Frame]) -> None:
        self.tally.receive(sender, len(frames))
        super().deliver(sender, frames)
