"""A run's verdicts and evidence, laid out for a terminal."""

import textwrap
from collections.abc import Iterable

from testbed.engine.timeline import Timeline
from testbed.results.result import Result
from testbed.results.summary import inferred_links, summarise
from testbed.results.verdicts import SIGNS, Line, opening, verdict_lines

WIDTH = 100
_HEADING = 13


def on_screen(
    result: Result, timeline: Timeline, *, verbose: bool = False, width: int = WIDTH
) -> list[str]:
    lines = [
        *_wrapped(opening(result, timeline), "", width),
        "",
        *marked(verdict_lines(result, timeline), width),
    ]
    if not verbose:
        return lines
    parts = summarise(result, timeline.labels)
    if result.inference.edges:
        after = [heading for heading, _ in parts].index("Topology") + 1
        parts.insert(after, ("Links", inferred_links(result.inference.edges)))
    evidence = (line for name, text in parts for line in _wrapped(text, name.ljust(10), width))
    return [*lines, "", *evidence]


def marked(lines: Iterable[Line], width: int = WIDTH) -> list[str]:
    return [
        part
        for mark, heading, sentence in lines
        for part in _wrapped(sentence, f"  {SIGNS[mark]} {heading:<{_HEADING}}", width)
    ]


def _wrapped(text: str, lead: str, width: int) -> list[str]:
    return textwrap.wrap(
        text,
        width,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
        break_long_words=False,  # a setting must paste whole
    )
