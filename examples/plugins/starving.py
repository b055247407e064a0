"""A rewiring policy: peers say when little of what they get is new, and the registrar moves the
hungriest of them next to a peer near the source."""

from typing import Annotated

import networkx as nx
from msgspec import Meta

from subspan.coding import Subspace
from testbed.plugins import Complain, Decision, Policy, RegistrarPolicy, Settings, register


@register("starving")
class Starving(Policy):
    class Options(Settings, frozen=True):
        window: Annotated[int, Meta(ge=1)] = 8  # packets between two looks
        least_new: Annotated[float, Meta(ge=0, le=1)] = 0.5

    def restart(self) -> None:
        self.held = Subspace(self.field, self.packets)
        self.recent: list[bool] = []

    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        self.held.absorb(vector)
        self.recent.append(innovative)

    def decide(self, neighbours: list[str]) -> list[Decision]:
        if len(self.recent) < self.options.window:
            return []
        new, self.recent = sum(self.recent) / len(self.recent), []
        return [Complain(self.held)] if new < self.options.least_new else []


@register("starving")
class FeedTheHungriest(RegistrarPolicy):
    class Options(Settings, frozen=True):
        moves: Annotated[int, Meta(ge=1)] = 2  # in one slot

    def act(self, slot: int) -> bool:
        complaints, self.complaints = self.complaints, {}
        if complaints and self.source in self.overlay.graph:
            near = sorted(nx.single_source_shortest_path_length(self.overlay.graph, self.source, 2))
            hungriest = sorted(complaints, key=lambda name: (complaints[name].subspace.dim, name))
            for name in hungriest[: self.options.moves]:
                self.overlay.rewire(name, among=near)
        return False
