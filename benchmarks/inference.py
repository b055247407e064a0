"""How exact and how quick topology inference is: python -m benchmarks.inference [LARGE_GRAPH]"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import resources
from statistics import median

from benchmarks.swarm import check
from controller.inference import infer
from subspan.network import check_topology, load_topology
from subspan.seeds import generator
from testbed.outcome.scoring import grade
from tests.support import play

TINY = {"content__size": 2, "content__packet_size": 2}


def grades(outcome, method):
    """The same run's trace, by any method."""
    found = infer(outcome.conclusion.survey.trace(), method)
    answers = {(each.node, each.port): each for each in found.answers}
    return Counter(
        grade(
            link.sender,
            answers.get((link.receiver, outcome.records[link.receiver].ports[link.sender])),
        )
        for link in outcome.links
    )


def acyclic(seed):
    """n is the default 64, or the least that assures a steady state if that is more."""
    kind = ("tree", "dag")[seed % 2]
    graph = f"{kind}:{generator(seed, 'size').integers(30, 101)}"
    packets = max(64, check_topology(load_topology(graph, seed=seed), 64).least_packets)
    outcome = play(graph, seed=seed, content__packets=packets, **TINY)
    methods = ("views", "gen", "tree") if kind == "tree" else ("views", "gen")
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


def exactness():
    folder = resources.files("topohub") / "data" / "topozoo"
    names = sorted(file.name[:-5] for file in folder.iterdir() if file.name.endswith(".json"))
    met = []
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(acyclic, range(200)))
        for method in ("views", "tree", "gen"):
            graded = [run[method] for run in runs if method in run]
            total, exact = sum(graded, Counter()), sum(set(each) == {"right"} for each in graded)
            print(f"{method}: exact on {exact} of {len(graded)} graphs; links {dict(total)}")
            met.append(not total["wrong"] and (method == "gen" or exact == len(graded)))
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
