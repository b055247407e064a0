"""Step 4: signs of a relay that has no log, and that nobody listed as missing.

Such a relay's links are put down to a node before it, which held all that it held. Two things can
give it away. It knows less than that node, so the packets on its links depend on each other too
soon. And it hears of each new packet late, by no fixed time, so its links fit no one latency.

A relay with one link in and one out, which passes each packet on at once, shows neither.
"""

from collections import defaultdict

import numpy as np

from controller.inference.arrivals.buffers import NEVER, Buffer, Node
from controller.inference.arrivals.packets import Flags, Packets
from controller.inference.arrivals.rivals import chance_of_saving
from controller.inference.holdings import Integers
from controller.inference.log import SECOND

_FALSE_ALARM = 1e-3  # for each log
_SLACK = SECOND // 500  # for a sender to take in a packet, and for the stamps' rounding
_STALE_SHARE = 0.15  # of a link's packets, from which it fits no one latency
_PLAINLY_STALE_SHARE = 0.3
_FEWEST_STALE = 3
_UNEVEN_SHARE = 0.15  # of the links, up to which an uneven one stands out
_BACK_TO_BACK = 1.1


def through_the_absent(
    packets: Packets,
    nodes: list[Node],
    least_size: Integers,
    senders: dict[int, list[int]],
    *,
    timed: bool,
    suspected: bool,
) -> set[int]:
    """The links that may pass through such a relay. `suspected` says that step 3 found signs.

    Jitter also keeps a link from fitting one latency. So alone that is a sign only if it is rare.
    """
    doubted = _too_dependent(packets, nodes, least_size, senders)
    if not timed:
        return doubted
    counted = packets.fresh & ~_queued(packets)
    likeliest = [(link, numbers[0]) for link, numbers in senders.items() if numbers]
    stale, telling = _stale_packets(packets, nodes, counted, likeliest)
    is_uneven = stale >= np.maximum(_FEWEST_STALE, _STALE_SHARE * telling)
    uneven = [link for (link, _), each in zip(likeliest, is_uneven, strict=True) if each]
    if suspected or doubted:
        return doubted.union(uneven)
    if len(uneven) > _UNEVEN_SHARE * (telling >= _FEWEST_STALE).sum():
        return set()
    pairs = [(link, number) for link in uneven for number in senders[link]]
    stale, telling = _stale_packets(packets, nodes, counted, pairs)
    fits = stale <= _PLAINLY_STALE_SHARE * telling
    explained = {link for (link, _), each in zip(pairs, fits, strict=True) if each}
    return set(uneven) if explained != set(uneven) else set()


def _too_dependent(
    packets: Packets, nodes: list[Node], least_size: Integers, senders: dict[int, list[int]]
) -> set[int]:
    """The links that seem to share a sender, but carry less together than its draws would.

    `senders` are each link's candidates, the likeliest first.
    """
    receiver = {link: number for number, node in enumerate(nodes) for link in node.links.tolist()}
    groups, refuted = defaultdict(list), set()
    for link, numbers in senders.items():
        if numbers:
            groups[numbers[0]].append(link)
    for group in groups.values():
        # A link that may come from another's receiver depends on that other in any case.
        receivers = {receiver[link] for link in group}
        links = np.array([link for link in group if receivers.isdisjoint(senders[link])], np.int64)
        if len(links) < 2:
            continue
        saved = 0
        for generation in packets.generations:
            rows = packets.of(generation, links)
            together = Buffer(packets, rows := rows[packets.fresh[rows]])
            rows = np.setdiff1d(rows, together.rows)
            if len(rows):
                saved += int(np.maximum(least_size[rows] - together.depths(rows), 0).sum())
        draws = packets.fresh_count[links].sum(keepdims=True)
        chance = chance_of_saving(np.array([saved]), draws, packets.field.order)[0]
        if chance < _FALSE_ALARM / len(groups):
            refuted.update(links.tolist())
    return refuted


def _stale_packets(
    packets: Packets, nodes: list[Node], counted: Flags, pairs: list[tuple[int, int]]
) -> Integers:
    """For each pair of a link and a node, the stale packets and those that could have been.

    A packet is stale if it lacks something that the node had one latency before it arrived.
    """
    links, numbers = np.array(pairs, np.int64).reshape(-1, 2).T
    counts = np.zeros((2, len(pairs)), np.int64)
    for number in np.unique(numbers).tolist():
        own, latency, parts = numbers == number, np.full(packets.links, NEVER), []
        for generation, buffer in enumerate(nodes[number].buffers):
            if isinstance(buffer, Buffer):
                rows = packets.of(generation, links[own])
                depths = buffer.depths(rows)
                lead = packets.time[rows] - buffer.held_since(depths)
                np.minimum.at(latency, packets.link[rows], lead)
                parts.append((rows, buffer.held_since(packets.so_far(depths, rows) + 1)))
        for rows, next_gain in parts:
            telling = counted[rows] & (next_gain < NEVER)
            stale = telling & (
                next_gain < packets.time[rows] - latency[packets.link[rows]] - _SLACK
            )
            counts[:, own] += [packets.total(each, rows)[links[own]] for each in (stale, telling)]
    return counts


def _queued(packets: Packets) -> Flags:
    """The packets that came right behind another, at the fastest pace that their link keeps up."""
    queued, order = np.zeros(len(packets), np.bool_), np.lexsort((packets.time, packets.link))
    for rows in np.split(order, np.flatnonzero(np.diff(packets.link[order])) + 1):
        if len(gaps := np.diff(packets.time[rows])):
            queued[rows[1:]] = gaps <= _BACK_TO_BACK * np.sort(gaps)[len(gaps) // 10]
    return queued
