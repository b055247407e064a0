"""Subset relations (the paper's Theorem 8): what a node sends must lie in what it had received.

The paper compares a node's outputs with its parents' whole subspaces. Comparing them with its own
inputs a slot earlier is stricter, and narrows the doubt to the two ends of one link. An attacker in
another's shadow shows, because its errors are new dimensions. Needs Information 1; the cost is one
elimination of each node's input errors.
"""

from itertools import accumulate

import numpy as np

from controller.attack.errors import Dispute, Node, RoundErrors
from subspan.coding import Subspace


def subset(round_errors: RoundErrors) -> list[Dispute]:
    disputes = []
    inputs: dict[str, tuple[Subspace, list[int]]] = {}
    for sender, link in round_errors.to_explain():
        if link.sender not in inputs:
            inputs[link.sender] = input_errors(round_errors, sender, link.errors.shape[1])
        space, arrivals = inputs[link.sender]
        latest = list(accumulate(link.sent, max))  # a row mixes all the packets before it
        sent = np.array([latest[index] for index in link.indices])
        held = np.searchsorted(arrivals, sent, side="left")
        damage = Subspace(round_errors.field, round_errors.width)
        for row in np.flatnonzero(space.depths(link.errors) > held):
            error, known = link.errors[row], space.prefix(int(held[row])) + damage
            dispute = link.sender, link.receiver, int(sent[row])
            if error in known:
                continue
            if not round_errors.is_damage(error, known):
                disputes.append(Dispute(*dispute, "polluted"))
                break
            disputes.append(Dispute(*dispute, "damaged"))
            damage.add(error)
    return disputes


def input_errors(round_errors: RoundErrors, node: Node, width: int) -> tuple[Subspace, list[int]]:
    """The errors that a node took in, and the slot in which each dimension of them came."""
    space, links = Subspace(round_errors.field, width), node.held_pollution()
    if not links:
        return space, []
    slots = np.array([link.arrived[index] for link in links for index in link.indices])
    order = np.argsort(slots, kind="stable")
    new = space.extend(np.vstack([link.errors for link in links])[order])
    return space, slots[order][new].tolist()
