"""The land around a set of places, from Natural Earth, with no more detail than a screen shows."""

import json
from functools import cache

import numpy as np
from numpy.typing import NDArray

from testbed.reports.document import asset

CREDIT = "Coastlines are from Natural Earth."

_LEAST_SPAN = 2.0  # degrees; any closer, our coarse coasts would put towns in the sea
_DETAIL = 900  # grid lines across the places


def land_around(places: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """Rings of longitudes and latitudes. They reach far enough for a frame of any usual shape."""
    span = float(np.ptp(places, axis=0).max())
    if span < _LEAST_SPAN:
        return []
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    reach, grid = span * np.array([2.5, 1.0]), span / _DETAIL
    rings = []
    for ring in _land():
        points = np.round(np.clip(ring, middle - reach, middle + reach) / grid)
        if np.ptp(points, axis=0).min() >= 2:
            rings.append(_corners(points) * grid)
    return rings


def _corners(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without repeats, or the points along an edge of the frame."""
    points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    in_line = (points == np.roll(points, 1, axis=0)) & (points == np.roll(points, -1, axis=0))
    corners: NDArray[np.float64] = points[~in_line.any(axis=1)]
    return corners


@cache
def _land() -> list[NDArray[np.float64]]:
    stored = json.loads(asset("land.json"))
    return [
        np.reshape(ring, (-1, 2)).cumsum(axis=0) / stored["steps_in_a_degree"]
        for ring in stored["rings"]
    ]
