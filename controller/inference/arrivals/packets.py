"""A log's packets as flat arrays, in order of generation, link and arrival."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from controller.inference.coders import copy_groups, in_echelon_form
from controller.inference.holdings import Integers
from controller.inference.log import SECOND, Log
from subspan.coding import get_field

Flags = NDArray[np.bool_]
_ROWS_AT_ONCE = 1 << 16


class Packets:
    """Zero vectors say nothing, and are left out. Links are numbered in the order of `ports`.

    A packet is `fresh` unless a multiple of it may have arrived somewhere earlier. Only a fresh
    one can be a random draw: any other was forwarded, repeated or sent to several nodes at once.
    It is `unique` if no other link carried a multiple of it at any time.
    """

    def __init__(self, log: Log) -> None:
        self.field, self.n = get_field(log.first.field), log.first.packets
        carried = log.ports()
        self.ports = list(carried)
        self.links = len(carried)
        parts = [
            (row * self.links + link, by_generation[generation].in_order())
            for row, generation in enumerate(log.generations)
            for link, by_generation in enumerate(carried.values())
            if generation in by_generation
        ]
        vectors = np.concatenate([each.vectors for _, each in parts])
        kept = vectors.any(axis=1)
        runs = np.repeat([run for run, _ in parts], [len(each.arrived) for _, each in parts])[kept]
        self.vectors = vectors[kept]
        self.time: Integers = np.concatenate([each.arrived for _, each in parts])[kept]
        self.link: Integers = runs % self.links
        self.run: Integers = runs  # one number for each pair of a generation and a link
        self._starts = runs.searchsorted(np.arange(len(log.generations) * self.links + 1))
        self.generations = range(len(log.generations))
        # Two clocks can disagree by twice the skew, and each stamp was rounded.
        self.margin = 2 * log.skew + (_resolution(self.time, log) if log.skew else 0)
        self.echelon = in_echelon_form(log)
        self.fresh: Flags = np.ones(len(runs), np.bool_)
        self.unique: Flags = np.ones(len(runs), np.bool_)
        for generation in () if self.echelon else self.generations:
            self._mark_copies(self.span(generation))
        self.fresh_count = self.total(self.fresh)

    def __len__(self) -> int:
        return len(self.time)

    def span(self, generation: int) -> slice:
        return slice(*self._starts[[generation * self.links, (generation + 1) * self.links]])

    def bounds(self, generation: int, links: Integers) -> tuple[Integers, Integers]:
        """Where each link's packets start, and how many they are."""
        starts = self._starts[generation * self.links + links]
        return starts, self._starts[generation * self.links + links + 1] - starts

    def of(self, generation: int, links: Integers) -> Integers:
        """The rows of some links' packets."""
        starts, counts = self.bounds(generation, links)
        return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)

    def batches(self, links: Integers) -> Iterator[Integers]:
        """The links, a few at a time, so that no product over their packets is large."""
        step = max(1, _ROWS_AT_ONCE * self.links // max(1, len(self)))
        return (links[start : start + step] for start in range(0, len(links), step))

    def total(self, values: Integers | Flags, rows: Integers | None = None) -> Integers:
        """The sum for each link of a value for each packet, or for each of `rows`."""
        links = self.link if rows is None else self.link[rows]
        return np.bincount(links, values, self.links).astype(np.int64)

    def so_far(self, depths: Integers, rows: Integers) -> Integers:
        """The greatest depth of each link's packets up to each one, within its generation."""
        floor = self.run[rows] * (self.n + 2)
        return np.maximum.accumulate(floor + depths) - floor

    def _mark_copies(self, span: slice) -> None:
        group, time = copy_groups(self.field, self.vectors[span]), self.time[span]
        link, order = self.link[span], np.lexsort((time, group))
        same = group[order[1:]] == group[order[:-1]]
        earlier, later = order[:-1][same], order[1:][same]
        elsewhere = link[later] != link[earlier]
        close = elsewhere & (time[later] - time[earlier] <= self.margin)
        self.unique[span] = ~np.isin(group, group[later[elsewhere]])
        self.fresh[span][later] = False
        self.fresh[span][earlier[close]] = False


def _resolution(times: Integers, log: Log) -> int:
    """The step of the stamps, such as a millisecond."""
    return math.gcd(int(np.gcd.reduce(times)), SECOND) if log.timed else 1
