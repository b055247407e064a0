"""Collects what the peers saw, infers the topology and locates attackers."""
