"""How many workers a run needs, given the files that one process may hold open."""

import os
from collections import Counter

from subspan.errors import InputError
from testbed.running.child import raise_file_limit
from testbed.scenario.setup import Setup

_OTHER_FILES = 400  # logs, pipes, and calls to and from the services
_HEADROOM = 1.15  # for rewiring, and for peers that are not dealt out evenly


def choose_workers(setup: Setup, asked: int | None) -> tuple[int, str | None]:
    """The number of workers, and a notice if that is more than were asked for."""
    nodes = setup.topology.nodes
    wanted = min(asked or max(2, min(os.cpu_count() or 2, 8)), len(nodes))
    pairs = {frozenset(link) for link in setup.topology.links}
    degrees = Counter(name for pair in pairs for name in pair)
    usual = setup.scenario.rewiring.max_degree if setup.topology.assigned else 0
    # A peer listens on one socket, and has a stream to and from each neighbour.
    sockets = [1 + 2 * max(degrees[name], usual) for name in nodes]
    limit = raise_file_limit()
    for workers in range(wanted, len(nodes) + 1):
        fullest = max(sum(sockets[index::workers]) for index in range(workers))
        if fullest * _HEADROOM + min(_OTHER_FILES, limit // 2) <= limit and 3 * workers < limit:
            notice = f"using {workers} workers, as one process may open only {limit} files"
            return workers, notice if workers > wanted else None
    raise InputError(
        f"a process may open only {limit} files, too few for this swarm: raise `ulimit -Hn`, "
        "or use --transport memory"
    )
