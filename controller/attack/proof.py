"""Judges signed packets. It needs no trust in any peer, and so anybody can do it again.

Whoever signed a bad packet must show packets with lower stamps, signed for it, whose errors span
that packet's. An honest peer always can. Stamps keep falling, so the trail ends at an attacker.
"""

import hashlib
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from controller.attack.evidence import Proof
from controller.attack.finding import BadLink, Finding, Hop
from subspan.coding import Manifest, Subspace, Symbols
from subspan.errors import InputError
from subspan.protocol import signing
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.messages import Certificate


class BadPacket(NamedTuple):
    packet: SignedPacket
    error: Symbols


class Verifier:
    """For one generation, whose subspace is `source`."""

    def __init__(
        self, manifest: Manifest, authority: bytes, generation: int, source: Subspace
    ) -> None:
        self._swarm = signing.swarm_id(manifest)
        self._authority = authority
        self._generation = generation
        self._source = source
        self._certified: set[Certificate] = set()

    def bad_packets(self, receiver: str, packets: Iterable[SignedPacket]) -> list[BadPacket]:
        """Those that were really signed for `receiver`, and are not the source's."""
        errors = ((each, self._error(each)) for each in packets if each.receiver == receiver)
        return [
            BadPacket(packet, error)
            for packet, error in errors
            if error is not None and self._is_genuine(packet)
        ]

    def explains(self, shown: Iterable[BadPacket], bad: BadPacket) -> bool:
        span = Subspace(self._source.field, self._source.width)
        for packet, error in shown:
            if packet.stamp < bad.packet.stamp:
                span.add(error)
        return bad.error in span

    def binds(self, account: Account, about: SignedPacket) -> bool:
        """Whether the signer of `about` has signed that this is all that it has."""
        message = signing.account_message(self._swarm, about, account)
        return account.complete and signing.verify(about.sender.key, message, account.signature)

    def finding(self, proof: Proof) -> Finding:
        """Raises InputError unless the proof holds."""
        chain, account, last = proof.chain, proof.account, proof.chain[-1]
        bad = [each for packet in chain for each in self.bad_packets(packet.receiver, [packet])]
        linked = all(
            later.sender.name == earlier.receiver and earlier.stamp < later.stamp
            for later, earlier in pairwise(chain)
        )
        if len(bad) < len(chain) or not linked:
            raise InputError(f"the proof against {proof.culprit} has a packet that does not verify")
        if not last.stamp:
            reason = "it signed a bad packet as clean"
        elif (
            account is not None
            and self.binds(account, last)
            and not self.explains(self.bad_packets(proof.culprit, account.packets), bad[-1])
        ):
            reason = "it signed a bad packet, and its signed account does not explain it"
        else:
            raise InputError(f"the proof against {proof.culprit} lacks its signed account")
        link = BadLink(proof.culprit, last.receiver, last.slot, "polluted")
        return Finding([proof.culprit], True, reason, [link], [], [_hop(each) for each in chain])

    def _error(self, packet: SignedPacket) -> Symbols | None:
        try:
            rows = self._source.field.from_wire(packet.data, self._source.width)
        except InputError:
            return None
        if len(rows) != 1 or packet.generation != self._generation:
            return None
        error: Symbols = self._source.residues(rows)[0]
        return error if error.any() else None

    def _is_genuine(self, packet: SignedPacket) -> bool:
        sender = packet.sender
        if sender not in self._certified and not signing.is_certified(sender, self._authority):
            return False
        self._certified.add(sender)
        message = signing.kept_message(self._swarm, packet)
        return signing.verify(sender.key, message, packet.signature)


def _hop(packet: SignedPacket) -> Hop:
    sha256 = hashlib.sha256(packet.data).hexdigest()
    return Hop(packet.sender.name, packet.receiver, packet.generation, packet.stamp, sha256)
