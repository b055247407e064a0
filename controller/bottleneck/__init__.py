"""Finds where a swarm is choked, from coding vectors alone (after the paper's section VI).

`groups` finds peers that hold much the same, `cuts` measures how fast their joint subspace grows,
`verdict` compares that with the source, and `remedy` suggests new links.
"""

from controller.bottleneck.findings import DOUBTS, Bottleneck, Bottlenecks, Remedy
from controller.bottleneck.verdict import find_bottlenecks

__all__ = ["DOUBTS", "Bottleneck", "Bottlenecks", "Remedy", "find_bottlenecks"]
