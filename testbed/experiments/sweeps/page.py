"""A sweep's report: its answer, and then the charts."""

from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path

from subspan.text import printable
from testbed.experiments.sweeps import answer
from testbed.experiments.sweeps.charts import (
    MOST_CONTESTS,
    Figure,
    leading_figures,
    measure_figures,
)
from testbed.experiments.sweeps.comparison import Comparison
from testbed.experiments.sweeps.statistics import FEW_RUNS
from testbed.reports.charts import to_svg
from testbed.reports.document import Markup, Section, write_document

_CHANCE = (
    "“Beyond chance” compares a setting with the best, seed by seed (a paired t-test of ratios). "
    "Settings that are truly alike would show any such difference at most one time in twenty."
)
_COLLECTION = "A peer's collection time runs from its first packet until it can decode the file."


def write_report(folder: Path, found: Comparison) -> Path:
    style = (resources.files(__package__) / "sweep.css").read_text(encoding="utf-8")
    notes = [_COLLECTION] * (found.time == "mean_collection_time") + [_CHANCE] * bool(found.key)
    opening = f"<style>{style}</style>{answer.as_html(found)}"
    opening += "".join(f'<p class="aside">{note}</p>' for note in notes)
    sections = [Section("The answer", [Markup(opening)])]
    if leading := list(leading_figures(found)):
        caption = "Each curve and point is a mean over the seeds. "
        if found.time == "seconds_p99":
            caption += "No scheme could reach the last peer before the bound. "
        if len(found.contests) > MOST_CONTESTS:
            caption += f"These are the first {MOST_CONTESTS} of {len(found.contests)} cases."
        sections.append(Section("Side by side", [caption, _grid(leading)]))
    if measures := list(measure_figures(found)):
        most = max(len(setting.runs) for setting in found.sweep.settings)
        spread = "a bar its 95% interval" if most > FEW_RUNS else "a small dot one run"
        caption = f"A large symbol is the mean, and {spread}. " * (most > 1)
        caption += "A measure that is the same in every run has no chart; summary.csv has them all."
        blocks = [caption, _grid(measures[:2])]
        if rest := measures[2:]:
            more = f"<summary>{len(rest)} more</summary>{_grid(rest)}"
            blocks.append(Markup(f'<details class="measures">{more}</details>'))
        # With several cases, the charts that span them all say more than those of each one.
        place = 1 if len(found.contests) > 1 else len(sections)
        sections.insert(place, Section("Each measure", blocks))
    title = f"Subspan: a sweep of {', '.join(found.sweep.varied()) or 'seeds'}"
    return write_document(folder / "report.html", title, sections)


def _grid(figures: Sequence[Figure]) -> Markup:
    drawn = (
        f"<figure><figcaption>{escape(printable(title))}</figcaption>{to_svg(chart)}</figure>"
        for _, title, chart in figures
    )
    return Markup(f'<div class="charts">{"".join(drawn)}</div>')
