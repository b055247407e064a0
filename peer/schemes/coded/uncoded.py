"""The option `uncoded`, which saves the work of coding where links are faster than processors.

The source's first n packets are the file's own. Each is new to the whole swarm, so the peer that
gets it passes it on as it is. Among a few peers that is all that is needed, and mixes wait a little
to see whether it was.
"""

from collections import Counter, defaultdict

from peer.collector import Collector
from peer.schemes.base import Piece
from peer.schemes.coded.outflow import Outflow

# After a generation's latest row, mixes wait for so many round trips (fitted on real TCP), and for
# as long as a generation takes at so many bytes a second.
_ROUND_TRIPS, _FAST = 3, 32e6


class Uncoded:
    def __init__(self, file: Collector) -> None:
        self._file = file
        self._pause = file.manifest.generation_size / _FAST
        self._latest: dict[int, float] = {}
        self._fresh: dict[int, list[int]] = defaultdict(list)  # pieces straight from the source
        self._passed_on: dict[int, Counter[str]] = defaultdict(Counter)

    def note(self, generation: int, fresh: int | None, now: float) -> None:
        """A row has left the source, or has come: if `fresh`, straight from the source."""
        if fresh is not None:
            self._fresh[generation].append(fresh)
        self._latest[generation] = now

    def forget(self, before: int) -> None:
        for table in self._latest, self._fresh, self._passed_on:
            for generation in [each for each in table if each < before]:
                del table[generation]

    def mix_from(self, generation: int, out: Outflow) -> float:
        pause = max(self._pause, _ROUND_TRIPS * out.link.round_trip)
        return self._latest[generation] + pause if generation in self._latest else 0.0

    def pass_on(self, out: Outflow, generations: range) -> Piece | None:
        file, child = self._file, out.link.name
        for generation in generations:
            fresh, count = self._fresh.get(generation, ()), self._passed_on[generation][child]
            if count < len(fresh) and out.may_use(generation):
                self._passed_on[generation][child] += 1
                if fresh[count] in file.pieces(generation) or file.is_finished(generation):
                    return Piece(generation, fresh[count])
        return None
