"""Real runs as traces, with the truth kept beside them."""

from collections import Counter
from dataclasses import replace

from testbed.results.scoring import grade
from tests.support import play


def observed(graph, **keys):
    """The run's trace, and the sender of each (node, port)."""
    outcome = play(graph, **keys)
    truth = {
        (node, port): sender
        for node, record in outcome.records.items()
        for sender, port in record.ports.items()
    }
    return outcome.conclusion.survey.trace(), truth


def grades(inference, truth):
    return Counter(grade(truth[each.node, each.port], each) for each in inference.answers)


def without(trace, names, *, declared=True):
    histories = {name: node for name, node in trace.histories.items() if name not in names}
    return replace(trace, histories=histories, missing=frozenset(names if declared else ()))


def edge_list(folder, text):
    """A directed graph from "S A 1, A B 2", as the keys that `play` takes."""
    path = folder / "graph.csv"
    rows = (",".join([*row.split(), "1"][:3]) for row in text.split(","))
    path.write_text("\n".join(["source,target,capacity", *rows]))
    keys = {"topology__directed": True, "topology__source": "S", "topology__rate_from": "capacity"}
    return {"graph": str(path), **keys}
