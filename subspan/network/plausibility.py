"""Numbers that can be read, but that no real network has: a wrong unit, or a mark for no link."""

import re
from collections.abc import Iterable
from statistics import median

from subspan.network.draft import Draft
from subspan.network.numbers import is_number, to_number
from subspan.network.quantities import meaning
from subspan.network.topology import Properties
from subspan.units import parse_time

_UNITS = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1.0: "s"}
_QUICKEST, _SLOWEST = 1e-3, 1.0  # seconds one way, on the middling link of a wide network
_TEN_TIMES_LIGHT = 3e6  # km/s
_LARGEST_INTEGERS = {2**bits - 1 for bits in (15, 16, 31, 32)} | {float(2**63)}
_HEAVY_LOSS = 0.1
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def no_link_mark(cells: Iterable[str], key: str, draft: Draft) -> float | None:
    """The bare number, such as 9999, that stands for no link among these latencies, if one does."""
    means = draft.attributes.meaning_of(key)
    unit = draft.attributes.unit_of(means) if means and means.field == "latency" else None
    bare = {cell for cell in set(cells) if is_number(cell)} if unit else set()
    _note_thousands(bare, draft)
    numbers = sorted(set(map(to_number, bare)))
    if len(numbers) < 2 or numbers[-2] <= 0:
        return None
    mark, lead = numbers[-1], numbers[-1] / numbers[-2]
    digits = f"{mark:f}".rstrip("0").replace(".", "")
    is_nines = re.fullmatch("9{3,}", digits) and lead > 2
    is_round = (re.fullmatch("10{4,}", digits) or mark in _LARGEST_INTEGERS) and lead > 10
    if mark * parse_time(1, key, unit=unit) < 0.99 * _SLOWEST or not (is_nines or is_round):
        return None
    draft.notices.append(
        f"{mark:.12g} is taken to mean that there is no link; if it is a latency, write it as "
        f'"{mark:.12g} {unit}"'
    )
    return mark


def doubt_of_unit(found: Properties, draft: Draft) -> str | None:
    """Why the unit of the bare latencies seems wrong, and how to give another."""
    bare = draft.attributes.bare.get("latency")
    links = {(u, v): each for (u, v), each in found.latency.items() if u != v and each}
    if bare is None or bare.told or not links:
        return None
    middle, one = median(links.values()), parse_time(1, bare.key, unit=bare.unit)
    # Who writes `latency_us` means a small network. A default, or ms, may be a slip.
    is_chosen = one != 1e-3 and (means := meaning(bare.key)) is not None and means.unit is not None
    if middle >= _SLOWEST:
        verdict, other = "more than on any network on Earth", one / 1000
    elif middle < _QUICKEST and not is_chosen and not _fits_the_map(found):
        verdict, other = "too quick for any wide network", one * 1000
    else:
        return None
    unit = min(_UNITS.items(), key=lambda each: max(each[0] / other, other / each[0]))[1]
    name = f"{'rtt' if draft.attributes.has_round_trips else 'latency'}_{unit}"
    return (
        f"the bare numbers of {bare.key!r} were taken as {bare.unit}, which makes the median "
        f"latency {_in_words(middle)}: {verdict}. If the unit is {unit}, use "
        f"{draft.attributes.columns.advice(name)}; if it is {bare.unit}, say so in the same way"
    )


def other_doubts(found: Properties, draft: Draft) -> list[str]:
    doubts, attributes = [], draft.attributes
    (u, v), longest = max(found.latency.items(), key=lambda each: each[1], default=(("", ""), 0))
    if longest >= _SLOWEST and median(found.latency.values()) < _SLOWEST:
        doubts.append(
            f"the latency from {u} to {v} is {_in_words(longest)}; if that stands for no link, "
            "leave it out"
        )
    bare, worst = attributes.bare.get("loss"), max(found.loss.values(), default=0)
    if bare and bare.unit is None and worst >= _HEAVY_LOSS:
        advice = attributes.columns.advice(f"{bare.key}=loss_pct")
        doubts.append(f"{heavy_loss(bare.key, worst)}, or use {advice}")
    bare, rates = attributes.bare.get("bandwidth"), found.bandwidth.values()
    if bare and not bare.told and rates and not 1e3 <= (middle := median(rates)) <= 1e13:
        advice = attributes.columns.advice(f"bandwidth_{'mbps' if middle < 1e3 else 'bps'}")
        doubts.append(
            f"the bare numbers of {bare.key!r} were taken as {bare.unit}, which makes the median "
            f"bandwidth {middle / 1e6:g} Mbit. For another unit, use one such as {advice}"
        )
    return doubts


def heavy_loss(key: str, loss: float) -> str:
    return (
        f"{key} {loss:g} means that {loss * 100:g}% of packets are lost; for percent, as Mininet "
        f'and netem count, write "{loss:g}%"'
    )


def _note_thousands(numbers: set[str], draft: Draft) -> None:
    """Among small whole numbers, 1.200 may be twelve hundred."""
    others = sorted(each for each in numbers if not re.fullmatch(r"-?\d{1,3}", each))
    if 0 < len(others) < len(numbers - {"0"}) and all(map(_THOUSANDS.fullmatch, others)):
        draft.notices.append(
            f"{others[0]} is read as a decimal; if the point marks thousands, remove it"
        )


def _fits_the_map(found: Properties) -> bool:
    lengths = ((found.kilometres(link), each) for link, each in found.latency.items() if each)
    speeds = [length / seconds for length, seconds in lengths if length]
    return bool(speeds) and median(speeds) < _TEN_TIMES_LIGHT


def _in_words(seconds: float) -> str:
    return f"{seconds:g} s" if seconds >= 1 else f"{seconds * 1e3:g} ms"
