"""The step past the paper: cut the attackers off, and let each peer keep what is clean."""

import numpy as np

from controller.attack.verdict import Locator, Verdict
from controller.swarm import Swarm
from subspan.coding import Subspace
from subspan.protocol import endpoints, limits
from subspan.protocol.evidence import repeats
from subspan.protocol.messages import Purged, Sanctions, Vectors
from subspan.protocol.service import Conversation

_PEERS_AT_ONCE = 256  # check vectors are as long as packets, so not all are held together


def sanctions(verdict: Verdict, locator: Locator) -> Sanctions:
    """Evict only the certainly guilty. Any other disputed link is cut, which wrongs nobody much."""
    evict = [finding.suspects[0] for finding in verdict.findings if finding.certain]
    if locator.by_proof:
        return Sanctions(evict, probation=sorted(locator.undecided))
    cut = {
        (link.sender, link.receiver)
        for finding in verdict.findings
        if not finding.certain
        for link in finding.links
    }
    spared = locator.spared | {(receiver, sender) for sender, receiver in locator.spared}
    return Sanctions(evict, sorted(cut - spared), may_receive=evict)


def check_vectors(source: Subspace, rng: np.random.Generator, count: int = 0) -> bytes:
    """By default enough to turn bad packets away, and to clean two dimensions out of a buffer."""
    return source.sample_orthogonal(rng, count or repeats(source.field.order) + 2).tobytes()


def cleanse(
    swarm: Swarm, names: list[str], generation: int, source: Subspace, rng: np.random.Generator
) -> Conversation[int]:
    """Send each peer fresh check vectors of its own, orthogonal to the source's subspace.

    A peer that may hold more polluted dimensions than it has checks gets twice as many, and in
    the end starts the generation again. Returns the dimensions dropped in all.
    """
    dropped = 0
    for start in range(0, len(names), _PEERS_AT_ONCE):
        batch, count = names[start : start + _PEERS_AT_ONCE], repeats(swarm.field.order) + 2
        while batch and count <= limits.SKETCH_SYMBOLS:
            checks = {
                name: Vectors(generation, check_vectors(source, rng, count)) for name in batch
            }
            answers = yield from swarm.ask(endpoints.CHECKS, checks)
            purged = {name: each for name, each in answers.items() if isinstance(each, Purged)}
            dropped += sum(each.dropped for each in purged.values())
            batch, count = [name for name, each in purged.items() if not each.enough], 2 * count
    return dropped
