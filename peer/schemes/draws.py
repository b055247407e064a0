"""A slot's coded packets. Those of one generation are made together, in one pass over it."""

from collections.abc import Iterable
from operator import attrgetter

from peer.collector import Collector
from peer.links import Child
from peer.schemes.base import Outgoing

_stream = attrgetter("stream")


def draw(collector: Collector, links: list[Child], generations: list[int]) -> Iterable[Outgoing]:
    """The same packets as if they were drawn one by one. Each link's entries stand together."""
    if generations.count(generations[0]) == len(generations):
        return zip(links, generations, collector.draw(generations[0], [*map(_stream, links)]))  # noqa: B905
    passes: dict[tuple[int, int], list[int]] = {}
    turn = 0  # a link's stream must meet its generations in order
    for index, generation in enumerate(generations):
        same_link = index and links[index] is links[index - 1]
        turn = turn + (generation != generations[index - 1]) if same_link else 0
        passes.setdefault((turn, generation), []).append(index)
    packets = [b""] * len(links)
    for (_, generation), indices in sorted(passes.items()):
        drawn = collector.draw(generation, [links[index].stream for index in indices])
        for index, data in zip(indices, drawn, strict=True):
            packets[index] = data
    return zip(links, generations, packets, strict=True)
