"""Whether this machine has the ports and open files for a run, and how many workers that takes."""

import os
import sys
from collections import Counter
from pathlib import Path

from subspan.errors import InputError
from subspan.network import Topology
from testbed.backends.child import raise_file_limit

_OTHER_FILES = 400  # logs, pipes, and calls to and from the services
_HEADROOM = 1.15  # for rewiring, and for peers that are not dealt out evenly
_PORTS_PER_PEER = 1.15  # one to listen on, and a share of those that links dial from
_PORT_RANGE = Path("/proc/sys/net/ipv4/ip_local_port_range")


def usable_cores() -> int:
    """Those that `taskset`, a container's cpuset or a batch system has left to this process."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def choose_workers(
    topology: Topology, max_degree: int, asked: int | None
) -> tuple[int, str | None]:
    """The number of workers, and a notice if that is more than were asked for."""
    nodes = topology.nodes
    _check_ports(len(nodes))
    wanted = min(asked or max(2, min(usable_cores(), 8)), len(nodes))
    pairs = {frozenset(link) for link in topology.links}
    degrees = Counter(name for pair in pairs for name in pair)
    usual = max_degree if topology.assigned else 0
    # A peer listens on one socket, and has a stream to and from each neighbour.
    sockets = [1 + 2 * max(degrees[name], usual) for name in nodes]
    limit = raise_file_limit()
    for workers in range(wanted, len(nodes) + 1):
        fullest = max(sum(sockets[index::workers]) for index in range(workers))
        if fullest * _HEADROOM + min(_OTHER_FILES, limit // 2) <= limit and 4 * workers < limit:
            notice = f"using {workers} workers, as one process may open only {limit} files"
            return workers, notice if workers > wanted else None
    raise InputError(
        f"a process may open only {limit} files, too few for this swarm: raise `ulimit -Hn`, "
        "or use --transport memory"
    )


def _check_ports(peers: int) -> None:
    try:
        first, last = map(int, _PORT_RANGE.read_text().split())
    except OSError:
        return
    if peers * _PORTS_PER_PEER > (ports := last - first + 1):
        raise InputError(
            f"the system hands out only {ports:,} ports, too few for {peers:,} peers: widen "
            "net.ipv4.ip_local_port_range, or use --transport memory"
        )
