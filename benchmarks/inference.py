"""How exact and how quick topology inference is: python -m benchmarks.inference [LARGE_GRAPH]"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import resources
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.swarm import check
from controller.inference import infer
from controller.inference.methods import replay_dialogue
from subspan.network import check_topology, load_topology
from subspan.seeds import generator
from testbed.results.scoring import grade
from tests.support import play

TINY = {"content__size": 2, "content__packet_size": 2}
ONE_PAIR = "gen from one pair of views"
SEEDS = {"tree": range(0, 200, 2), "dag": range(1, 200, 2), "thin dag": range(1, 200, 2)}


def grades(outcome, method):
    """The same run's trace, by any method."""
    trace = outcome.conclusion.survey.trace()
    found = replay_dialogue(trace, "gen", rounds=1) if method == ONE_PAIR else infer(trace, method)
    answers = {(each.node, each.port): each for each in found.answers}
    return Counter(
        grade(
            link.sender,
            answers.get((link.receiver, outcome.records[link.receiver].ports[link.sender])),
        )
        for link in outcome.links
    )


def thin_dag(size, seed, folder):
    """A node draws one to three parents with repeats, so early nodes often have only one.

    That makes narrow cuts near the source, and nodes behind one can hold the same subspace.
    """
    rng, path = generator(seed, "graph", "dag"), Path(folder) / "dag.csv"
    rows = [
        f"{parent},{child}"
        for child in range(1, size)
        for parent in np.unique(rng.integers(child, size=rng.integers(1, 4)))
    ]
    path.write_text("\n".join(["source,target", *rows]))
    return str(path)


def acyclic(kind, seed):
    """n is the default 64, or the least that assures a steady state if that is more."""
    size = generator(seed, "size").integers(30, 101)
    with TemporaryDirectory() as folder:
        graph = thin_dag(size, seed, folder) if kind == "thin dag" else f"{kind}:{size}"
        keys = {"directed": True, "source": "0"} if kind == "thin dag" else {}
        packets = max(64, check_topology(load_topology(graph, seed=seed, **keys), 64).least_packets)
        keys = {f"topology__{key}": value for key, value in keys.items()}
        outcome = play(graph, seed=seed, content__packets=packets, **keys, **TINY)
    methods = ["views", "gen", ONE_PAIR] + ["tree"] * (kind == "tree")
    return {method: grades(outcome, method) for method in methods}


def zoo(name, loss):
    faults = [{"kind": "loss", "rate": loss}] if loss else []
    outcome = play(f"zoo:{name}", content__packets=64, fault=faults, **TINY)
    return Counter(link.grade for link in outcome.links)


def timed(graph, **keys):
    """Links, and the seconds of dissemination and of inference."""
    outcome = play(graph, content__packets=64, **keys)
    survey, seconds = outcome.conclusion.survey, []
    for _ in range(3):
        began = time.process_time()
        infer(survey.trace())
        seconds.append(time.process_time() - began)
    assert not outcome.result.inference.wrong
    return outcome.result, median(seconds)


def acyclic_rows(kind, runs):
    for method in runs[0]:
        graded = [run[method] for run in runs]
        total, exact = sum(graded, Counter()), sum(set(each) == {"right"} for each in graded)
        print(f"{kind}, {method}: exact on {exact} of {len(graded)} graphs; links {dict(total)}")
        may_tie = kind == "thin dag" or method in ("gen", ONE_PAIR)
        yield not total["wrong"] and (may_tie or exact == len(graded))


def exactness():
    folder = resources.files("topohub") / "data" / "topozoo"
    names = sorted(file.name[:-5] for file in folder.iterdir() if file.name.endswith(".json"))
    met = []
    with ProcessPoolExecutor() as pool:
        for kind, seeds in SEEDS.items():
            met += acyclic_rows(kind, list(pool.map(acyclic, [kind] * len(seeds), seeds)))
        for loss, target in ((0, 99.9), (0.1, 99)):
            total = sum(pool.map(zoo, names, [loss] * len(names)), Counter())
            print(f"{len(names)} Zoo networks, loss {loss}: links {dict(total)}")
            met += [
                check("% right", 100 * total["right"] / total.total(), target),
                not total["wrong"],
            ]
    return met


def speed(large_graph):
    (few, short), (many, long) = timed("overlay:500", **TINY), timed("overlay:5000", **TINY)
    print(f"{few.inference.links} links: {short:.2f} s; {many.inference.links} links: {long:.2f} s")
    met = [check("time for ten times the links", long / short, 20, at_most=True)]
    if large_graph:
        result, seconds = timed(large_graph, transport="http", **TINY)
        timing, links = result.timing, result.inference
        print(f"{large_graph}: {links.right} of {links.links} links in {seconds:.2f} s; {timing}")
        ratio = timing.analysis_s / timing.dissemination_s
        met.append(check("collecting and inferring, over dissemination", ratio, 1, at_most=True))
    return met


if __name__ == "__main__":
    sys.exit(0 if all([*exactness(), *speed(next(iter(sys.argv[1:]), None))]) else 1)
