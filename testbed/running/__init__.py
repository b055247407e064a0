"""Hosting a swarm, in processes or in memory, and driving it slot by slot."""
