"""Answers alarms: holds rounds of questions, cleans buffers, and says whom to sanction."""

from collections.abc import Mapping

from msgspec.structs import replace

from controller.alarms import Alarms
from controller.attack import evidence as stored
from controller.attack.collection import Collection
from controller.attack.proof import Verifier
from controller.attack.repair import cleanse, sanctions
from controller.attack.traceback import Traceback
from controller.attack.verdict import Locator, Verdict
from controller.config import ControllerConfig
from controller.sources import Sources
from controller.swarm import Swarm
from subspan.coding import Subspace
from subspan.protocol.events import EventLog
from subspan.protocol.messages import TURNED_AWAY, Sanctions
from subspan.protocol.service import Conversation
from subspan.protocol.signing import SigningKey
from subspan.seeds import generator

_REPORT_PAUSE = 100  # slots between rounds when nothing is repaired and alarms never stop


class Defender:
    def __init__(self, config: ControllerConfig, authority: SigningKey, events: EventLog) -> None:
        self.alarms = Alarms()
        self.sources = Sources()
        self.rounds = list(config.rounds)
        self.verdict = Verdict()
        self.unsent: Sanctions | None = None
        self._config = config
        self._authority = authority
        self._events = events
        self._repairs = config.defence.respond == "repair"
        self._asked: dict[int, int] = {}  # the slot of each generation's latest round
        self._locator: Locator | None = None

    def answer_alarms(self, swarm: Swarm) -> Conversation[None]:
        slot, members = self._events.slot, swarm.directory.members
        for generation in self.alarms.generations:
            if names := self.alarms.for_a_round(generation, slot, members):
                yield from self._answer(swarm, generation, names)
            elif needy := self.alarms.take_needy(generation, slot, members):
                peers = [name for name in needy if swarm.is_peer(name, generation)]
                yield from self._help(swarm, generation, peers)

    def look_again(self, swarm: Swarm) -> Conversation[None]:
        """Before the last verdict, where more may have come in since a round."""
        for generation in sorted(
            {*(() if self._repairs else self._asked), *self.alarms.generations}
        ):
            self.alarms.take_all(generation)
            yield from self.investigate(swarm, generation, {}, repair=False)

    def investigate(
        self, swarm: Swarm, generation: int, alarms: Mapping[str, str], *, repair: bool
    ) -> Conversation[bool]:
        """Hold one round, and say whether it was worth its cost."""
        source = yield from self.sources.fetch(swarm, generation)
        if source is None:
            return False
        locator, slot, defence = self.locator(swarm), self._events.slot, self._config.defence
        leads, first, sent = locator.leads, generation not in self._asked, swarm.reported.total()
        # A signed packet that was turned away speaks for itself, and has done no harm.
        contained = locator.by_proof and set(alarms.values()) == {TURNED_AWAY}
        names = [name for name in swarm.peers(generation) if name in alarms or not contained]
        if defence.method == "receivers":
            names = [name for name in names if name in self._config.receivers]
        rng = generator(self._config.seed, "round", len(self.rounds), slot)
        collection = Collection(swarm, defence, names, slot, source.basis)
        round_ = yield from collection.run(generation, rng)
        dropped = None
        if repair and not contained:  # first, so that peers can show just their bad packets
            dropped = yield from self._cleanse(swarm, swarm.peers(generation), generation, source)
        if locator.by_proof:
            round_ = yield from self._trace(
                swarm, round_, source, [n for n in names if n in alarms]
            )
            round_ = replace(round_, size=swarm.reported.total() - sent)
        self.rounds.append(round_)
        self._asked[generation] = slot
        polluted = locator.hear(round_)
        self.verdict = locator.verdict()
        suspects = self.verdict.suspects
        self._events.add("verdict", generation=generation, suspects=suspects, polluted=polluted)
        if dropped is not None:
            self._events.add("repair", generation=generation, dimensions_dropped=dropped)
        if repair:
            self.unsent = sanctions(self.verdict, locator)
        return locator.leads > leads or (first and len(polluted) > 1)

    def locator(self, swarm: Swarm) -> Locator:
        if self._locator is None:
            self._locator = Locator(self.case(swarm))
            for round_ in self.rounds:
                self._locator.hear(round_)
        return self._locator

    def case(self, swarm: Swarm) -> stored.Evidence:
        defence, directory = self._config.defence, swarm.directory
        case = stored.Evidence(
            stored.FORMAT,
            swarm.manifest.field,
            directory.source,
            self._config.receivers,
            defence.method,
            defence.information,
            self.rounds,
            defence.collusion,
            swarm.manifest,
            self._authority.public if directory.signed else b"",
        )
        return stored.sealed(case, self._authority) if directory.signed else case

    def _answer(self, swarm: Swarm, generation: int, names: list[str]) -> Conversation[None]:
        slot, alarms = self._events.slot, self.alarms.take_all(generation)
        if not self._repairs and slot < self._asked.get(generation, -_REPORT_PAUSE) + _REPORT_PAUSE:
            return
        self._events.add("alarm", *names, generation=generation, reason=alarms[names[0]])
        if not (yield from self.investigate(swarm, generation, alarms, repair=self._repairs)):
            self.alarms.led_nowhere(names, slot)
        evicted = [name for name in alarms if name in swarm.directory.departed]
        yield from self._help(swarm, generation, evicted)

    def _help(self, swarm: Swarm, generation: int, names: list[str]) -> Conversation[None]:
        """Check vectors for some peers, with no round."""
        if (
            self._repairs
            and names
            and (source := (yield from self.sources.fetch(swarm, generation)))
        ):
            yield from self._cleanse(swarm, names, generation, source)

    def _cleanse(
        self, swarm: Swarm, names: list[str], generation: int, source: Subspace
    ) -> Conversation[int]:
        key = len(self.rounds), self._events.slot, generation, len(names)
        rng = generator(self._config.seed, "checks", *key)
        return cleanse(swarm, names, generation, source, rng)

    def _trace(
        self, swarm: Swarm, round_: stored.Round, source: Subspace, alarmed: list[str]
    ) -> Conversation[stored.Round]:
        locator, generation = self.locator(swarm), round_.generation
        verifier = Verifier(swarm.manifest, self._authority.public, generation, source)
        traceback = Traceback(swarm, verifier, generation, locator.proven, locator.undecided)
        yield from traceback.follow(alarmed)
        others = {link.receiver for link in locator.round_errors(round_).links if link.polluted}
        yield from traceback.follow(sorted(others))
        proofs = list(traceback.proofs.values())
        whole = source.basis.tobytes() if proofs and generation not in locator.sources else b""
        return replace(round_, proofs=proofs, probation=traceback.undecided, whole_source=whole)
