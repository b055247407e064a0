"""Random rewiring, the paper's baseline: each packet received may set off a change of neighbour."""

from peer.rewiring.base import Decision, Policy, Replace
from subspan.plugins.registry import register


@register("random")
class RandomRewiring(Policy):
    def restart(self) -> None:
        self._due = 0

    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        self._due += self.rng.random() < self.settings.probability

    def decide(self, neighbours: list[str]) -> list[Decision]:
        due, self._due = self._due, 0
        return [Replace() for _ in range(due)]
