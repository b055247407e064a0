"""Graphs: readers, generators, min-cuts, rate allocation and shared physical links."""

from subspan.network.check import Check, check_topology, quick_warnings
from subspan.network.flows import allocate_rates, min_cuts
from subspan.network.loading import load_topology, load_underlay
from subspan.network.physical import PhysicalLink, shared_rates
from subspan.network.topology import Topology, Underlay

__all__ = [
    "Check",
    "PhysicalLink",
    "Topology",
    "Underlay",
    "allocate_rates",
    "check_topology",
    "load_topology",
    "load_underlay",
    "min_cuts",
    "quick_warnings",
    "shared_rates",
]
