"""The page of one run: finished, or still going."""

from html import escape
from pathlib import Path
from typing import Any

from controller.inference import Trace
from testbed.reports.bottlenecks import bottleneck_sections
from testbed.reports.document import Markup, Section, Table, asset, render, write_document
from testbed.reports.headline import run_headline
from testbed.reports.layout import Layout, lay_out
from testbed.reports.playback import playback
from testbed.reports.stage import script, stage
from testbed.results.stored_run import StoredRun, read_run
from testbed.results.summary import (
    describe_assumptions,
    describe_chain,
    describe_finding,
    summarise,
)
from testbed.results.wording import listed

_SCRIPTS = ("state.js", "panel.js", "live.js", "main.js")
_MOST_SHOWN = 200
_MOST_UNFOLDED = 2
_MOST_LINKS_DRAWN = 400  # as in picture.js
_OUTCOMES = {"ambiguous": "unresolved", "wrong": "wrong"}


def write_report(folder: Path, trace: Trace | None = None) -> Path:
    from testbed.reports.run_charts import figures  # altair is slow to import

    stored = read_run(folder, trace)
    result, timeline = stored.result, stored.timeline
    flow = result.bottleneck_verdict()
    data = playback(timeline, stored.links, result.attack.findings, flow)
    picture = Section("", [stage("network.html", data, lay_out(timeline))])
    sections = [run_headline(result, timeline), picture]
    if flow and result.flow:
        sections += bottleneck_sections(flow, timeline.labels, result.flow.true)
    if result.attack.findings:
        sections.append(_findings(stored))
    if result.inference.method != "off" and stored.links:
        sections.append(_inference(stored))
    charts = figures(stored).values()
    sections += [Section(each.title, [each.caption, each.chart], half=True) for each in charts]
    title = f"Subspan: {timeline.name}"
    return write_document(
        folder / "report.html", title, [*sections, _evidence(stored)], script(*_SCRIPTS)
    )


def live_page(name: str, data: dict[str, Any], layout: Layout) -> str:
    so_far = Markup('<p id="so-far" class="lead" role="status"></p>')
    picture = stage("network.html", data | {"live": True}, layout)
    return render(f"Subspan, live: {name}", [Section("", [so_far, picture])], script(*_SCRIPTS))


def _evidence(stored: StoredRun) -> Section:
    result = stored.result
    how = f"{result.transport} transport, {result.kernel} kernel, digest {result.digest}."
    parts = [*summarise(result, stored.timeline.labels), ("This run", how)]
    parts += [("Notice", notice) for notice in result.notices]
    items = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in parts)
    return Section("Evidence and assumptions", [Markup(f'<dl id="evidence">{items}</dl>')])


def _findings(stored: StoredRun) -> Section:
    attack = stored.result.attack
    blocks: list[Any] = []
    if attack.authority:
        blocks.append(
            "A packet's stamp is above that of every packet that went into it. Whoever signed a "
            "bad packet must show signed ones with lower stamps that explain it, and an honest "
            f"peer always can. The registrar's key {attack.authority[:16]} vouches for every key."
        )
    for finding in attack.findings[:_MOST_SHOWN]:
        said = describe_finding(finding, stored.timeline.labels)
        steps = "".join(f"<li>{escape(step)}</li>" for step in describe_chain(finding))
        shown = f"<p>{escape(describe_assumptions([finding]))}</p>"
        shown += f'<ol class="chain">{steps}</ol>' * bool(steps)
        start = "<details open>" if len(attack.findings) <= _MOST_UNFOLDED else "<details>"
        blocks.append(Markup(f"{start}<summary>{escape(said)}</summary>{shown}</details>"))
    if len(attack.findings) > _MOST_SHOWN:
        blocks.append(f"These are the first {_MOST_SHOWN} of {len(attack.findings):,}.")
    return Section("Proofs" if attack.authority else "Findings", blocks, half=True)


def _inference(stored: StoredRun) -> Section:
    inference = stored.result.inference
    outcomes = [
        (inference.right, "inferred correctly"),
        (inference.wrong, "inferred wrongly"),
        (inference.ambiguous, "unresolved"),
    ]
    blocks: list[Any] = [
        "The controller works out who sent each packet from its coding vector alone. Of the links "
        f"that carried a packet: {listed([f'{n:,} {what}' for n, what in outcomes if n])}."
    ]
    unsettled = [row for row in stored.links if row.grade in _OUTCOMES]
    unsettled.sort(key=lambda row: row.grade != "wrong")
    if unsettled or len(stored.links) <= _MOST_LINKS_DRAWN:
        blocks.append(Markup(asset("inferred.html")))
    rows = [(r.sender, r.receiver, _OUTCOMES[r.grade], r.candidates or "none") for r in unsettled]
    if rows:
        blocks.append(Table(["from", "to", "outcome", "candidates"], rows[:_MOST_SHOWN]))
    if len(rows) > _MOST_SHOWN:
        blocks.append(f"These are the first {_MOST_SHOWN}; tables/links.csv has all.")
    return Section("Inferred against true links", blocks, half=True)
