"""Scenarios: their keys, how they are read, and the network that they describe."""
