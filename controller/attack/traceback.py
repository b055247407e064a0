"""Follows bad signed packets upstream, from those who got them to those who made them.

A signer that can be neither cleared nor convicted goes on probation: it must hold check vectors
and sign everything as clean. That costs an honest peer nothing, and leaves an attacker no excuse.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

from controller.attack.evidence import Proof
from controller.attack.proof import BadPacket, Verifier
from controller.swarm import Swarm
from subspan.protocol import endpoints
from subspan.protocol.evidence import Account, Challenge, SignedPacket
from subspan.protocol.service import Conversation

# One account clears an honest peer. Colluders can sign for each other as long as stamps last.
_CHALLENGES = 2


class _Lead(NamedTuple):
    bad: BadPacket
    trail: list[SignedPacket]  # the packets that led to it

    @property
    def signer(self) -> str:
        return self.bad.packet.sender.name


class Traceback:
    def __init__(
        self,
        swarm: Swarm,
        verifier: Verifier,
        generation: int,
        convicted: Collection[str],
        on_probation: Collection[str],
    ) -> None:
        self._swarm = swarm
        self._verifier = verifier
        self._generation = generation
        self._convicted = convicted
        self._on_probation = on_probation
        self._shown: dict[str, list[BadPacket]] = {}
        self._challenged: Counter[str] = Counter()
        self._leads: list[_Lead] = []
        self._undecided: set[str] = set()
        self.proofs: dict[str, Proof] = {}

    @property
    def undecided(self) -> list[str]:
        return sorted(self._undecided - self.proofs.keys())

    def follow(self, witnesses: Iterable[str]) -> Conversation[None]:
        names = [name for name in witnesses if name not in self._shown]
        ask = self._swarm.ask_all(endpoints.CHALLENGE, names, Challenge(self._generation))
        for name, account in (yield from ask).items():
            if isinstance(account, Account):
                self._take(name, account, None)
        while due := self._unexplained():
            self._challenged.update(due.keys())
            challenges = {
                name: Challenge(self._generation, lead.bad.packet) for name, lead in due.items()
            }
            answers = yield from self._swarm.ask(endpoints.CHALLENGE, challenges)
            for name, account in answers.items():
                self._judge(due[name], account if isinstance(account, Account) else None)

    def _unexplained(self) -> dict[str, _Lead]:
        """For each signer that has yet to explain itself, the packet to put to it."""
        due: dict[str, _Lead] = {}
        leads, self._leads = sorted(self._leads, key=lambda lead: lead.bad.packet.stamp), []
        for lead in leads:
            name, packet = lead.signer, lead.bad.packet
            is_peer = self._swarm.is_peer(name, self._generation)
            if name in self.proofs or name in self._convicted or not is_peer:
                continue
            if not packet.stamp:
                self.proofs[name] = Proof([*lead.trail, packet])
            elif name in self._undecided or self._is_cleared(lead):
                continue
            elif name in due:
                self._leads.append(lead)
            elif self._challenged[name] < _CHALLENGES:
                due[name] = lead
            else:
                self._undecided.add(name)
        return due

    def _judge(self, lead: _Lead, account: Account | None) -> None:
        name, packet = lead.signer, lead.bad.packet
        if account is not None:
            self._take(name, account, lead)
            if self._is_cleared(lead):
                return
            explained = self._verifier.explains(self._shown[name], lead.bad)
            if not explained and self._verifier.binds(account, packet):
                self.proofs[name] = Proof([*lead.trail, packet], account)
                return
        self._undecided.add(name)

    def _take(self, name: str, account: Account, about: _Lead | None) -> None:
        known = {each.packet.signature for each in self._shown.get(name, ())}
        self._shown[name] = self._verifier.bad_packets(name, account.packets)
        for bad in self._shown[name]:
            if bad.packet.signature not in known:
                leads_on = about is not None and bad.packet.stamp < about.bad.packet.stamp
                trail = [*about.trail, about.bad.packet] if about and leads_on else []
                self._leads.append(_Lead(bad, trail))

    def _is_cleared(self, lead: _Lead) -> bool:
        """Not by a friend who has nothing left to lose, or one key would shield a whole group."""
        shown = [
            each
            for each in self._shown.get(lead.signer, ())
            if each.packet.sender.name not in self._convicted
            and not (each.packet.stamp and each.packet.sender.name in self._on_probation)
        ]
        return self._verifier.explains(shown, lead.bad)
