"""A static global view: every node's subspace at the end of one slot."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from controller.inference.odds import Crowd, Odds, Rival, Shortlist, crowd_of
from controller.inference.sieve import checks_needed, sift
from subspan.coding import Field, Subspace
from subspan.seeds import generator


class Snapshot:
    """`spaces` are those of the nodes asked; `full` names the others that held everything."""

    def __init__(
        self,
        field: Field,
        n: int,
        spaces: Mapping[str, Subspace],
        full: Sequence[str],
        odds: Odds,
    ) -> None:
        self.spaces = spaces
        self._field, self._n, self._odds = field, n, odds
        self._full, self._is_full = full, set(full)

    def holders(self, targets: Sequence[Subspace]) -> Iterator[list[str]]:
        """For each target u, the nodes w with d_uw = d_u, and perhaps a few that are not."""
        names = [name for name, space in self.spaces.items() if space.dim]
        rng, count = generator(0, "sieve"), checks_needed(self._field.order, len(names) + 1)
        checks = np.zeros((count, len(names), self._n), self._field.dtype)
        for index, name in enumerate(names):
            checks[:, index] = self.spaces[name].sample_orthogonal(rng, count)
        vectors = np.array([target.sample(rng, 1)[0] for target in targets], self._field.dtype)
        return ([names[i] for i in passed] for passed in sift(self._field, checks, vectors))

    def least(self, receiver: str, target: Subspace, rivals: list[Rival], draws: int) -> Shortlist:
        """The arg min over the nodes other than the receiver that hold `target`, with its ties."""
        others = sorted(rival for rival in rivals if rival.name != receiver)
        crowd = self._crowd(receiver, draws)
        return self._odds.shortlist(others, lambda name: target <= self.spaces[name], crowd)

    def _crowd(self, receiver: str, draws: int) -> Crowd:
        without = receiver if receiver in self._is_full else None
        return crowd_of(self._full, len(self._full), draws * self._n, without)
