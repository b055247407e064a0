"""Whether a log was coded with the polynomial that it states.

Relays' packets lie in the subspaces that relays hold. Under any other polynomial those relations
vanish, and every packet looks as if the source had sent it.
"""

import math
from itertools import pairwise

import numpy as np

from controller.inference.answers import Inference
from controller.inference.log import Log
from controller.inference.polynomial import (
    MOST_SEARCHED,
    conjugates,
    every_root,
    minimal_polynomial,
    prime_and_degree,
    rename,
    rename_back,
    root_of,
    spelt,
)
from subspan.coding import Field, Subspace, Symbols, get_field
from subspan.seeds import generator

# The first nodes to hear anything, and the first links whose packets are tried on them.
_LARGE_SAMPLE = 16, 2048
_SMALL_SAMPLE = 6, 64  # where there are thousands of polynomials to try
_FROM_A_LINK = 4
_BLOCKS = 2
_FALSE_RELATION = 1e-4


def contradiction(log: Log) -> str | None:
    """Why the stated polynomial cannot be believed, if it cannot."""
    field = get_field(log.first.field)
    if log.polynomial is None or prime_and_degree(field.order)[1] == 1 or field.order == 4:
        return None  # these fields have no choice of polynomial
    stated = root_of(log.polynomial, field.order)
    sample = _Sample(log, field, stated, *_LARGE_SAMPLE)
    if not sample.telling:
        return None
    as_stated = sample.under(stated)
    if sample.favours(as_stated, sample.under(_another_root(field, stated))):
        return None
    name = spelt(log.polynomial, field.order)
    if field.order > MOST_SEARCHED:
        return f"Nothing in the log bears out the polynomial {name}, so no link is named."
    if field.order == 1 << 16 and sample.favours(sample.under(stated, swapped=True), as_stated):
        return "The two bytes of each symbol are in the wrong order, so no link is named."
    if field.order > 256:
        sample = _Sample(log, field, stated, *_SMALL_SAMPLE)
        as_stated = sample.under(stated)
    for root in every_root(field):
        if sample.favours(sample.under(root), as_stated):
            fitting = minimal_polynomial(field, root)
            return (
                f"The log contradicts the polynomial {name}, so no link is named. Its packets fit "
                f"{spelt(fitting, field.order)}: try --polynomial {fitting}."
            )
    return None


def all_from_the_source(log: Log, found: Inference) -> str | None:
    """Vectors that were misread in any other way show as a source with several links to a node."""
    named = [(each.candidates[0], each.node) for each in found.answers if each.sure]
    if len(set(named)) == len(named) or not {sender for sender, _ in named} <= {*log.sources}:
        return None
    return (
        "No packet shows a relay's coding, and some node would have several links from the source. "
        "The field, the polynomial, the symbols or the times are misread, so no link is named."
    )


class _Sample:
    """Early packets, as the system wrote them, and the first arrivals of the earliest nodes."""

    def __init__(self, log: Log, field: Field, root: int, nodes: int, most_links: int) -> None:
        self._field, self._n = field, log.first.packets
        trace = max(log.generations.values(), key=lambda each: len(each.histories))
        links = [
            (name, each.in_order())
            for name, node in sorted(trace.histories.items())
            for each in node.ports.values()
            if each.arrived
        ]
        links.sort(key=lambda link: link[1].arrived[0])
        # A packet falls by chance into a subspace that lacks k dimensions once in q^k.
        lacking = min(self._n // 2, math.ceil(math.log(100 * nodes * most_links, field.order)))
        parts, self._bounds = [np.zeros((0, self._n), field.dtype)], [0]
        relays = dict.fromkeys(name for name, _ in links if name != trace.source)
        for name in list(relays)[:nodes]:
            own = [each for node, each in links if node == name]
            order = np.argsort(np.concatenate([each.arrived for each in own]), kind="stable")
            parts.append(np.concatenate([each.vectors for each in own])[order][: self._n - lacking])
            self._bounds.append(self._bounds[-1] + len(parts[-1]))
        for _, each in links[:most_links]:  # uncoded ones fit any polynomial
            mixed = np.count_nonzero(each.vectors, axis=1) > 1
            parts.append(each.vectors[mixed][:_FROM_A_LINK])
        self._written = rename_back(field, np.concatenate(parts), root)
        nodes = len(self._bounds) - 1
        tries = (len(self._written) - self._bounds[-1]) * nodes
        self.telling = bool(lacking and tries and len(links) > 1)
        # Among sparse vectors, any of a node's small blocks may be singular by chance.
        by_chance = tries * float(field.order) ** -lacking + nodes * _BLOCKS / field.order
        self._enough = _beyond_chance(by_chance, field.order)

    def under(self, root: int, *, swapped: bool = False) -> Symbols:
        """The vectors, if the polynomial is the one with this root."""
        return rename(self._field, self._written.byteswap() if swapped else self._written, root)

    def favours(self, reading: Symbols, other: Symbols) -> bool:
        """Whether the packets that a node holds span fewer dimensions in the first reading."""
        relations, packets = 0, np.arange(self._bounds[-1], len(reading))
        for start, stop in pairwise(self._bounds):
            space, most = Subspace(self._field, self._n), 0
            for end in (start + stop + 1) // 2, stop:
                space.extend(reading[start:end])
                held = packets[~space.residues(reading[self._bounds[-1] :]).any(axis=1)]
                both = Subspace(self._field, self._n, other[np.append(np.arange(start, end), held)])
                most = max(most, both.dim - space.dim)
            relations += most
        return relations >= self._enough


def _beyond_chance(expected: float, polynomials: int) -> int:
    """A count that a Poisson variable all but never reaches, in that many tries."""
    count, log_chance = 1, math.log(max(expected, 1e-300))
    while count < 2 or log_chance > math.log(_FALSE_RELATION / polynomials):
        count += 1
        log_chance += math.log(max(expected, 1e-300) / count)
    return count


def _another_root(field: Field, root: int) -> int:
    rng, own = generator(0, "polynomial"), conjugates(field, root)
    while True:
        other = int(field.random(rng, 1)[0])
        if other not in own and len(conjugates(field, other)) == len(own):
            return other
