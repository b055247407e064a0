"""The alarms that wait for the controller, and a bound on what false ones can cost.

A round of questions costs the whole swarm. A peer whose alarm led nowhere may not start another for
a while, and the pause doubles each time. Meanwhile it can still get check vectors, which cost one
call, so an honest peer that is mistaken for a nuisance loses nothing.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field

from subspan.protocol.messages import TURNED_AWAY, Alarm
from subspan.protocol.refusal import Refused

_GENERATIONS_ALARMED = 256  # by one peer at once; more can only be noise
_FIRST_PAUSE = 8
_LONGEST_PAUSE = 4096
_HELP_PAUSE = 16


@dataclass
class _Caller:
    waiting: dict[int, str] = field(default_factory=dict)  # the reason, by generation
    pause: int = _FIRST_PAUSE
    next_round: int = 0
    next_help: int = 0


class Alarms:
    def __init__(self) -> None:
        self.heard = 0
        self._callers: dict[str, _Caller] = {}

    @property
    def generations(self) -> list[int]:
        return sorted({each for caller in self._callers.values() for each in caller.waiting})

    def hear(self, alarm: Alarm) -> None:
        waiting = self._callers.setdefault(alarm.name, _Caller()).waiting
        if alarm.generation not in waiting and len(waiting) >= _GENERATIONS_ALARMED:
            raise Refused(f"alarms for more than {_GENERATIONS_ALARMED} generations at once", 429)
        waiting[alarm.generation] = alarm.reason
        self.heard += 1

    def any_due(self, slot: int) -> bool:
        return any(
            slot >= caller.next_round or (slot >= caller.next_help and reason != TURNED_AWAY)
            for caller in self._callers.values()
            for reason in caller.waiting.values()
        )

    def for_a_round(self, generation: int, slot: int, members: Container[str]) -> list[str]:
        return [
            name
            for name, caller in sorted(self._callers.items())
            if generation in caller.waiting and slot >= caller.next_round and name in members
        ]

    def take_all(self, generation: int) -> dict[str, str]:
        return {
            name: caller.waiting.pop(generation)
            for name, caller in sorted(self._callers.items())
            if generation in caller.waiting
        }

    def take_needy(self, generation: int, slot: int, members: Container[str]) -> list[str]:
        """Those who may start no round, and are stuck with a polluted buffer."""
        needy = []
        for name, caller in sorted(self._callers.items()):
            reason = caller.waiting.get(generation)
            if reason not in (None, TURNED_AWAY) and slot >= caller.next_help:
                caller.next_help = slot + _HELP_PAUSE
                needy.append(name)
                del caller.waiting[generation]
            elif name not in members:
                caller.next_round = slot + _HELP_PAUSE
                if reason == TURNED_AWAY:
                    del caller.waiting[generation]
        return needy

    def led_nowhere(self, names: Iterable[str], slot: int) -> None:
        for caller in map(self._callers.__getitem__, names):
            caller.next_round = slot + caller.pause
            caller.pause = min(2 * caller.pause, _LONGEST_PAUSE)
