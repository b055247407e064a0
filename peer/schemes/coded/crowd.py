"""How a receiver with many parents splits a message, or a file that is over as quickly.

Its transfer lasts only a round trip or two, so to move a debt would just bring the packet twice.
The shares are therefore fixed beforehand, and each parent spreads its own over the growth of its
rank, a little out of step with the others. The receiver then gets an even flow of new packets.
"""

from collections.abc import Sequence
from typing import Final

from peer.collector import Collector

# These were fitted; docs/accuracy.md says on what.
ALL_OUT_AT: Final = 0.75  # of its full rank, by which a parent has sent its whole share
ROUND_TRIPS: Final = 3  # after which debts move all the same
_FEWEST_PARENTS, _MOST_GENERATIONS = 6, 2
_NEARNESS = 0.75  # the power of the round trip by which a share falls
_STAGGER = 0.01, 0.46  # of the time between a parent's packets

_GOLDEN = 0.618  # its multiples spread evenly between 0 and 1, however many there are


def is_crowd(parents: int, file: Collector) -> bool:
    return parents >= _FEWEST_PARENTS and (file.is_stream or file.last < _MOST_GENERATIONS)


def weights(round_trips: Sequence[float], useful: Sequence[float], n: int) -> list[float]:
    """Half of a share goes by nearness, and half by the useful packets of earlier messages."""
    near = [each**-_NEARNESS for each in round_trips]
    scale = sum(near) / max(sum(useful), n / 2)  # a few packets say little
    return [weight + scale * packets for weight, packets in zip(near, useful, strict=True)]


def stagger(place: int) -> float:
    least, most = _STAGGER
    return least + (most - least) * (place * _GOLDEN % 1)
