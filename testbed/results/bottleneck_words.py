"""Bottlenecks in plain words, for the terminal and the pages."""

import json
import shlex
from collections.abc import Mapping, Sequence

from controller.bottleneck import DOUBTS, Bottleneck, Bottlenecks, Remedy
from testbed.results.wording import listed, named

_NAMES_SHOWN = 12
_LINKS_SHOWN = 6
_MOST_TOLD = 5
_SHARED_ROUTE = (
    " The old links are equally slow, so they may share a physical one: a new link helps only if"
    " it takes another route."
)


def describe_flow(verdict: Bottlenecks, labels: Mapping[str, str]) -> str:
    found = verdict.found
    sentences = [describe_bottleneck(each, verdict, labels) for each in found[:_MOST_TOLD]]
    if len(found) > _MOST_TOLD:
        sentences.append(f"There are {len(found)} bottlenecks in all.")
    if verdict.doubt:
        slow = f" {len(verdict.undecided)}{' more' * bool(found)} peers seem slow"
        slow += f" ({peers_in_words(verdict.undecided)}), but"
        lead = slow.strip() if verdict.undecided else "There may be a bottleneck, but"
        hint = " More packets in a generation would help." * (verdict.doubt in ("short", "uneven"))
        sentences.append(f"{lead} {DOUBTS[verdict.doubt]}.{hint}")
    if sentences:
        return " ".join(sentences)
    if verdict.source_rate is None:
        return "No bottleneck: there are too few peers for one."
    sent = rate_in_words(verdict.source_rate, verdict.unit)
    return f"No bottleneck: no group of peers is held to half of the source's {sent}."


def describe_bottleneck(found: Bottleneck, verdict: Bottlenecks, labels: Mapping[str, str]) -> str:
    who = f"{len(found.behind)} peers ({peers_in_words(found.behind)})"
    if found.inside is None:
        who, against = f"A bottleneck: {who}", f"the source sends {_number(verdict.source_rate)}"
    else:
        outer = verdict.found[found.inside]
        who = f"Among the {len(outer.behind)}, {who}"
        against = f"{_number(outer.rate)} reach the others"
    rate = rate_in_words(found.rate, verdict.unit)
    return f"{who} are behind {_links(found, labels)}. They get {rate}, where {against}."


def describe_remedy(found: Bottleneck, unit: str, labels: Mapping[str, str]) -> str:
    if (remedy := found.remedy) is None:
        return ""
    links = _listed([_link(link, labels) for link in remedy.links], _LINKS_SHOWN)
    new = "A new link" if len(remedy.links) == 1 else "New links"
    before, after = _time(remedy.before, unit).removesuffix(" slots"), _time(remedy.after, unit)
    return (
        f"{new} {links} should bring the {len(found.behind)} peers "
        f"{rate_in_words(remedy.rate, unit)}, and the first generation in {after} instead of "
        f"{before}.{_SHARED_ROUTE * remedy.may_share}"
    )


def setting_for(remedies: Sequence[Remedy], already: Sequence[tuple[str, str]] = ()) -> str:
    """
    >>> print(setting_for([Remedy([("3", "20")], 2, 60, 35)]))
    --set 'rewiring.add_links=[["3","20"]]'
    """
    links = list(dict.fromkeys([*already, *(link for each in remedies for link in each.links)]))
    value = json.dumps(links, separators=(",", ":"), ensure_ascii=False)
    return f"--set {shlex.quote(f'rewiring.add_links={value}')}"


def told(verdict: Bottlenecks) -> list[Bottleneck]:
    """Those whose remedies a summary gives. An enclosing group's serves those inside it too."""
    found = verdict.found[:_MOST_TOLD]
    helped = {number for number, each in enumerate(found) if each.remedy}
    return [each for each in found if each.remedy and each.inside not in helped]


def rate_in_words(rate: float, unit: str) -> str:
    return f"{_number(rate)} packet{'s' * (_number(rate) != '1')} a {unit}"


def peers_in_words(names: Sequence[str]) -> str:
    """
    >>> peers_in_words(["3", "4", "5", "6", "9", "10", "A"])
    '3 to 6, 9, 10, A'
    """
    runs: list[list[str]] = []
    for name in names:
        last = runs[-1][-1] if runs else ""
        if last.isascii() and last.isdecimal() and name == str(int(last) + 1):
            runs[-1].append(name)
        else:
            runs.append([name])
    parts = [p for run in runs for p in ([run] if len(run) > 3 else [[name] for name in run])]
    shown = [f"{part[0]} to {part[-1]}" if part[1:] else part[0] for part in parts[:_NAMES_SHOWN]]
    rest = sum(map(len, parts[_NAMES_SHOWN:]))
    return ", ".join(shown) + f" and {rest} more" * bool(rest)


def _links(found: Bottleneck, labels: Mapping[str, str]) -> str:
    links = [_link(link, labels) for link in found.links]
    links += [f"from an unknown sender to {named(node, labels)}" for node, _ in found.unnamed]
    if len(links) == 1:
        return f"the link {links[0]}"
    return f"{len(links)} links, {_listed(links, _LINKS_SHOWN)}"


def _link(link: tuple[str, str], labels: Mapping[str, str]) -> str:
    return f"from {named(link[0], labels)} to {named(link[1], labels)}"


def _listed(items: list[str], most: int) -> str:
    return listed([*items[:most], f"{len(items) - most} more"] if len(items) > most else items)


def _number(value: float | None) -> str:
    return f"{value:,.0f}" if value and value >= 100 else f"{value or 0:.2g}"


def _time(value: float, unit: str) -> str:
    return f"{value:.0f} slots" if unit == "slot" else f"{value:.3g} s"
