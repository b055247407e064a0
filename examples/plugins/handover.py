"""A fault on links: each goes dark for a few slots at regular times, as in a satellite handover."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from testbed.plugins import Fault, Flight, LinkFault, Settings, register


@register("handover")
class Handover(LinkFault):
    needs = frozenset[str]()  # of a fault's own keys, such as `rate`

    class Options(Settings, frozen=True):
        every: Annotated[int, Meta(ge=2)] = 15  # slots
        dark: Annotated[int, Meta(ge=1)] = 3

    def __init__(self, fault: Fault, rng: np.random.Generator) -> None:
        super().__init__(fault, rng)
        self.phase = int(rng.integers(self.options.every))

    def apply(self, flight: Flight, slot: int) -> list[Flight]:
        return [] if (slot + self.phase) % self.options.every < self.options.dark else [flight]
