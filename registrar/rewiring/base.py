"""The registrar's half of a policy in which peers show their subspaces and it decides."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from registrar.overlay import Overlay
from registrar.rewiring.clustering import clusters
from subspan.coding import Subspace
from subspan.plugins import registry

REGISTRAR_POLICIES: dict[str, "type[RegistrarPolicy]"] = registry.REGISTRAR_POLICIES


class Complaint(NamedTuple):
    generation: int
    subspace: Subspace  # of the coding vectors that the peer has collected


class RegistrarPolicy(registry.Extension, ABC):
    registry = REGISTRAR_POLICIES

    def __init__(self, overlay: Overlay, source: str) -> None:
        self.overlay = overlay
        self.settings = overlay.settings
        self.options = self.read_options(self.settings.options)
        self.source = source
        self.complaints: dict[str, Complaint] = {}  # each peer's latest, not yet acted on

    def hear(self, name: str, complaint: Complaint) -> None:
        self.complaints[name] = complaint

    @abstractmethod
    def act(self, slot: int) -> bool:
        """Rewire, if it is time. While this returns True it is called again in the next slot."""

    def take_clusters(self) -> list[dict[str, Complaint]]:
        """The peers that have complained, by cluster. Generations are not compared."""
        complaints, self.complaints = self.complaints, {}
        present = [name for name in sorted(complaints) if name in self.overlay.graph]
        found = []
        for generation in sorted({each.generation for each in complaints.values()}):
            names = [name for name in present if complaints[name].generation == generation]
            spaces = [complaints[name].subspace for name in names]
            for members in clusters(spaces, self.settings.cluster_distance):
                found.append({names[index]: complaints[names[index]] for index in members})
        return found
