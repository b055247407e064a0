"""The paper's Algorithm 1: replace a neighbour that has sent more than k useless packets."""

from collections import Counter

from peer.rewiring.base import Decision, Policy, Replace
from subspan.plugins.registry import register


@register("alg1")
class Algorithm1(Policy):
    def restart(self) -> None:
        self._useless: Counter[str] = Counter()
        self._unchecked = 0

    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        self._unchecked += 1
        self._useless[sender] += not innovative

    def forget(self, neighbour: str) -> None:
        del self._useless[neighbour]

    def decide(self, neighbours: list[str]) -> list[Decision]:
        if self._unchecked < self.settings.check_every:
            return []
        self._unchecked %= self.settings.check_every
        failing = [
            name for name in neighbours if self._useless[name] > self.settings.useless_packets
        ]
        for name in failing:
            self.forget(name)
        return [Replace(name) for name in failing]
