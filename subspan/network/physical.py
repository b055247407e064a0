"""Physical links that several overlay links share."""

from collections.abc import Container, Iterable
from dataclasses import dataclass

Link = tuple[str, str]


@dataclass(frozen=True)
class PhysicalLink:
    """Each pair stands for both directions, and each direction has the whole capacity to share."""

    links: list[Link]
    capacity: float


def shared_rates(physical: Iterable[PhysicalLink], alive: Container[Link]) -> dict[Link, float]:
    """Each live link's equal share; the least of them if it crosses several physical links.

    >>> shared_rates([PhysicalLink([("S", "A"), ("S", "B")], 1.0)], {("S", "A"), ("S", "B")})
    {('S', 'A'): 0.5, ('S', 'B'): 0.5}
    """
    rates: dict[Link, float] = {}
    for shared in physical:
        for direction in (shared.links, [(v, u) for u, v in shared.links]):
            using = [link for link in dict.fromkeys(direction) if link in alive]
            for link in using:
                rates[link] = min(rates.get(link, shared.capacity), shared.capacity / len(using))
    return rates
