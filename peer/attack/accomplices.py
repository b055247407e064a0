"""Attackers of one group hold each other's keys, and sign whatever a friend needs."""

from typing import NamedTuple

from msgspec.structs import replace

from subspan.protocol.evidence import SignedPacket
from subspan.protocol.messages import Certificate
from subspan.protocol.signing import SigningKey, kept_message


class Accomplice(NamedTuple):
    certificate: Certificate
    key: SigningKey

    def cover(self, swarm: bytes, bad: SignedPacket) -> SignedPacket:
        """The same bad packet, as if this accomplice had sent it to its signer just before."""
        forged = replace(
            bad, sender=self.certificate, receiver=bad.sender.name, stamp=bad.stamp - 1
        )
        return replace(forged, signature=self.key.sign(kept_message(swarm, forged)))
