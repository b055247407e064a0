"""What gets through to a group, measured once all the links that feed it have begun."""

import math
from collections.abc import Callable, Collection
from operator import sub
from typing import NamedTuple

import numpy as np

from controller.bottleneck.groups import Group
from controller.bottleneck.observed import Growth, Observed
from controller.bottleneck.rates import Rate, Stamps, measure, slope

_FEWEST_PACKETS = 8
_FEWEST_GAPS = 4  # between the packets of one link, to show how fast it is while busy
_FEW = 2  # packets, which cannot show whether their link is slow or began late
_GAPS_BEFORE = 2  # of its longest, for which an uneven link may work before a packet comes
_AT_ONCE = 3  # slots
_PAUSE = 5  # times the usual gap of a link
_STALL = 3  # times the next longest gap between a group's gains
_TAIL = 0.6  # of the rate until then, for the last quarter of the packets
_STEADY = 0.5  # the most by which the gaps of a regular link differ, as a share of their mean


class Cut(NamedTuple):
    members: frozenset[str]
    ports: list[int]  # those that come from outside
    rate: Rate | None  # None if too little came once they had all begun
    overall: float  # from the first packet on
    until: int  # the group then had the whole generation between them, or the log ended


def source_rate(seen: Observed) -> Rate | None:
    """How fast the source's packets went out, of those that arrived anywhere."""
    if seen.attacked and (ports := _source_ports(seen)):  # forged vectors are none of its
        return _without_latency(seen, ports)
    earliest = sorted(seen.growth, key=seen.began.__getitem__)
    everybody = seen.growth[earliest[0]]
    for begin in range(1, len(earliest), 64):
        parts = [seen.growth[name] for name in earliest[begin : begin + 64]]
        if everybody.full and parts[0].arrived[0] > everybody.arrived[-1]:
            break
        everybody = seen.join([each.packets for each in (everybody, *parts)])
    cut = measure_cut(seen, Group(frozenset(seen.ports_of), everybody))
    named = all(seen.source in seen.ports[index].senders for index in cut.ports)
    has_delays = named and seen.log.sent_known and not seen.log.timed
    if has_delays and (rate := _without_latency(seen, cut.ports)):
        return rate
    return cut.rate or measure(everybody.arrived[len(everybody.arrived) // 3 :])


def _source_ports(seen: Observed) -> list[int]:
    owned = seen.trace.source_ports or ()
    return [index for index, each in enumerate(seen.ports) if (each.node, each.number) in owned]


def _without_latency(seen: Observed, ports: list[int]) -> Rate | None:
    """As if each of the source's links were as short as can be, so that all begin together."""
    early = {i: int((seen.stamps(i) - seen.stamps(i, sent=True)).min()) for i in ports}
    first, *later = (seen.replay(ports, each, early) for each in seen.log.generations.values())
    stamps = np.sort(np.concatenate([each.arrived for each in (first, *later)]))
    last = int(stamps[: seen.n][-1])
    rate = measure(stamps[stamps <= last - first.full])
    if last <= _AT_ONCE and first.full:  # too fast to measure, so take the least that it can be
        return Rate(seen.n / max(last, 1), 0.0, seen.n, 0, last)
    return rate


def measure_cut(seen: Observed, group: Group, *, after: int | None = None) -> Cut:
    """With `after`, of the links and the time that were left after a repair in that slot."""
    members, joint = group
    until = int(joint.arrived[-1])
    ports, unknown = _ports_into(seen, group)
    stamps = np.sort(np.concatenate([joint.arrived, *_other_generations(seen, ports, unknown)]))
    if after is not None:
        until = max(until, _end_of_later_generations(seen, ports))
        ports = [*filter(seen.outlasts_repair, ports)]
    stamps = stamps[stamps <= until - joint.full]  # a full subspace cannot show all that came
    since = _all_begun(seen, ports, members)
    if after is not None:
        since = max(since, after + 1, *(_resumed(seen.stamps(index), after) for index in ports))
    steady = stamps[stamps >= since]
    rate = measure(steady if seen.in_lock_step else _without_tail(_without_stall(steady)))
    if rate is not None and rate.packets >= _FEWEST_PACKETS:
        rate = _by_the_links(seen, ports, rate) or rate
    else:
        rate = None
    return Cut(members, ports, rate, slope(stamps), until)


def _end_of_later_generations(seen: Observed, ports: list[int]) -> int:
    later = list(seen.log.generations.values())[1 : seen.log.alone]
    return max((_last(each) for t in later if (each := seen.replay(ports, t)).full), default=0)


def carried(seen: Observed, cut: Cut) -> float:
    """The rate of all that the feeding links brought, new to the group or not, copies aside."""
    assert cut.rate is not None
    since, until, traces = cut.rate.since, cut.rate.until, seen.log.generations.values()
    senders = {index: seen.ports[index].senders for index in cut.ports}
    # With skew, an inner link can seem to be the first to bring a packet.
    sure = [i for i, each in senders.items() if each and cut.members.isdisjoint(each)]
    if not (ports := sure if seen.log.skew else cut.ports):
        return cut.rate.value
    stamps = np.concatenate([seen.replay([i], t).arrived for i in ports for t in traces])
    mean = int(np.count_nonzero((stamps > since) & (stamps <= until))) / (until - since)
    if seen.in_lock_step:
        return mean
    return max(mean, sum(_while_busy(seen.stamps(index), cut.rate) for index in ports))


def _while_busy(stamps: Stamps, rate: Rate) -> float:
    """A sender that waits to hear from afar leaves a link idle, which makes that no slower."""
    gaps = np.diff(stamps[stamps <= rate.until])
    if len(gaps) < _FEWEST_GAPS:
        return int(np.count_nonzero((stamps > rate.since) & (stamps <= rate.until))) / (
            rate.until - rate.since
        )
    busy = gaps[gaps <= max(_PAUSE * np.quantile(gaps, 0.6), 1)]
    return len(busy) / max(1, int(busy.sum()))


def _without_stall(stamps: Stamps) -> Stamps:
    """The feeding links may all fall idle once, while peers wait on parents that have nothing."""
    if len(gaps := np.diff(stamps)) < 2 * _FEWEST_PACKETS:
        return stamps
    next_longest, longest = gaps.argsort()[-2:]
    side = max(np.split(stamps, [longest + 1]), key=len)
    is_stall = gaps[longest] > _STALL * max(gaps[next_longest], 1)
    return side if is_stall and len(side) >= 2 * _FEWEST_PACKETS else stamps


def _without_tail(stamps: Stamps) -> Stamps:
    """Senders hold back the last packets until they hear how many are missing."""
    most = stamps[: 3 * len(stamps) // 4]
    return most if slope(stamps[max(0, len(most) - 1) :]) < _TAIL * slope(most) else stamps


def may_hide_a_link(seen: Observed, cut: Cut, is_slower: Callable[[str], bool]) -> bool:
    """Whether an outsider began so late that a link from it would have carried nothing.

    Where links are two-way, the group would have fed that peer, so no other need be feared.
    """
    others: Collection[str] = seen.growth
    if seen.two_way:
        fed = {child for name in cut.members for child in seen.children[name] if child in others}
        others = fed - {name for index in cut.ports for name in seen.ports[index].senders}
    late = (name for name in others if seen.ready[name] >= cut.until - 1)
    return any(name not in cut.members and not is_slower(name) for name in late)


def _ports_into(seen: Observed, group: Group) -> tuple[list[int], list[int]]:
    """The ports that come from outside, and those of which nothing says whether they do."""
    members, joint = group
    brought, outside, unknown = set(joint.ports.tolist()), [], []
    for index in sorted(index for name in members for index in seen.ports_of[name]):
        if senders := seen.ports[index].senders:
            if not members.issuperset(senders) and (
                index in brought or members.isdisjoint(senders)
            ):
                outside.append(index)
        elif index in brought or (seen.stamps(index)[0] >= joint.arrived[-1] and joint.full):
            outside.append(index)
        else:
            unknown.append(index)
    return outside, unknown


def _other_generations(seen: Observed, ports: list[int], unknown: list[int]) -> list[Stamps]:
    """What else came over the same links. Another source's packets count whether new or not."""
    found = []
    for trace in list(seen.log.generations.values())[1:]:
        if trace.source == seen.source:
            found.append(seen.replay([*ports, *unknown], trace).arrived)
        else:
            found += [seen.stamps(index, [trace]) for index in ports]
    return [each[each >= seen.start] for each in found]


def _all_begun(seen: Observed, ports: list[int], members: frozenset[str]) -> float:
    """A link begins by its first packet, so only the last few of thousands need a closer look."""
    since = -math.inf if ports else 0
    for index in sorted(ports, key=seen.first_stamps.__getitem__, reverse=True):
        if seen.first_stamps[index] <= since:
            break
        since = max(since, _begun(seen, index, members))
    return since


def _begun(seen: Observed, index: int, members: frozenset[str]) -> float:
    """When a link was at work. A slow one has been for some time before its first packet."""
    port, stamps = seen.ports[index], seen.stamp_list(index)
    first, receiver = stamps[0], seen.growth.get(port.node)
    gaps: list[int] = [*map(sub, stamps[1:], stamps)] or [max(0, _last(receiver) - first)]
    begun = first - max(gaps) * (1 if _is_regular(gaps) else _GAPS_BEFORE)
    if len(stamps) > _FEW and len(port.senders) != 1:
        return begun
    senders = port.senders or seen.ready.keys() - members
    ready = max((seen.ready.get(name, first) for name in senders), default=first)
    ready = min(first, ready + first - seen.stamp_list(index, sent=True)[0])
    return max(begun, ready) if len(stamps) > _FEW else ready


def _resumed(stamps: Stamps, repair: int) -> float:
    """When a link was at work again. Its sender may have been down, or have had nothing clean."""
    later = stamps[stamps > repair]
    return float(later[0] - np.median(np.diff(later))) if len(later) > _FEW else repair


def _is_regular(gaps: list[int]) -> bool:
    return max(gaps) - min(gaps) <= max(1, _STEADY * sum(gaps) / len(gaps))


def _last(growth: Growth | None) -> int:
    return 0 if growth is None else int(growth.arrived[-1])


def _by_the_links(seen: Observed, ports: list[int], rate: Rate) -> Rate | None:
    """Slow, regular links deliver in clumps. If all was new, their own rates are more exact."""
    total = variance = 0.0
    count = 0
    for index in ports:
        stamps = seen.stamps(index)
        count += int(np.count_nonzero((stamps > rate.since) & (stamps <= rate.until)))
        stamps = stamps[stamps <= rate.until]
        gaps = np.diff(stamps)[
            int(len(stamps) > 1 + _FEW) :
        ]  # the first may have waited for a reply
        if not len(gaps) or gaps.mean() < 2 or gaps.std() > max(0.5, _STEADY * gaps.mean() / 2):
            return None
        if rate.until - stamps[-1] > gaps.max() + 1:  # it has stopped
            return None
        total += 1 / gaps.mean()
        variance += (max(1, np.ptp(gaps)) / 2 / gaps.sum() / gaps.mean()) ** 2
    if count > rate.packets + 1 or not total:
        return None
    return rate._replace(value=float(total), error=float(variance**0.5 / total))
