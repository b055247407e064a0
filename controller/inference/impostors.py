"""The nodes that could have sent a link's packets, whatever dates were written on them.

A liar picks its dates, but not the slots in which its packets arrive, and what it does not forge
it must have held by then. So here a packet is a draw from the least prefix of a node that holds
it. An honest sender's packet lies in a prefix that is k dimensions smaller than the sender with
chance q^-k. The product of those ratios over a link's first packets is a martingale, which ever
reaches x with chance at most 1/x (Ville's inequality).
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import accumulate, groupby
from typing import NamedTuple

import numpy as np

from controller.inference.holdings import Holdings, Link
from subspan.coding.subspace import depths


class Impostor(NamedTuple):
    """Its leads are in dimensions, summed over packets, by which it is smaller than the sender."""

    name: str
    rows: int  # it held so many of the link's first rows before they arrived
    lead: int  # over those rows, with every doubt in its favour
    proven: float  # the most that it ever led by, with every doubt against it


def impostors(
    holdings: Holdings, senders: Mapping[Link, str], margin: int
) -> Iterator[tuple[Link, Impostor]]:
    """Besides each link's likeliest sender.

    A node is looked at if it held the first row in at most `margin` dimensions more.
    """

    def prefix(link: Link) -> int:
        return min(holdings.most_dims(senders[link], link.due[:1])[0] + margin, holdings.n - 1)

    names = list(holdings.growth)
    held = np.array([each.space.dim for each in holdings.growth.values()], np.intp)
    lost = np.array([holdings.lost(name) for name in names], np.intp)
    nodes = np.flatnonzero(held)
    for most, same_prefix in groupby(sorted(senders, key=prefix), key=prefix):
        links = list(same_prefix)
        firsts = np.concatenate([link.rows[:1] for link in links])
        prefixes = np.minimum(held, most + lost)[nodes]
        for index, node in holdings.sieve.holders(nodes, prefixes, firsts).T.tolist():
            link, name = links[index], names[node]
            sender = senders[link]
            if name not in (link.node, sender) and (
                found := _compare(holdings, link, sender, name)
            ):
                yield link, found


def _compare(holdings: Holdings, link: Link, sender: str, name: str) -> Impostor | None:
    gains = holdings.gains[name]
    # On the free clock a false date can hold back the stamp of the arrival too. A node that had the
    # packet at that very stamp still did not get it from the receiver.
    space, slack = holdings.growth[name].space, holdings.free_clock
    if depths(space, link.rows[:1])[0] > bisect_left(gains, link.came[0] + slack):
        return None  # most pass the sieve by chance
    arrivals = [came + slack for came in link.came]
    choice = math.log(holdings.n, holdings.field.order)  # the price of picking a prefix
    needed = accumulate(depths(space, link.rows), max)
    rows = lead = 0
    at_once = earlier = proven = 0.0  # had it sent from all that it held, or from any prefix
    dims = holdings.least_dims(sender, link.due), holdings.most_dims(sender, link.due)
    for came, dim, most, depth in zip(arrivals, *dims, needed, strict=True):
        if depth > (held := bisect_left(gains, came)):
            break
        rows, lead = rows + 1, lead + most - depth + holdings.lost(name, came)
        at_once, earlier = at_once + dim - held, earlier + dim - depth - choice
        proven = max(proven, at_once, earlier)
    return Impostor(name, rows, lead, proven)
