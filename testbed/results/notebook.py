"""A result for a script or a notebook, with its tables and its summary."""

from html import escape

from subspan.text import printable
from testbed.results import folder
from testbed.results.assess import Outcome
from testbed.results.result import Details, Result
from testbed.results.screen import on_screen
from testbed.results.verdicts import SIGNS, opening, verdict_lines

# Readable on a light and on a dark notebook.
_COLOURS = {"failed": "#d55e00", "open": "#b87d00", "held": "#009e73", "note": "#888888"}


def with_details(outcome: Outcome) -> Result:
    vars(outcome.result)["details"] = Details(
        [dict(zip(folder.NODE_COLUMNS, row, strict=True)) for row in folder.node_rows(outcome)],
        [dict(zip(folder.LINK_COLUMNS, row, strict=True)) for row in folder.link_rows(outcome)],
        outcome.conclusion.survey if outcome.conclusion else None,
        "\n".join(map(printable, on_screen(outcome.result, outcome.timeline))),
        _as_html(outcome),
    )
    return outcome.result


def _as_html(outcome: Outcome) -> str:
    rows = "".join(
        f'<tr><td style="color:{_COLOURS[mark]}">{SIGNS[mark]}</td>'
        f'<th style="text-align:left">{heading}</th>'
        f'<td style="text-align:left">{escape(printable(sentence))}</td></tr>'
        for mark, heading, sentence in verdict_lines(outcome.result, outcome.timeline)
    )
    said = escape(printable(opening(outcome.result, outcome.timeline)))
    return f"<p>{said}</p><table>{rows}</table>"
