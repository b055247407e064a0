"""The option `uncoded`, which saves the work of coding where links are faster than processors.

The source's first n packets are the file's own. Each is new to the whole swarm, so the peer that
gets it passes it on as it is. Among a few peers that is all that is needed, and mixes wait a little
to see whether it was. The source also keeps its fast children in step: one that fell behind would
be sent mixes, and decoding those would slow it further.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

from peer.clocks import DUE
from peer.collector import Collector
from peer.schemes.base import Piece
from peer.schemes.coded.outflow import Outflow

# After a generation's latest row, mixes wait for so many round trips (fitted on real TCP), and for
# as long as a generation takes at so many bytes a second.
_ROUND_TRIPS, _FAST = 3, 32e6
_LONG = 2**22  # bytes in a generation, beside which a round trip for a greeting is nothing
_NEAR = 32  # generations, within which a child that is behind is waited for and passed rows


class _Pace:
    """How a child is getting on. Rows may wait for its window, or behind older generations."""

    def __init__(self) -> None:
        self.mixed: set[int] = set()  # the generations in its window of which it was sent a mix
        self.moved_at = -math.inf  # its window
        self._window = range(0)
        self._opened: dict[int, float] = {}  # when each generation came into the window
        self._unaided_at = -math.inf  # when it last finished a generation without a mix

    def follow(self, window: range, now: float) -> None:
        if window != self._window:
            if all(each in window for each in self.mixed):
                self._unaided_at = now
            self._opened = {each: self._opened.get(each, now) for each in window}
            self.mixed = {each for each in self.mixed if each in window}
            self._window, self.moved_at = window, now

    def stalled_since(self, generation: int) -> float:
        return max(self._opened[generation], self._unaided_at)


class Uncoded:
    def __init__(self, file: Collector) -> None:
        self._file = file
        self.is_long = file.manifest.generation_size >= _LONG
        self._pause = file.manifest.generation_size / _FAST
        self._latest: dict[int, float] = {}
        self._fresh: dict[int, list[int]] = defaultdict(list)  # pieces straight from the source
        self._passed_on: dict[int, Counter[str]] = defaultdict(Counter)
        self._paces: dict[str, _Pace] = defaultdict(_Pace)
        self._held: dict[int, float] = {}

    def note(self, generation: int, fresh: int | None, now: float) -> None:
        """A row has left the source, or has come: if `fresh`, straight from the source."""
        if generation not in self._latest:
            for table in self._latest, self._fresh, self._passed_on:
                for old in [each for each in table if each < generation - _NEAR]:
                    del table[old]
        if fresh is not None:
            self._fresh[generation].append(fresh)
        self._latest[generation] = now

    def note_mix(self, generation: int, out: Outflow) -> None:
        self._paces[out.link.name].mixed.add(generation)

    def forget(self, name: str) -> None:
        self._paces.pop(name, None)

    def holds_back(self, generation: int, children: Iterable[Outflow], now: float) -> bool:
        """Whether a generation's first row waits for a child, at most until its pause ends."""
        until = 0.0
        for out in children:
            if not out.is_plain and out.window <= generation - out.link.wants < _NEAR:
                until = max(until, self._pace(out, now).moved_at + self._pause)
        self._held = {generation: until}
        return until > now + DUE

    def pause(self, out: Outflow, first: int, end: int, now: float) -> tuple[int, float] | None:
        """The first generation whose mixes are held back, and until when."""
        times = [(each, self._mix_from(each, out, now)) for each in range(first, end)]
        return next((each for each in times if each[1] > now + DUE), None)

    def _mix_from(self, generation: int, out: Outflow, now: float) -> float:
        if generation not in self._latest:
            return self._held.get(generation, 0.0)
        pause = max(self._pause, _ROUND_TRIPS * out.link.round_trip)
        stalled_since = self._pace(out, now).stalled_since(generation)
        return max(self._latest[generation] + pause, stalled_since + self._pause)

    def pass_on(self, out: Outflow, first: int, end: int) -> Piece | None:
        file, child = self._file, out.link.name
        for generation in range(first, end):
            if not (fresh := self._fresh.get(generation)):
                continue
            count = self._passed_on[generation][child]
            if count < len(fresh) and out.may_use(generation):
                self._passed_on[generation][child] += 1
                if fresh[count] in file.pieces(generation) or file.is_finished(generation):
                    return Piece(generation, fresh[count])
        return None

    def _pace(self, out: Outflow, now: float) -> _Pace:
        pace = self._paces[out.link.name]
        pace.follow(range(out.link.wants, out.link.wants + out.window), now)
        return pace
