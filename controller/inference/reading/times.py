"""Times as logs spell them, and what their sizes and steps give away."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from controller.inference.holdings import Integers
from controller.inference.log import SECOND
from subspan.errors import InputError

UNITS = {
    name: nanoseconds
    for nanoseconds, names in {
        SECOND: "s sec secs seconds",
        10**6: "ms msec millis milliseconds",
        10**3: "us µs μs usec micros microseconds",
        1: "ns nsec nano nanos nanoseconds",
    }.items()
    for name in names.split()
}

_LATEST = 9 * 10**18  # nanoseconds, in the year 2255, which still fit 64 bits
_EPOCH = 10**18, 4 * 10**18  # from 2001 to 2096
_EXACT = 10**15  # past so many nanoseconds, a float holds only microseconds
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?) ?([a-zµμ]*)")
_DATE = re.compile(r"(\d{4}-?\d\d-?\d\d[Tt ]\d\d:?\d\d:?\d\d)(?:[.,](\d+))? ?(.*)")
_SLOW = 2 * SECOND  # between a link's packets, from which the unit is in doubt
_STEPS = {SECOND: "seconds", SECOND // 10: "tenths of a second", 10**6: "milliseconds"}


class Clock:
    """Reads times as whole nanoseconds. `guessed` says that some number had no known unit.

    >>> Clock().read("1970-01-01T01:00:02.5+01:00"), Clock().read(2.5), Clock().read("2,5")
    (2500000000, 2500000000, 2500000000)
    >>> Clock().read(1760000000123), Clock().read("20 ms"), Clock("us").read(20)
    (1760000000123000000, 20000000, 20000)
    """

    def __init__(self, unit: str | None = None) -> None:
        self._unit = unit
        self._zoned: bool | None = None
        self.guessed = False

    def read(self, time: object, unit: str | None = None) -> int:
        """`unit` is the one in the name of the key."""
        if type(time) is float or type(time) is int:
            return self._number(time, self._unit or unit)
        if not isinstance(time, str):
            raise _no_time(time)
        if (match := _NUMBER.fullmatch(time := time.strip())) and match[2] in ("", *UNITS):
            return self._number(Decimal(match[1].replace(",", ".")), match[2] or self._unit or unit)
        return self._date(time)

    def _number(self, time: int | float | Decimal, unit: str | None) -> int:
        if unit is not None:
            scale = UNITS[unit]
        elif -_LATEST // SECOND < time < _LATEST // SECOND:
            scale = SECOND
            self.guessed |= time < _EPOCH[0] // SECOND
        else:  # too large for seconds, so it counts from 1970 in whichever unit makes it recent
            scale = next((n for n in (10**6, 10**3, 1) if _EPOCH[0] <= time * n < _EPOCH[1]), 0)
        if not scale or not -_LATEST < time * scale < _LATEST:
            raise InputError(
                f"the time {str(time)[:40]} is out of range in {unit or 'seconds'}: "
                "give --time-unit s, ms, us or ns"
            )
        if isinstance(time, float) and scale > 1 and abs(time * scale) >= _EXACT:
            return round(time * (scale // 1000)) * 1000
        return round(time * scale)

    def _date(self, time: str) -> int:
        try:
            if not (match := _DATE.fullmatch(time.replace("/", "-"))):
                raise ValueError
            zone = re.sub(r"(?<=\d) [A-Z]+$", "", match[3].upper()).replace("UTC", "Z")
            moment = datetime.fromisoformat(match[1] + zone)
        except ValueError:
            raise _no_time(time) from None
        zoned = moment.tzinfo is not None
        if self._zoned not in (None, zoned):
            raise InputError(f"{time} and earlier times differ in having a zone: give all one")
        self._zoned = zoned
        seconds = int((moment if zoned else moment.replace(tzinfo=UTC)).timestamp())
        if abs(seconds * SECOND) >= _LATEST:
            raise InputError(f"the time {time} is out of range")
        return seconds * SECOND + int((match[2] or "")[:9].ljust(9, "0"))


def doubt_of_unit(links: Iterable[Integers]) -> str | None:
    """Small numbers are read as seconds, though they may count something else from the start."""
    gaps = np.concatenate([np.diff(each) for each in links])
    if not len(gaps := gaps[gaps > 0]) or (gap := float(np.median(gaps))) < _SLOW:
        return None
    unit = "ms" if gap < 1000 * _SLOW else "us" if gap < 10**6 * _SLOW else "ns"
    return (
        f"The times look like {unit}, but were read as seconds, which puts a link's packets "
        f"{gap / SECOND:,.0f} s apart. Say which it is with --time-unit {unit} or --time-unit s."
    )


def coarseness(links_of: Mapping[str, list[Integers]]) -> tuple[str | None, int]:
    """A notice if some times are too coarse, and the skew that their rounding adds.

    Rounding that all nodes share keeps the order of events, so it adds none.
    """
    steps, tied = {}, set()
    for node, links in links_of.items():
        stamps = np.concatenate(links)
        steps[node] = 10 ** int(math.log10(math.gcd(int(np.gcd.reduce(stamps)), SECOND)))
        ties = sum(int((np.diff(each) == 0).sum()) for each in links)
        if steps[node] >= 10**6 and ties >= max(2, len(stamps) / 2):
            tied.add(node)
    finest = min(steps.values())
    # By chance, each stamp of a fine clock is a round number once in step / finest.
    coarser = {
        node
        for node, step in steps.items()
        if step >= max(10**6, finest * (10 if node in tied else 100))
        and sum(map(len, links_of[node])) * math.log10(step / finest) > 6
    }
    if not (nodes := coarser or tied):
        return None, 0
    step = max(steps[node] for node in nodes)
    whose = f" of {', '.join(sorted(nodes)[:8])}" if coarser else ""
    words = _STEPS.get(step, "hundredths of a second")
    notice = (
        f"The times{whose} are whole {words}, which is too coarse to tell who held a packet first, "
        "so fewer links are named. Log the times in microseconds."
    )
    return notice, step // 2 if coarser else 0


def _no_time(time: object) -> InputError:
    return InputError(
        f"a time is a number or like 2025-03-01T12:00:00.125Z, not {str(time)[:40]!r}"
    )
