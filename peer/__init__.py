"""One node of the swarm."""
