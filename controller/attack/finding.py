"""One attacker found: the suspects, the evidence, and what has to be true for it to follow."""

from msgspec import Struct

TRUSTED_ARE_HONEST = "the source and the named receivers are honest"
LINKS_ARE_SOUND = "no link damages more than one symbol of a packet unnoticed"
HONEST_PEERS_ANSWER = "an honest peer that is up answers the controller"
POLLUTION_HAS_SPREAD = "pollution had reached every receiver that it could, on links that stayed"
NO_RESTART = "no relay lost its buffer in between"


def few_collude(collusion: int) -> str:
    """
    >>> few_collude(1), few_collude(3)
    ('no two attackers share their errors', 'at most 3 attackers share their errors')
    """
    return f"{'no two' if collusion == 1 else f'at most {collusion}'} attackers share their errors"


class BadLink(Struct, frozen=True, order=True):
    """A link that shows an attack, from the slot in which it first did."""

    sender: str
    receiver: str
    slot: int
    kind: str


class Hop(Struct, frozen=True):
    """One bad packet of a proof."""

    sender: str
    receiver: str
    generation: int
    stamp: int
    sha256: str


class Finding(Struct, frozen=True):
    suspects: list[str]
    certain: bool  # one node, whose guilt follows from `assumes`; it may be evicted
    reason: str
    links: list[BadLink]
    assumes: list[str] = []
    chain: list[Hop] = []  # on signed links, from the witness to the attacker
