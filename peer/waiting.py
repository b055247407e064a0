"""When a peer starts to send (the paper's Definition 1, and `hold` for graphs with cycles).

Waiting keeps the subspaces of neighbouring nodes distinct, which is what inference needs. Only the
first generation is observed, so only it is waited for.
"""

import math

from peer.clocks import DUE
from peer.config import PeerConfig
from subspan.protocol.messages import Assignment


class Waiting:
    def __init__(self, config: PeerConfig) -> None:
        self._rule = config.protocol.wait
        self._least_rank = 1
        self._least_gain = 0
        self._rank = 0
        self.patience = config.protocol.patience * config.slot_seconds
        self.gives_up_at = math.inf  # under loss, or behind a dead parent, no rule may ever be met

    def adapt(self, assignment: Assignment) -> None:
        min_cut = assignment.min_cut
        if self._rule == "none":
            return
        if self._rule == "hold" or min_cut is None:
            fastest = max((neighbour.rate for neighbour in assignment.neighbours), default=1)
            self._least_rank, self._least_gain = math.ceil(fastest) + 1, 0
        else:
            self._least_rank, self._least_gain = math.ceil(min_cut) + 1, math.floor(min_cut)

    def ends(self, rank: int, now: float) -> bool:
        """Whether it does, after a batch of arrivals."""
        gain, self._rank = rank - self._rank, rank
        if gain:
            self.gives_up_at = now + self.patience if rank else math.inf
        met = rank >= self._least_rank and gain >= self._least_gain
        return met or now + DUE >= self.gives_up_at
