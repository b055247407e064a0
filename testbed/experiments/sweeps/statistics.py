"""Means with 95% intervals, and the test of a difference."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

FEW_RUNS = 5  # so few are shown one by one, since their interval says little


class Estimate(NamedTuple):
    runs: int
    mean: float
    low: float | None  # one run gives no interval
    high: float | None


def estimate(values: Sequence[float]) -> Estimate:
    mean = fmean(values)
    if len(values) < 2:
        return Estimate(1, mean, None, None)
    half = student_t(len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return Estimate(len(values), mean, mean - half, mean + half)


def differs_from_zero(values: Sequence[float], chance: float) -> bool:
    """Student's two-sided test of their mean, which errs with the probability `chance`."""
    freedom, error = len(values) - 1, stdev(values) / math.sqrt(len(values))
    return _within(math.atan2(abs(fmean(values)), error * math.sqrt(freedom)), freedom) > 1 - chance


def student_t(freedom: int) -> float:
    """The two-sided 95% point, by bisection; scipy would be a large dependency for one number.

    >>> [round(student_t(freedom), 3) for freedom in (1, 2, 9, 29, 1000)]
    [12.706, 4.303, 2.262, 2.045, 1.962]
    """
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _within(angle, freedom) < 0.95 else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _within(angle: float, freedom: int) -> float:
    """P(|T| < sqrt(freedom) tan(angle)), a finite series in the angle's cosine."""
    odd, cosine = freedom % 2, math.cos(angle)
    total, term = 0.0, cosine if odd else 1.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    total *= math.sin(angle)
    return (angle + total) * 2 / math.pi if odd else total
