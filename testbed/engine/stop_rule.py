"""When a run is over."""

import time
from collections.abc import Collection

from subspan.scenario.network import Resolved
from testbed.scenario.faults import Schedule

_FARTHEST_RECOVERY = 100_000  # slots; a fault that ends later than this is as good as endless
_SLOWEST = 0.002  # packets a slot, below which a link is as good as dead
_LONGEST_BACKOFF = 60.0  # seconds for which TCP may be silent after losing a segment many times
_LEAST_STALL_SECONDS = 10.0  # on the free clock, where a busy machine can look like a stall


class StopRule:
    def __init__(self, network: Resolved, in_real_time: bool) -> None:
        scenario = network.scenario
        self._protocol = scenario.protocol
        self._repairs = scenario.defence.respond == "repair"
        self._arrivals_end = len(network.waves) * scenario.topology.wave_slots
        self._least_seconds = _LEAST_STALL_SECONDS if in_real_time else 0.0
        self._slowest = network.slowest
        self._backoff, paths = 0.0, network.paths
        if paths and paths.model == "tcp" and any(path.loss for path in paths.at_start):
            self._backoff = _LONGEST_BACKOFF / paths.tick
        self.note_progress()

    def note_progress(self) -> None:
        self._idle = 0
        self._progressed_at = time.monotonic()

    def reason(
        self,
        slot: int,
        awaited: Collection[str],
        all_polluted: bool,
        schedule: Schedule,
        elapsed: int,
    ) -> str | None:
        if not awaited:
            return "complete"
        if all_polluted and not self._repairs:
            return "polluted"
        if 0 < self._protocol.max_slots <= slot:
            return "max_slots"
        recovery = schedule.next_recovery(slot)
        arriving = slot < self._arrivals_end
        if arriving or (recovery is not None and recovery - slot < _FARTHEST_RECOVERY):
            self.note_progress()
        self._idle += elapsed
        waited = time.monotonic() - self._progressed_at >= self._least_seconds
        return "stalled" if waited and self._idle > self._patience(slot, schedule) else None

    def _patience(self, slot: int, schedule: Schedule) -> float:
        """Long enough for the registrar to mend the overlay, and the slowest link to deliver."""
        protocol, slowest = self._protocol, self._slowest
        delay = self._backoff
        for fault in schedule.faults:
            rate = fault.rate or 0.0
            if fault.active(slot):
                delay += (fault.slots or 0) + (fault.jitter or 0) + 10 * (fault.burst or 0)
                if fault.kind in ("loss", "corrupt") and rate < 1:
                    slowest *= 1 - rate
                elif fault.kind == "limit" and rate:
                    slowest = min(slowest, rate)
        return 4 * protocol.heartbeat + 4 * protocol.patience + delay + 40 / max(slowest, _SLOWEST)
