"""Which of the slow groups are bottlenecks, which are not, and of which there is no telling."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from controller.bottleneck.cuts import Cut, carried, may_hide_a_link, measure_cut, source_rate
from controller.bottleneck.findings import FEWEST_PEERS, Bottleneck, Bottlenecks, Doubt
from controller.bottleneck.free_clock import has_ticks, in_ticks, seems_free
from controller.bottleneck.groups import slow_groups
from controller.bottleneck.observed import Observed
from controller.bottleneck.rates import SURELY_BELOW, Rate, is_choked, may_be_choked, seems_choked
from controller.bottleneck.remedy import suggest
from controller.inference import Inference, Log
from controller.inference.log import SECOND

_SHORTEST = 10  # packets in a generation
_FRINGE = 0.1  # of a group
_TIGHTER = 0.85
_MOST_REMEDIES = 8


def find_bottlenecks(log: Log, inference: Inference, *, free: bool | None = None) -> Bottlenecks:
    """The largest groups that get at most half of what the source sends, the largest first.

    `free` says whether the stamps are of the free clock, where that is known.
    """
    if has_ticks(log):
        log = in_ticks(log, inference)
    elif seems_free(log) if free is None else free:
        return Bottlenecks(doubt="clockless")
    verdict = _in_stamps(Observed(log, inference), inference)
    return verdict.in_seconds(1 / SECOND, log.origin / SECOND) if log.timed else verdict


def _in_stamps(seen: Observed, inference: Inference) -> Bottlenecks:
    if len(seen.trace.histories.keys() - {seen.source} | seen.trace.missing) < FEWEST_PEERS:
        return Bottlenecks()
    if any(each.doubt == "polynomial" for each in inference.answers):
        return Bottlenecks(doubt="unreadable")
    is_live = seen.log.polynomial is None  # a file does not say who observed which generation
    if is_live and any(each.missing - seen.trace.missing for each in seen.log.generations.values()):
        return Bottlenecks(doubt="unobserved")
    if seen.n < _SHORTEST or not seen.growth or (source := source_rate(seen)) is None:
        return Bottlenecks(doubt="short")
    groups = slow_groups(seen, source.value)
    cuts = [measure_cut(seen, group, after=seen.repaired) for group in groups]
    slowest: dict[str, float] = {}
    for cut in sorted(cuts, key=lambda cut: -cut.overall):
        slowest |= dict.fromkeys(cut.members, cut.overall)
    sure, doubts = [], list[tuple[Cut, Doubt]]()
    for cut in cuts:
        if not (may_be_choked(cut.rate, source) if cut.rate else _seems(cut, source)):
            continue
        if _is_disturbed(seen, cut):
            doubts.append((cut, "disturbed"))
        elif cut.rate is None or _is_early(seen, cut, source, slowest):
            doubts.append((cut, "short"))
        elif is_choked(cut.rate, source):
            sure.append(cut)
        else:
            doubts.append((cut, "uneven"))
    found = [
        _describe(seen, cut, inside, source if number < _MOST_REMEDIES else None)
        for number, (cut, inside) in enumerate(_largest(sure))
    ]
    named = {name for each in found for name in each.behind}
    doubts = [(cut, why) for cut, why in doubts if not _is_fringe(cut.members - named, cut.members)]
    undecided = _in_order({name for cut, _ in doubts for name in cut.members} - named)
    doubt = max(doubts, key=lambda each: len(each[0].members))[1] if doubts else ""
    return Bottlenecks(found, source.value, "slot", doubt, undecided)


def _seems(cut: Cut, source: Rate) -> bool:
    return seems_choked(cut.overall, source.value)


def _is_early(seen: Observed, cut: Cut, source: Rate, slowest: Mapping[str, float]) -> bool:
    """Whether the group might have had more, had the generation lasted."""
    return carried(seen, cut) > SURELY_BELOW * source.value or may_hide_a_link(
        seen, cut, lambda name: name in slowest and 4 * slowest[name] <= cut.overall
    )


def _is_disturbed(seen: Observed, cut: Cut) -> bool:
    """Whether an attack was never repaired, or left too little time after the repair."""
    return seen.attacked and (seen.repaired is None or cut.rate is None)


def _is_fringe(some: Collection[str], group: Collection[str]) -> bool:
    return len(some) < max(FEWEST_PEERS, _FRINGE * len(group))


def _largest(cuts: list[Cut]) -> list[tuple[Cut, int | None]]:
    """Each with the number of the one that it is inside, and twice as tight as.

    A group that is only a tighter one with a few peers round it gives way to that one.
    """
    holding: dict[str, list[Cut]] = defaultdict(list)
    for cut in cuts:
        holding[min(cut.members)].append(cut)
    chosen: list[tuple[Cut, int | None]] = []
    innermost: dict[str, int] = {}
    for cut in sorted(cuts, key=lambda cut: (-len(cut.members), _rate(cut).value)):
        within = (each for name in cut.members for each in holding.get(name, ()))
        tighter = [each.members for each in within if _is_tighter(each, cut)]
        if tighter and _is_fringe(cut.members.difference(*tighter), cut.members):
            continue
        around = [innermost[name] for name in cut.members if name in innermost]
        inside = max(around) if 2 * len(around) > len(cut.members) else None
        if inside is None or is_choked(_rate(cut), _rate(chosen[inside][0])):
            innermost |= dict.fromkeys(cut.members, len(chosen))
            chosen.append((cut, inside))
    return chosen


def _is_tighter(inner: Cut, outer: Cut) -> bool:
    return _rate(inner).value < _TIGHTER * _rate(outer).value and inner.members < outer.members


def _rate(cut: Cut) -> Rate:
    assert cut.rate is not None
    return cut.rate


def _describe(seen: Observed, cut: Cut, inside: int | None, source: Rate | None) -> Bottleneck:
    rate, ports = _rate(cut), [seen.ports[index] for index in cut.ports]
    return Bottleneck(
        behind=_in_order(cut.members),
        links=sorted({(each.senders[0], each.node) for each in ports if len(each.senders) == 1}),
        rate=rate.value,
        error=rate.error * rate.value,
        since=rate.since,
        until=rate.until,
        unnamed=[(each.node, each.number) for each in ports if len(each.senders) != 1],
        inside=inside,
        remedy=source and suggest(seen, cut, rate.value, source.value),
    )


def _in_order(names: Collection[str]) -> list[str]:
    return sorted(names, key=lambda name: (len(name), name))
