"""The page of one run: finished, or still going."""

from html import escape
from pathlib import Path
from typing import Any

import msgspec

from controller.inference import Trace
from testbed.reports.bottlenecks import bottleneck_sections
from testbed.reports.document import Markup, Section, Table, asset, render, write_document
from testbed.reports.layout import place_nodes
from testbed.reports.playback import playback
from testbed.results.stored_run import StoredRun, read_run
from testbed.results.summary import (
    describe_assumptions,
    describe_chain,
    describe_finding,
    summarise,
)

_SCRIPTS = ("state.js", "picture.js", "panel.js", "live.js", "main.js")
_OPEN_LINKS_SHOWN = 200


def write_report(folder: Path, trace: Trace | None = None) -> Path:
    from testbed.reports.run_charts import figures  # altair is slow to import

    stored = read_run(folder, trace)
    result, timeline = stored.result, stored.timeline
    flow = result.bottleneck_verdict()
    data = playback(timeline, place_nodes(timeline), stored.links, result.attack.findings, flow)
    sections = [Section("Verdicts", [_verdicts(stored)]), _network(data)]
    if flow and result.flow:
        sections += bottleneck_sections(flow, timeline.labels, result.flow.true)
    if result.attack.findings:
        sections.append(_findings(stored))
    if result.inference.method != "off":
        sections.append(_inference(stored))
    sections += [Section(f.title, [f.caption, f.chart]) for f in figures(stored).values()]
    how = f"{result.transport} transport, {result.kernel} kernel, digest {result.digest}."
    sections.append(Section("This run", [how, *result.notices]))
    return write_document(folder / "report.html", f"Subspan: {timeline.name}", sections, _script())


def live_page(name: str, data: dict[str, Any]) -> str:
    verdicts = Section("Verdicts", [Markup('<p id="so-far" role="status"></p>')])
    return render(f"Subspan, live: {name}", [verdicts, _network(data | {"live": True})], _script())


def _script() -> str:
    return "\n".join(['"use strict";', *map(asset, _SCRIPTS)])


def _verdicts(stored: StoredRun) -> Markup:
    *parts, (_, checks) = summarise(stored.result, stored.timeline.labels)
    items = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in parts)
    result = stored.result
    mood = "failed" if result.failed else "open" if result.open else "held"
    return Markup(f'<p class="{mood}">{escape(checks)}</p><dl>{items}</dl>')


def _findings(stored: StoredRun) -> Section:
    attack = stored.result.attack
    blocks: list[Any] = []
    if attack.authority:
        blocks.append(
            "A packet's stamp is above that of every packet that went into it. Whoever signed a "
            "bad packet must show signed ones with lower stamps that explain it, and an honest "
            f"peer always can. The registrar's key {attack.authority[:16]} vouches for every key."
        )
    for finding in attack.findings[:_OPEN_LINKS_SHOWN]:
        blocks.append(Markup(f"<h3>{escape(' or '.join(finding.suspects))}</h3>"))
        said = describe_finding(finding, stored.timeline.labels)
        blocks.append(f"{said} {describe_assumptions([finding])}")
        if steps := "".join(f"<li>{escape(step)}</li>" for step in describe_chain(finding)):
            blocks.append(Markup(f'<ol class="chain">{steps}</ol>'))
    return Section("Proofs" if attack.authority else "Findings", blocks)


def _network(data: dict[str, Any]) -> Section:
    encoded = msgspec.json.encode(data).decode().replace("<", "\\u003c")
    stored = f'<script id="data" type="application/json">{encoded}</script>'
    return Section("The swarm", [Markup(asset("network.html")), Markup(stored)])


def _inference(stored: StoredRun) -> Section:
    unsettled = [row for row in stored.links if row.grade != "right"]
    unsettled.sort(key=lambda row: row.grade != "wrong")
    rows = [(r.sender, r.receiver, r.grade, r.candidates or "none") for r in unsettled]
    blocks: list[Any] = [Markup(asset("inferred.html"))]
    if rows:
        blocks.append(f"Links that were not named rightly: {len(rows)}.")
        blocks.append(Table(["from", "to", "outcome", "candidates"], rows[:_OPEN_LINKS_SHOWN]))
    return Section("Inferred against true links", blocks)
