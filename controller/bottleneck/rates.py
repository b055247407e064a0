"""A rate and its error, from the stamps at which things happened."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.bottleneck.findings import SHARE

Stamps = NDArray[np.int64]

_BLOCKS = 12
_FEWEST_BLOCKS = 3  # to show their own scatter, which few of them tend to understate
_ROUNDING = 1.03  # a share of exactly a half must pass, though its measure is never exact
SURELY_BELOW = 1.2 * SHARE
_SURE = 3  # standard errors
_ROUGHEST = 0.3  # above the error of 12 packets at random times: they came in bursts between stalls


class Rate(NamedTuple):
    value: float  # in a stamp
    error: float  # standard, as a share of the value
    packets: int
    since: int
    until: int


def measure(stamps: Stamps) -> Rate | None:
    """From the first stamp to the last. The error is from the scatter between stretches of it.

    >>> measure(np.array([1, 1, 2, 2, 3, 3, 4, 4]))
    Rate(value=2.0, error=0.0, packets=6, since=1, until=4)
    """
    times, counts = np.unique(stamps, return_counts=True)
    if len(times) < 2:
        return None
    totals = np.cumsum(counts)
    packets, blocks = int(totals[-1] - totals[0]), min(_BLOCKS, len(times) - 1)
    value = packets / int(times[-1] - times[0])
    edges = np.linspace(0, len(times) - 1, blocks + 1).round().astype(int)
    scatter = float(np.sum((np.diff(totals[edges]) - value * np.diff(times[edges])) ** 2))
    variance = scatter * blocks / (blocks - 2) if blocks >= _FEWEST_BLOCKS else packets
    return Rate(value, math.sqrt(variance) / packets, packets, int(times[0]), int(times[-1]))


def slope(stamps: Stamps) -> float:
    """A rough rate of sorted stamps, for sifting. Infinite if they are all one."""
    plain = stamps.data  # gives Python's integers, which are quicker one at a time
    if len(plain) < 2 or plain[0] == plain[-1]:
        return math.inf
    return (len(plain) - bisect_right(plain, plain[0])) / (plain[-1] - plain[0])


def seems_choked(rate: float, reference: float) -> bool:
    return rate <= _ROUNDING * SHARE * reference


def is_choked(rate: Rate, reference: Rate) -> bool:
    """At most half of the reference as measured, and not much more however the errors fall."""
    if rate.error > _ROUGHEST:
        return False
    most = rate.value * math.exp(_SURE * math.hypot(rate.error, reference.error))
    return seems_choked(rate.value, reference.value) and most <= SURELY_BELOW * reference.value


def may_be_choked(rate: Rate, reference: Rate) -> bool:
    least = rate.value * math.exp(-math.hypot(rate.error, reference.error))
    return seems_choked(least, reference.value)
