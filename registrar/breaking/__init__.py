"""Ways to break clusters, by the name of the rewiring policy that they belong to."""

from registrar.breaking.base import Breaker

__all__ = ["BREAKERS", "Breaker"]

BREAKERS: dict[str, type[Breaker]] = {}
