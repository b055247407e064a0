"""One node of the swarm. `core.py` is the protocol, `service.py` routes, `node.py` clocks."""

from subspan import released

released.install()
