"""Stamps of the free clock, turned into the peers' own ticks.

A Lamport stamp orders events but measures no time: it leaps whenever a busier neighbour is heard.
Each peer also says how many times it had ticked at each arrival. Peers may start at any time, so
a count is shifted as far as it must be for the peer's first packet to arrive when it was sent.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.bottleneck.rates import Stamps
from controller.inference import Inference, Log, NodeTrace
from subspan.history import Arrivals

_DRIFT = 1  # ticks


class _Clock(NamedTuple):
    stamps: Stamps
    ticks: Stamps
    shift: int

    def at(self, stamps: list[int]) -> list[int]:
        return [round(each) + self.shift for each in np.interp(stamps, self.stamps, self.ticks)]

    def around(self, stamp: int) -> tuple[float, float]:
        """The ticks of the arrivals before and after a stamp."""
        index = int(self.stamps.searchsorted(stamp))
        ticks = [-math.inf, *(self.ticks + self.shift).tolist(), math.inf]
        return ticks[index], ticks[index + 1]


def has_ticks(log: Log) -> bool:
    return any(node.clock for node in log.first.histories.values())


def seems_free(log: Log) -> bool:
    """Whether most links have packets that took no time and packets that took some."""
    if log.timed or not log.sent_known:
        return False
    ports = [each for node in log.first.histories.values() for each in node.ports.values()]
    on_time = ([a == b for a, b in zip(each.sent, each.arrived, strict=True)] for each in ports)
    return 4 * sum(any(each) and not all(each) for each in on_time) > len(ports)


def in_ticks(log: Log, inference: Inference) -> Log:
    """A node that told no ticks is left out."""
    senders = {(each.node, each.port): each.candidates for each in inference.answers}
    nodes = {name: node for name, node in log.first.histories.items() if node.clock and node.ports}
    firsts = {
        name: min((each.sent[0], each.arrived[0], port) for port, each in node.ports.items())
        for name, node in nodes.items()
    }
    clocks: dict[str, _Clock] = {}
    for name in sorted(firsts, key=lambda name: (firsts[name], name)):
        (sent, arrived, port), pairs = firsts[name], np.array(sorted(nodes[name].clock))
        own = _Clock(pairs[:, 0], pairs[:, 1], 0)
        candidates = senders.get((name, port), ())
        sender = next((clocks[each] for each in candidates if each in clocks), None)
        if sender is not None:
            shift, (earliest, latest) = sender.shift, sender.around(sent)
        else:  # the source hears nobody, so its stamps are its ticks
            shift = next((each.shift for each in clocks.values()), 0)
            earliest, latest = (sent, sent) if log.first.source in candidates else (0, math.inf)
        (tick,) = own.at([arrived])
        shift = int(min(max(shift, earliest - _DRIFT - tick), latest + _DRIFT - tick))
        clocks[name] = own._replace(shift=shift)

    def convert(name: str, node: NodeTrace) -> NodeTrace:
        ports = {}
        for port, each in node.ports.items():
            ticks = clocks[name].at(each.arrived)
            if list(senders.get((name, port), ())) == [log.first.source]:  # its own are more exact
                pairs = zip(each.sent, ticks, strict=True)
                ticks = sorted(sent if abs(sent - tick) <= _DRIFT else tick for sent, tick in pairs)
            ports[port] = Arrivals(ticks, ticks, each.vectors)
        forgot = tuple((clocks[name].at([slot])[0], count) for slot, count in node.forgot)
        return replace(node, ports=ports, forgot=forgot)

    generations = {
        number: replace(
            trace, histories={n: convert(n, h) for n, h in trace.histories.items() if n in clocks}
        )
        for number, trace in log.generations.items()
    }
    return replace(log, generations=generations, skew=_DRIFT, sent_known=False)
