"""When a peer starts to send (the paper's Definition 1, and `hold` for graphs with cycles).

Waiting keeps the subspaces of neighbouring nodes distinct, which is what inference needs. Only the
first generation is observed, so only it is waited for.
"""

import math

from subspan.protocol.messages import Assignment
from subspan.protocol.settings import Protocol


class Waiting:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._least_rank = 1
        self._least_gain = 0
        self._rank = 0
        self._idle = 0
        self.over = False

    def adapt(self, assignment: Assignment) -> None:
        rule, min_cut = self._protocol.wait, assignment.min_cut
        if rule == "none":
            return
        if rule == "hold" or min_cut is None:
            fastest = max((neighbour.rate for neighbour in assignment.neighbours), default=1)
            self._least_rank, self._least_gain = math.ceil(fastest) + 1, 0
        else:
            self._least_rank, self._least_gain = math.ceil(min_cut) + 1, math.floor(min_cut)

    @property
    def slots_left(self) -> int | None:
        """Until it gives up, if nothing more comes."""
        return None if self.over or not self._rank else self._protocol.patience - self._idle

    def end_slot(self, rank: int, elapsed: int = 1) -> None:
        gain, self._rank = rank - self._rank, rank
        self._idle = 0 if gain or not rank else self._idle + elapsed
        met = rank >= self._least_rank and gain >= self._least_gain
        # Under loss, or behind a dead parent, the rule may never be met.
        self.over = self.over or met or self._idle >= self._protocol.patience
