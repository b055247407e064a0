"""The registrar's halves of rewiring policies, each registered under its policy's name."""

from registrar.rewiring import algorithm3, guided  # noqa: F401 (they register themselves)
from registrar.rewiring.base import REGISTRAR_POLICIES, Complaint, RegistrarPolicy

__all__ = ["REGISTRAR_POLICIES", "Complaint", "RegistrarPolicy"]
