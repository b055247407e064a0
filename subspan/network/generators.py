"""Seeded graphs. Nodes are "0", "1", ..., and the source is "0"."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np

from subspan.errors import InputError
from subspan.network.draft import Draft
from subspan.seeds import generator

MAX_NODES = 1_000_000
_MOST_DEGREE = 5
_MEAN_DEGREE = 3.5

Parts = list[list[str]]


def _line(draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
    for parent, child in pairwise(parts[0]):
        draft.edge(parent, child, directed=True)


def _tree(draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
    """Each node hangs from a uniformly chosen earlier one."""
    for child in range(1, len(parts[0])):
        draft.edge(str(rng.integers(child)), str(child), directed=True)


def _dag(draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
    """Each node has one to three different parents, uniformly chosen among the earlier ones."""
    for child in range(1, len(parts[0])):
        for parent in sorted(rng.choice(child, min(child, int(rng.integers(1, 4))), replace=False)):
            draft.edge(str(parent), str(child), directed=True)


def _overlays(draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
    """Each part is a random ring with random chords, and is joined to the next by one link."""
    degree: Counter[str] = Counter()

    def join(u: str, v: str) -> bool:
        if u == v or (u, v) in draft.links or max(degree[u], degree[v]) >= _MOST_DEGREE:
            return False
        draft.edge(u, v, directed=False)
        degree.update((u, v))
        return True

    def pick(part: list[str]) -> str:
        return part[int(rng.random() * len(part))]

    for before, after in pairwise(parts):  # first, so that they always find room
        join(pick(before[1:]), pick(after))
    for part in parts:
        ring = [part[index] for index in rng.permutation(len(part))]
        missing = round(_MEAN_DEGREE * len(part) / 2)
        missing -= sum(join(u, v) for u, v in pairwise([*ring, ring[0]]))
        for _ in range(50 * len(part)):  # a tiny part cannot reach the mean
            if missing <= 0:
                break
            missing -= join(pick(part), pick(part))


def _unlinked(draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
    draft.assigned = True


GENERATORS: dict[str, Callable[[Draft, Parts, np.random.Generator], None]] = {
    "line": _line,
    "tree": _tree,
    "dag": _dag,
    "overlay": _overlays,
    "clusters": _overlays,
    "swarm": _unlinked,
    "waves": _unlinked,
}
_IN_PARTS = ("clusters", "waves")


def generate(draft: Draft, kind: str, argument: str, seed: int) -> None:
    in_parts = kind in _IN_PARTS
    words = [word.strip() for word in argument.split(",")] if in_parts else [argument.strip()]
    if not all(re.fullmatch("[0-9]{1,9}", word) and int(word) >= 2 for word in words):
        example = "15,15,20" if in_parts else "30"
        raise InputError(f"{kind}: takes sizes of at least 2, as in {kind}:{example}")
    bounds = [0, *accumulate(map(int, words))]
    if bounds[-1] > MAX_NODES:
        raise InputError(f"a generator makes at most {MAX_NODES:,} nodes")
    parts = [[draft.node(str(node)) for node in range(*span)] for span in pairwise(bounds)]
    draft.clusters = parts if in_parts else []
    GENERATORS[kind](draft, parts, generator(seed, "graph", kind))
