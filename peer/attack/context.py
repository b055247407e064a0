"""What an attacker has to work with when the controller asks what it received."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peer.evidence import LinkPackets
from subspan.coding import Field, Symbols
from subspan.protocol.settings import Attacker


@dataclass(frozen=True)
class LieContext:
    settings: Attacker
    field: Field
    links: dict[str, LinkPackets]  # the truth, by sender
    errors: Symbols  # a basis of the attacker's own errors, through the controller's map
    parents: list[str]
    slot: int
    rng: np.random.Generator

    def link(self, parent: str) -> LinkPackets:
        """What a parent sent; one made-up packet if there is nothing to alter."""
        made_up = LinkPackets([self.slot], [self.slot], np.zeros_like(self.errors[:1]))
        return self.links.get(parent, made_up)


Lie = Callable[[LieContext], dict[str, LinkPackets]]
