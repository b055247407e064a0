"""Feeds a peer's rewiring policy, which follows one generation: the first that the peer lacks."""

from peer.arrivals import log_length
from peer.collector import Collector
from peer.links import Links
from peer.rewiring import CastVote, Complain, Policy, Replace
from subspan.protocol.frames import Vote
from subspan.protocol.messages import Rewire


class Rewirer:
    def __init__(self, name: str, policy: Policy, collector: Collector) -> None:
        self.policy = policy
        self.requests: list[Rewire] = []  # for the registrar
        self._name = name
        self._collector = collector
        self._generation = collector.generation
        self._later: dict[int, list[tuple[str, bytes, bool]]] = {}  # shown when their turn comes
        self._log_length = log_length(collector.manifest.packets)

    def observe(self, generation: int, sender: str, data: bytes, new: bool) -> None:
        vector = data[: self._collector.manifest.packets * self._collector.field.itemsize]
        if generation == self._generation or self._collector.window == 1:
            self.policy.observe(sender, vector, new)
        elif len(log := self._later.setdefault(generation, [])) < self._log_length or new:
            log.append((sender, vector, new))

    def forget(self, neighbour: str) -> None:
        self.policy.forget(neighbour)
        for log in self._later.values():
            log[:] = [packet for packet in log if packet[0] != neighbour]

    def _advance(self) -> None:
        self._generation = self._collector.generation
        self.policy.restart()
        for packet in self._later.get(self._generation, ()):
            self.policy.observe(*packet)
        self._later = {each: log for each, log in self._later.items() if each > self._generation}

    def decide(self, links: Links) -> None:
        is_current = self._collector.generation == self._generation
        for decision in self.policy.decide(list(links.by_name)):
            match decision:
                case CastVote(to) if to in links.by_name:
                    links.by_name[to].tell(Vote())
                case Replace(neighbour):
                    self.requests.append(Rewire(self._name, drop=neighbour))
                case Complain(subspace) if is_current:
                    complaint = Rewire(self._name, None, subspace.to_bytes(), self._generation)
                    self.requests.append(complaint)
        if not is_current:
            self._advance()
