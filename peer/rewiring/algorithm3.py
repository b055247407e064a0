"""The paper's Algorithm 3, at the peer: when unhappy, show the registrar the subspace collected.

The registrar's half is `registrar/rewiring/algorithm3.py`. `guided` has the same peer.
"""

from peer.rewiring.base import Complain, Decision
from peer.rewiring.overlap import OverlapPolicy
from subspan.coding import Subspace
from subspan.plugins.registry import register


@register("guided")
@register("alg3")
class Algorithm3(OverlapPolicy):
    def restart(self) -> None:
        super().restart()
        self._collected = Subspace(self.field, self.packets)

    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        super().observe(sender, vector, innovative)
        if innovative:
            self._collected.absorb(vector)

    def decide(self, neighbours: list[str]) -> list[Decision]:
        return [Complain(self._collected)] if self.overlapping() else []
