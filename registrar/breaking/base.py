"""The registrar's half of a policy in which peers show their subspaces and it decides."""

from abc import ABC, abstractmethod

from registrar.overlay import Overlay
from subspan.coding import Subspace


class Breaker(ABC):
    def __init__(self, overlay: Overlay, source: str) -> None:
        self.overlay = overlay
        self.source = source

    @abstractmethod
    def hear(self, slot: int, name: str, generation: int, subspace: Subspace) -> None:
        """An unhappy peer's request, with the coding vectors that it has collected."""

    @abstractmethod
    def act(self, slot: int) -> bool:
        """Rewire, if it is time. While this returns True it is called again in the next slot."""
