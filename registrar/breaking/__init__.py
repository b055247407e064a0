"""Ways to break clusters, by the name of the rewiring policy that they belong to."""

from registrar.breaking.algorithm3 import Algorithm3
from registrar.breaking.base import Breaker, Complaint
from registrar.breaking.guided import Guided

__all__ = ["BREAKERS", "Breaker", "Complaint"]

BREAKERS: dict[str, type[Breaker]] = {
    "alg3": Algorithm3,
    "guided": Guided,
}
