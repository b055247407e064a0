"""The part of a page that lists bottlenecks."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from controller.bottleneck import Bottlenecks
from testbed.reports.document import Markup, Section
from testbed.results.bottleneck_words import describe_bottleneck, describe_remedy, rate_in_words
from testbed.results.result import TrueFlow

_MOST_SHOWN = 50
_MEANING = (
    "A bottleneck is a group of peers that, between them, get new packets at no more than half the "
    "rate at which the source sends. It is found from coding vectors alone, and marked on the "
    "picture above."
)


def bottleneck_sections(
    flow: Bottlenecks, labels: Mapping[str, str], truths: Sequence[TrueFlow] = ()
) -> list[Section]:
    """One, or none if there is no bottleneck."""
    blocks: list[Any] = [_MEANING]
    for number, found in enumerate(flow.found[:_MOST_SHOWN]):
        title = f"{len(found.behind)} peers at {rate_in_words(found.rate, flow.unit)}"
        times = f"slot {found.since:.0f} to {found.until:.0f}"
        if flow.unit == "second":
            times = f"{found.since:.3f} s to {found.until:.3f} s"
        measured = f"Measured from {times}: {found.rate:.4g} ± {found.error:.2g}."
        if truths:
            least, most = (f"{each:.4g}" for each in (truths[number].least, truths[number].most))
            measured += f" The true flow was {least}{f' to {most}' * (least != most)}."
        blocks += [
            Markup(f"<h3>{escape(title)}</h3>"),
            f"{describe_bottleneck(found, flow, labels)} {measured}",
            *filter(None, [describe_remedy(found, flow.unit, labels)]),
            _folded("Every peer behind it", found.behind),
            _folded("Every link that feeds it", [f"{u} to {v}" for u, v in found.links]),
        ]
    if len(flow.found) > _MOST_SHOWN:
        blocks.append(f"These are the first {_MOST_SHOWN} of {len(flow.found)}.")
    return [Section("Bottlenecks", blocks, half=True)] if flow.found else []


def _folded(summary: str, items: Sequence[str]) -> Markup:
    listed = escape(", ".join(items) or "None could be named.")
    return Markup(f"<details><summary>{summary}</summary><p>{listed}</p></details>")
