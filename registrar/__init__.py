"""Membership, neighbour assignment and the clustering of subspaces."""
