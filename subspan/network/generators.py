"""Seeded graphs. Nodes are "0", "1", ..., and the source is "0"."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate, combinations, pairwise

import networkx as nx
import numpy as np

from subspan.errors import InputError
from subspan.network.draft import MAX_NODES, Draft
from subspan.seeds import generator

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


def _regular(draft: Draft, size: int, degree: int, rng: np.random.Generator) -> None:
    """Connected. Not networkx's generator, whose graph for a seed may change with its version."""
    if degree >= size or size * degree % 2:
        raise InputError(f"regular:{size},{degree} cannot be: D must be below N, and N * D even")
    draft.make_room(size * degree // 2, None)
    while True:
        if degree == 2:  # only a ring is connected
            ring = rng.permutation(size).tolist()
            pairs = set(pairwise([*ring, ring[0]]))
        elif 2 * degree >= size:  # it is easier to choose the links that are missing
            missing = _random_pairs(size, size - 1 - degree, rng)
            pairs = set(combinations(range(size), 2)) - missing
        else:
            pairs = _random_pairs(size, degree, rng)
        if nx.is_connected(nx.Graph(list(pairs))):
            break
    for u, v in sorted(pairs):
        draft.edge(str(u), str(v), directed=False)


def _random_pairs(size: int, degree: int, rng: np.random.Generator) -> set[tuple[int, int]]:
    """Pair the links' ends at random. Loops and repeats are drawn again, with some good pairs."""
    ends = np.repeat(np.arange(size), degree).tolist()
    pairs: list[tuple[int, int]] = []
    taken: set[tuple[int, int]] = set()
    while ends:
        drawn, ends = np.sort(rng.permutation(ends).reshape(-1, 2)).tolist(), []
        for u, v in drawn:
            if u == v or (u, v) in taken:
                ends += u, v
            else:
                taken.add((u, v))
                pairs.append((u, v))
        stuck = len(ends) == 2 * len(drawn)
        for _ in range(min(2 * stuck, len(pairs))):
            index = int(rng.integers(len(pairs)))
            pairs[index], pairs[-1] = pairs[-1], pairs[index]
            taken.remove(pairs[-1])
            ends += pairs.pop()
    return taken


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
KINDS = (*GENERATORS, "regular")
_IN_PARTS = ("clusters", "waves")


def generate(draft: Draft, kind: str, argument: str, seed: int) -> None:
    if kind == "regular":
        match = re.fullmatch(r" *([0-9]{1,9}) *, *([0-9]{1,9}) *", argument)
        if match is None or int(match[2]) < 2:
            raise InputError("regular: takes a size and a degree of at least 2, as in regular:40,3")
        draft.numbered_nodes(0, int(match[1]), None)
        _regular(draft, int(match[1]), int(match[2]), generator(seed, "graph", kind))
        return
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
