"""Locating Byzantine attackers (the paper's section V) from the topology and the peers' reports."""

from controller.attack.case import Case, Round, read_case, write_case
from controller.attack.finding import Finding
from controller.attack.verdict import Verdict, locate

__all__ = ["Case", "Finding", "Round", "Verdict", "locate", "read_case", "write_case"]
