"""One peer's side of signed links: it signs what it sends and verifies what it gets."""

from collections.abc import Sequence

from msgspec.structs import replace

from subspan.coding import Manifest
from subspan.protocol import limits, signing
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.frames import Frame, Notice, Packet
from subspan.protocol.messages import Certificate, Neighbour

_STAMPS_A_SLOT = 2**16


def _order(frame: Frame) -> tuple[int, int]:
    return frame.slot, getattr(frame, "part", 0)


class _Link:
    __slots__ = ("certificate", "checked", "incoming", "latest_notice", "outgoing", "told")

    def __init__(self, swarm: bytes, name: str, certificate: Certificate) -> None:
        self.certificate = certificate
        self.outgoing = signing.link_id(swarm, name, certificate.name)
        self.incoming = signing.link_id(swarm, certificate.name, name)
        self.checked = False
        self.told = -1, 0  # the slot and part of the last notice that was sent
        self.latest_notice: dict[type[Frame], tuple[int, int]] = {}


class Signer:
    def __init__(self, name: str, key: signing.SigningKey, manifest: Manifest) -> None:
        self.swarm = signing.swarm_id(manifest)
        self._name = name
        self._key = key
        self._links: dict[str, _Link] = {}

    def assign(self, neighbours: list[Neighbour]) -> None:
        before, self._links = self._links, {}
        for neighbour in neighbours:
            if (certificate := neighbour.certificate) is not None:
                link = before.get(neighbour.name)
                if link is None or link.certificate != certificate:
                    link = _Link(self.swarm, self._name, certificate)
                link.checked = neighbour.checked
                self._links[neighbour.name] = link

    def packet(self, receiver: str, data: bytes, generation: int, slot: int, stamp: int) -> Packet:
        message = signing.packet_message(self._outgoing(receiver), generation, slot, stamp, data)
        return Packet(data, generation, slot, None, stamp, self._key.sign(message))

    def notice(self, receiver: str, notice: Notice, slot: int) -> Notice:
        """Each is dated after the one before, or it would be taken for a replay."""
        notice = replace(notice, slot=slot)
        if (link := self._links.get(receiver)) is not None:
            last, part = link.told
            if slot <= last:
                later = {"part": part + 1} if hasattr(notice, "part") else {"slot": last + 1}
                notice = replace(notice, **{"slot": last} | later)
            link.told = _order(notice)
        message = signing.frame_message(self._outgoing(receiver), notice)
        return replace(notice, signature=self._key.sign(message))

    def account(self, about: SignedPacket, account: Account) -> Account:
        message = signing.account_message(self.swarm, about, account)
        return replace(account, signature=self._key.sign(message))

    def genuine(self, sender: str, frames: Sequence[Frame], age: int) -> list[Frame]:
        """The frames that their sender can be held to. `age` is this peer's, in its own slots.

        The limit on stamps grows faster than any honest stamp, so an inflated one that just
        passes here still leaves room above it for the packets that this peer makes of it.
        """
        link = self._links.get(sender)
        if link is None:
            return []
        highest = 0 if link.checked else min(_STAMPS_A_SLOT * (age + 1), limits.SLOT - 1)
        key, genuine = link.certificate.key, []
        for frame in frames:
            if not signing.verify(
                key, signing.frame_message(link.incoming, frame), frame.signature
            ):
                continue
            if type(frame) is Packet:
                if frame.stamp > highest:
                    continue
            elif (order := _order(frame)) > link.latest_notice.get(type(frame), (-1, 0)):
                link.latest_notice[type(frame)] = order
            else:
                continue  # a replay; that of a packet is only a duplicate
            genuine.append(frame)
        return genuine

    def as_evidence(self, sender: str, packet: Packet) -> SignedPacket:
        signed = packet.generation, packet.slot, packet.stamp, packet.data, packet.signature
        return SignedPacket(self._links[sender].certificate, self._name, *signed)

    def _outgoing(self, receiver: str) -> bytes:
        link = self._links.get(receiver)
        return link.outgoing if link else signing.link_id(self.swarm, self._name, receiver)
