"""What a rewiring policy sees, which is the peer's own links, and what it may decide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from subspan.coding import Field, Subspace
from subspan.plugins import registry
from subspan.protocol.settings import Rewiring


@dataclass(frozen=True)
class Replace:
    """Ask the registrar for a new neighbour in place of this one, or of one that it picks."""

    neighbour: str | None = None


@dataclass(frozen=True)
class Complain:
    """Show the registrar the subspace of coding vectors collected, and let it decide."""

    subspace: Subspace


@dataclass(frozen=True)
class CastVote:
    to: str


Decision = Replace | Complain | CastVote


POLICIES: dict[str, "type[Policy] | None"] = registry.POLICIES


class Policy(registry.Extension, ABC):
    """One peer's half of a rewiring policy."""

    registry = POLICIES

    def __init__(
        self, settings: Rewiring, field: Field, packets: int, rng: np.random.Generator
    ) -> None:
        self.settings = settings
        self.options = self.read_options(settings.options)
        self.field = field
        self.packets = packets
        self.rng = rng
        self.restart()

    @abstractmethod
    def restart(self) -> None:
        """A generation begins."""

    @abstractmethod
    def observe(self, sender: str, vector: bytes, innovative: bool) -> None:
        """A packet of the open generation came, with this coding vector."""

    @abstractmethod
    def decide(self, neighbours: list[str]) -> list[Decision]:
        """Called at the end of every slot."""

    def hear_vote(self, voter: str) -> None:
        pass

    def forget(self, neighbour: str) -> None:
        """The link to a neighbour is gone."""
