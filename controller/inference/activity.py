"""When a link was alive, told from the slots in which it delivered."""

from collections.abc import Sequence
from itertools import pairwise

from subspan.history import Span

_FALSE_OUTAGE = 1e-3


def alive_spans(active: Sequence[Span]) -> list[Span]:
    """Join runs of deliveries across the gaps that loss or a low rate would explain.

    >>> alive_spans([(3, 9), (11, 20), (40, 60)])
    [(3, 20), (40, 60)]
    """
    if len(active) < 2:
        return list(active)
    gaps = [later[0] - earlier[1] - 1 for earlier, later in pairwise(active)]
    steps = sum(last - first + 1 for first, last in active) - 1
    longest = _longest_ordinary_gap(sorted(gaps), steps)
    spans = [active[0]]
    for gap, run in zip(gaps, active[1:], strict=True):
        if gap <= longest:
            spans[-1] = spans[-1][0], run[1]
        else:
            spans.append(run)
    return spans


def _longest_ordinary_gap(gaps: list[int], steps: int) -> int:
    """Gaps are geometric under loss. An outage is too long for the law that the shorter fit."""
    seen, idle, longest = steps - len(gaps), 0.5, 0
    for gap in gaps:
        chance_of_idle = idle / (idle + seen + 1)
        if gap > longest and 2 * seen >= steps and steps * chance_of_idle**gap < _FALSE_OUTAGE:
            break
        seen, idle, longest = seen + 1, idle + gap, gap
    return longest
