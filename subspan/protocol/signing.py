"""What is signed, and by whom. The signatures are Ed25519, from libsodium.

- The registrar and the controller hold the *authority's* key, which certifies each peer's.
- A frame's signature covers the file, both ends of the link and all of the frame, so it means
  nothing in another swarm, on another link or in another generation.
- A packet's *stamp* is above that of every packet that went into it. Stamp 0 therefore says that
  nothing unchecked did: the signer vouches that the packet is clean.
"""

import hashlib
import struct

import msgspec
from msgspec.structs import replace
from nacl import bindings
from nacl.exceptions import CryptoError

from subspan.coding import Manifest
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.frames import Frame, Packet, Vote, Want
from subspan.protocol.messages import Certificate

_SIGNATURE = bindings.crypto_sign_BYTES
_numbers = struct.Struct("<cQQQ").pack


class SigningKey:
    """A key pair that follows from any secret bytes.

    >>> key = SigningKey(b"secret")
    >>> verify(key.public, b"yes", key.sign(b"yes")), verify(key.public, b"no", key.sign(b"yes"))
    (True, False)
    """

    def __init__(self, secret: bytes) -> None:
        seed = hashlib.sha256(b"subspan key\0" + secret).digest()
        self.public, self._private = bindings.crypto_sign_seed_keypair(seed)

    def sign(self, message: bytes) -> bytes:
        return bindings.crypto_sign(message, self._private)[:_SIGNATURE]

    def certify(self, name: str, key: bytes) -> Certificate:
        return Certificate(name, key, self.sign(_digest("certificate", name, key)))


def verify(key: bytes, message: bytes, signature: bytes) -> bool:
    if len(signature) != _SIGNATURE or len(key) != bindings.crypto_sign_PUBLICKEYBYTES:
        return False
    try:
        bindings.crypto_sign_open(signature + message, key)
    except CryptoError:
        return False
    return True


def is_certified(certificate: Certificate, authority: bytes) -> bool:
    message = _digest("certificate", certificate.name, certificate.key)
    return verify(authority, message, certificate.signature)


def swarm_id(manifest: Manifest) -> bytes:
    shape = manifest.size, manifest.field, manifest.packets, manifest.packet_size, manifest.coding
    return _digest("swarm", *shape, manifest.digests)


def link_id(swarm: bytes, sender: str, receiver: str) -> bytes:
    return _digest("link", swarm, sender, receiver)


def packet_message(link: bytes, generation: int, slot: int, stamp: int, data: bytes) -> bytes:
    return link + _numbers(b"p", generation, slot, stamp) + hashlib.sha256(data).digest()


def frame_message(link: bytes, frame: Frame) -> bytes:
    if type(frame) is Packet:
        return packet_message(link, frame.generation, frame.slot, frame.stamp, frame.data)
    if type(frame) is Want:
        return link + _numbers(b"w", frame.generation, frame.slot, 0)
    if type(frame) is Vote:
        return link + _numbers(b"v", 0, frame.slot, 0)
    return link + b"n" + _digest(replace(frame, signature=b""))


def kept_message(swarm: bytes, kept: SignedPacket) -> bytes:
    link = link_id(swarm, kept.sender.name, kept.receiver)
    return packet_message(link, kept.generation, kept.slot, kept.stamp, kept.data)


def account_message(swarm: bytes, about: SignedPacket, account: Account) -> bytes:
    """It names the packet in question, or an old account could be set against a new packet."""
    shown = [
        (kept_message(swarm, each), each.signature, each.sender.key, each.sender.signature)
        for each in account.packets
    ]
    return _digest("account", kept_message(swarm, about), account.complete, shown)


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(msgspec.msgpack.encode(parts)).digest()
