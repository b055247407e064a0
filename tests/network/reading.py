"""What a release reads in a file. As a script it prints that for each file of a folder."""

import json
import sys
from pathlib import Path

from subspan.errors import InputError
from subspan.network import load_topology


def found_in(path):
    try:
        graph = load_topology(path)
    except InputError:
        return None
    found = {"nodes": [*graph.nodes, *graph.set_aside], "links": list(graph.links)}
    for name in ("latency", "bandwidth"):  # which the first release does not have
        found[name] = [(*link, value) for link, value in getattr(graph, name, {}).items()]
    return found


if __name__ == "__main__":
    print(json.dumps({path.name: found_in(path) for path in Path(sys.argv[1]).iterdir()}))
