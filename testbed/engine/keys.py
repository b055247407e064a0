"""Signing keys that follow the seed, so that a signed run repeats. Real swarms draw their own."""

from collections.abc import Iterable

from peer.attack import Accomplice
from subspan.protocol.settings import Attacker
from subspan.protocol.signing import SigningKey
from subspan.seeds import generator


def authority_secret(seed: int) -> bytes:
    return generator(seed, "authority").bytes(32)


def peer_secret(seed: int, name: str) -> bytes:
    return generator(seed, "key", name).bytes(32)


def accomplices(seed: int, attacker: Attacker, attackers: Iterable[Attacker]) -> list[Accomplice]:
    """What the others of its group have handed it: their keys, and their certificates."""
    authority = SigningKey(authority_secret(seed))
    keys = {
        other.node: SigningKey(peer_secret(seed, other.node))
        for other in attackers
        if attacker.group is not None and other.group == attacker.group
        if other.node != attacker.node
    }
    return [
        Accomplice(authority.certify(name, keys[name].public), keys[name]) for name in sorted(keys)
    ]
