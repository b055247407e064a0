"""Feeds a peer's rewiring policy, which follows one generation: the first that the peer lacks."""

from peer.arrivals import log_length
from peer.collector import Collector
from peer.rewiring import CastVote, Complain, Policy, Replace
from subspan.protocol.messages import Rewire


class Rewirer:
    def __init__(self, name: str, policy: Policy, collector: Collector) -> None:
        self.policy = policy
        self._name = name
        self._collector = collector
        self._generation = collector.generation
        self._later: dict[int, list[tuple[str, bytes, bool]]] = {}  # shown when their turn comes
        self._log_length = log_length(collector.manifest.packets)

    def observe(self, generation: int, sender: str, vector: bytes, new: bool) -> None:
        if generation == self._generation or self._collector.window == 1:
            self.policy.observe(sender, vector, new)
        elif len(log := self._later.setdefault(generation, [])) < self._log_length or new:
            log.append((sender, vector, new))

    def forget(self, neighbour: str) -> None:
        self.policy.forget(neighbour)
        for log in self._later.values():
            log[:] = [packet for packet in log if packet[0] != neighbour]

    def advance(self) -> None:
        self._generation = self._collector.generation
        self.policy.restart()
        for packet in self._later.get(self._generation, ()):
            self.policy.observe(*packet)
        self._later = {each: log for each, log in self._later.items() if each > self._generation}

    def decide(self, neighbours: list[str], votes: list[str], requests: list[Rewire]) -> None:
        """Add the policy's decisions to the votes for neighbours and requests for the registrar."""
        for decision in self.policy.decide(neighbours):
            match decision:
                case CastVote(to):
                    votes.append(to)
                case Replace(neighbour):
                    requests.append(Rewire(self._name, drop=neighbour))
                case Complain(subspace) if self._collector.generation == self._generation:
                    requests.append(Rewire(self._name, None, subspace.to_bytes(), self._generation))
