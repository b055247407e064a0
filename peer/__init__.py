"""One node of the swarm. `core.py` is the peer, `schemes/` choose, and `drivers/` keep time."""

from subspan import released

released.install()
