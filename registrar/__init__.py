"""Membership, neighbour assignment and the clustering of subspaces."""

from subspan import released

released.install()
