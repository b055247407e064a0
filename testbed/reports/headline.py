"""The top of a page: what was done, the few figures that matter, and a line for each verdict."""

import re
from collections.abc import Iterable
from html import escape

from testbed.engine.timeline import Timeline
from testbed.reports.document import Markup, Section
from testbed.results.result import Attack, Result
from testbed.results.verdicts import SIGNS, Line, opening, verdict_lines
from testbed.results.wording import counted, seconds_in_words, size_in_words

Figures = list[tuple[str, str]]  # each a number, and the words that follow it


def headline(lead: str, figures: Figures, lines: Iterable[Line] = ()) -> Section:
    tiles = "".join(f"<li><b>{escape(big)}</b> {escape(words)}</li>" for big, words in figures)
    verdicts = "".join(
        f'<dt class="{mark}"><span role="img" aria-label="{mark}">{SIGNS[mark]}</span>'
        f"{escape(heading)}</dt><dd>{_unbroken(escape(sentence))}</dd>"
        for mark, heading, sentence in lines
    )
    top = f'<ul class="figures">{tiles}</ul>'
    if verdicts:
        top = f'<div class="top">{top}<dl class="verdicts">{verdicts}</dl></div>'
    return Section("", [Markup(f'<p class="lead">{escape(lead)}</p>{top}')])


def run_headline(result: Result, timeline: Timeline) -> Section:
    delivery = result.delivery
    peers = "honest peers" if timeline.attackers else "peers"
    what = "every message" if delivery.messages > 1 else f"the {_thing(timeline)}"
    figures = [(f"{delivery.complete:,} of {delivery.honest:,}", f"{peers} have {what}")]
    attack, cost = _attack(result.attack), _cost(result, timeline)
    times = _times(result)[-1 if attack else 0 :]  # four figures at most
    figures += [*times, *attack, *cost]
    return headline(opening(result, timeline), figures, verdict_lines(result, timeline))


def _unbroken(sentence: str) -> str:
    return re.sub(r"(?<=\d) s\b", "&nbsp;s", sentence)


def _thing(timeline: Timeline) -> str:
    return "message" if timeline.messages else "file"


def _attack(attack: Attack) -> Figures:
    if attack.rejected:
        return [(f"{attack.rejected:,}", "forged pieces were rejected")]
    if attack.attackers and attack.reach is not None:
        return [(counted(attack.reach, "peer"), "took in polluted data")]
    return []


def _times(result: Result) -> Figures:
    delivery, network = result.delivery, result.network
    if network is None:
        is_done = delivery.complete == delivery.honest and delivery.messages == 1
        return [(counted(delivery.slots, "slot"), "until all had it" if is_done else "were run")]
    seconds = network.seconds
    times = [(seconds.p50, "until half had it"), (seconds.max, "until all had it")]
    if delivery.messages > 1:
        times = [(seconds.p50, "median delivery time"), (seconds.p99, "for 99% of deliveries")]
    return [(seconds_in_words(took), words) for took, words in times if took is not None]


def _cost(result: Result, timeline: Timeline) -> Figures:
    delivery, network = result.delivery, result.network
    if network is not None and network.bytes_received:
        times = f"{network.bytes_received / max(1, delivery.size):.1f} times the {_thing(timeline)}"
        return [(size_in_words(network.bytes_received), f"received per peer, {times}")]
    if not delivery.packets:
        return []
    share = delivery.useful_packets / delivery.packets
    return [(f"{share:.0%}", "of packets brought new data")]
