"""Locating Byzantine attackers (the paper's section V) from the topology and the peers' reports."""

from controller.attack.evidence import Evidence, Round, read_evidence, write_evidence
from controller.attack.finding import Finding
from controller.attack.verdict import Verdict, locate

__all__ = ["Evidence", "Finding", "Round", "Verdict", "locate", "read_evidence", "write_evidence"]
