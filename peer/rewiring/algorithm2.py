"""The paper's Algorithm 2: unhappy peers vote, and only those who gather votes rewire.

The paper does not describe its vote. Here an unhappy peer sends one to one neighbour of an
overlapping pair, and a peer with votes from enough neighbours asks to have a voter replaced.
"""

from peer.rewiring.base import CastVote, Decision, Replace
from peer.rewiring.overlap import OverlapPolicy
from subspan.plugins.registry import register


@register("alg2")
class Algorithm2(OverlapPolicy):
    def restart(self) -> None:
        super().restart()
        self._voters: set[str] = set()

    def hear_vote(self, voter: str) -> None:
        self._voters.add(voter)

    def forget(self, neighbour: str) -> None:
        super().forget(neighbour)
        self._voters.discard(neighbour)

    def decide(self, neighbours: list[str]) -> list[Decision]:
        decisions: list[Decision] = []
        if pairs := self.overlapping():
            pair = pairs[self.rng.integers(len(pairs))]
            decisions.append(CastVote(pair[self.rng.integers(2)]))
        if len(self._voters) >= self.settings.votes:
            decisions.append(Replace(sorted(self._voters)[self.rng.integers(len(self._voters))]))
            self._voters.clear()
        return decisions
