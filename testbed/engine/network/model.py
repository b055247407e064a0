"""What the engine asks of a model of the network, and the choice between `tcp/` and `ideal.py`."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from subspan.scenario.paths import Paths
from testbed.engine.network.deliveries import Deliveries
from testbed.engine.network.ideal import IdealNetwork
from testbed.engine.network.tcp.network import TcpNetwork
from testbed.engine.orders import Queued, Traffic


class Model(Protocol):
    """Tick t lasts from time t - 1 to time t. Only the ticks of `next_event` must be played."""

    def begin(self, slot: int) -> dict[int, Traffic]:
        """What each worker is to do in a tick, which must not be later than `next_event`."""

    def finish(self, slot: int, frames: Iterable[Queued]) -> None:
        """Take the frames that peers have written in the tick. A sender's ids rise in its order.

        A frame of size 0 dials its receiver. It never arrives, and what an earlier connection
        had yet to carry is lost.
        """

    def next_event(self) -> int:
        """The next tick in which the network has something to do, or `NEVER`."""

    def sizes(self) -> dict[tuple[str, str], int]:
        """The bytes that each host has put on the wire for each other."""

    def received(self) -> dict[str, int]:
        """The bytes that have reached each host so far, counted likewise."""


def make_model(
    paths: Paths, worker_of: Mapping[str, int], seed: int, frame: int, most_frames: int
) -> Model:
    """A packet's `frame` has about so many bytes, and a link takes `most_frames` in a tick."""
    kind = TcpNetwork if paths.model == "tcp" else IdealNetwork
    return kind(
        paths, Deliveries(worker_of, paths.tick, paths.processing), seed, frame, most_frames
    )
