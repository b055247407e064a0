"""The page of `subspan infer --out`: the graph behind a log, with each link's latency."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from controller.bottleneck import Bottlenecks
from controller.inference import DOUBTS, Answer, Inference, Log
from subspan.errors import InputError
from testbed.engine import timeline
from testbed.reports.bottlenecks import bottleneck_sections
from testbed.reports.document import Markup, Section, Table, write_document
from testbed.reports.layout import Places, place_nodes
from testbed.results.bottleneck_words import describe_flow
from testbed.results.true_links import Score

_TITLE = "Subspan: the links behind"
_SIZE = np.array([1070, 720])
_BORDER = 36
_MOST_LABELLED = 200  # links
_MOST_ROWS = 10_000
_STYLE = """<style>
#graph { width: 100%; background: var(--panel); border-radius: 6px; font-size: 10px; }
#graph text { fill: var(--faint); text-anchor: middle; paint-order: stroke; stroke: var(--panel);
  stroke-width: 3px; }
#graph .node text, #graph .link:hover text { fill: var(--ink); font-size: 12px; }
#graph line { stroke: var(--link); marker-end: url(#arrow); }
#graph .wrong line { stroke: var(--bad); stroke-width: 2.5; }
#graph .link:hover line { stroke: var(--held); stroke-width: 2.5; }
#graph circle { fill: var(--held); }
#graph circle.behind { fill: var(--choke); opacity: 0.25; }
#graph .choke line { stroke: var(--choke); stroke-width: 4; }
#graph .source circle { fill: var(--new); }
#graph .unsure circle { stroke: var(--doubt); stroke-width: 3; }
</style>"""


def page_in(folder: Path) -> Path:
    """Where the page goes. It replaces only an earlier page of its own kind."""
    path = folder / "report.html"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.exists() and f"<title>{_TITLE}".encode() not in path.read_bytes():
            raise InputError(f"{path} is another report: choose another --out")
    except OSError as error:
        raise InputError(f"cannot use {folder} for the report: {error.strerror}") from None
    return path


def write_page(
    path: Path, name: str, log: Log, found: Inference, flow: Bottlenecks, score: Score | None
) -> None:
    grades = score.grades if score else [""] * len(found.answers)
    graded = list(zip(found.answers, grades, strict=True))
    named = [(each, grade) for each, grade in graded if each.sure]
    unsure = [(each, grade) for each, grade in graded if not each.sure]
    verdict = f"{len(named)} of {len(graded)} links named by {found.method}, {len(unsure)} unsure."
    about: list[Any] = [verdict, *([score.in_words()] if score else [])]
    about += [describe_flow(flow, {}), *found.assumes, *found.notices]
    legend = (
        "An arrow goes from a sender to its receiver, with the latency in milliseconds near its "
        "head. Sources are green, and a ring marks a node with links that were left open."
    )
    if flow.found:
        legend += " Peers behind a bottleneck have a purple halo, and its links are thick."
    sections = [
        Section("Verdict", about),
        Section("The inferred graph", [legend, _picture(log, found, flow, named)]),
        *bottleneck_sections(flow, {}),
    ]
    if named:
        header = ["from", "to", "port", "latency (ms)", "packets", "error at most"]
        rows = [
            (a.senders(), a.node, a.port, _milliseconds(a), a.packets, a.error_bound, grade)
            for a, grade in named
        ]
        sections.append(Section("Named links", [_on_latency(log), *_table(header, rows, score)]))
    if unsure:
        rows_left = [(a.node, a.port, a.senders(), DOUBTS[a.doubt], grade) for a, grade in unsure]
        blocks = _table(["to", "port", "candidates", "why"], rows_left, score)
        sections.append(Section("Links left open", blocks))
    try:
        write_document(path, f"{_TITLE} {name}", sections)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _on_latency(log: Log) -> str:
    if not log.timed:
        return "The log has slots and no times, so no latency is known."
    return (
        "A latency is the least time by which the sender held a packet before it arrived. It is an "
        "upper bound that tightens with more packets, and the clocks can put it off by "
        f"{2 * log.skew / 1e6:g} ms. A link that carried only its sender's own messages has none."
    )


def _table(header: list[str], rows: list[Any], score: Score | None) -> list[Any]:
    header = [*header, "against the truth"] if score else header
    table = Table(header, [row[: len(header)] for row in rows[:_MOST_ROWS]])
    return [table] + [f"The first {_MOST_ROWS:,}; --json has all."] * (len(rows) > _MOST_ROWS)


def _milliseconds(answer: Answer) -> str:
    return "" if answer.latency is None else f"{answer.latency * 1000:.1f}"


def _picture(
    log: Log, found: Inference, flow: Bottlenecks, named: list[tuple[Answer, str]]
) -> Markup:
    names = sorted({*log.sources, *(each.node for each in found.answers)})
    points, labelled = _points(_places(names, log, found)), len(named) <= _MOST_LABELLED
    radius = 7 if labelled else 3
    feeding = {link for each in flow.found for link in each.links}
    named = [(a, grade + " choke" * ((a.candidates[0], a.node) in feeding)) for a, grade in named]
    links = [_arrow(each, grade, points, radius, labelled) for each, grade in named]
    halos = [
        f'<circle class="behind" cx="{x:.0f}" cy="{y:.0f}" r="{2.4 * radius:.0f}"/>'
        for x, y in (points[name] for each in flow.found for name in each.behind)
    ]
    open_at, nodes = {each.node for each in found.ambiguous}, []
    for name in names:
        (x, y), kind = (
            points[name],
            " source" * (name in log.sources) + " unsure" * (name in open_at),
        )
        label = f'<text x="{x:.0f}" y="{y - 12:.0f}">{escape(name)}</text>' * labelled
        nodes.append(
            f'<g class="node{kind}"><title>{escape(name)}</title>'
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}"/>{label}</g>'
        )
    return Markup(
        f'{_STYLE}<svg id="graph" viewBox="0 0 {_SIZE[0]} {_SIZE[1]}" role="img" '
        'aria-label="The inferred links. The table below lists them.">'
        '<marker id="arrow" viewBox="0 0 8 6" refX="8" refY="3" markerWidth="8" markerHeight="6" '
        'markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L8 3L0 6z" fill="var(--faint)"/>'
        f"</marker>{''.join(halos + links)}{''.join(nodes)}</svg>"
    )


def _places(names: list[str], log: Log, found: Inference) -> Places:
    if len(names) < 3:
        return {name: (float(number), 0.0) for number, name in enumerate(names)}
    graph = timeline.Timeline(
        format=timeline.FORMAT,
        name="",
        source=log.first.source,
        nodes=names,
        labels={},
        positions={},
        clusters=[],
        two_way=False,
        packets=log.first.packets,
        generations=len(log.generations),
        links=[(sender, receiver, 1.0) for sender, receiver in found.edges],
    )
    return place_nodes(graph)


def _points(places: Places) -> dict[str, Any]:
    points = np.array(list(places.values()))
    spans = np.ptp(points, axis=0)
    shares = np.where(spans > 0, (points - points.min(axis=0)) / np.maximum(spans, 1e-12), 0.5)
    return dict(zip(places, _BORDER + shares * (_SIZE - 2 * _BORDER), strict=True))


def _arrow(answer: Answer, grade: str, points: dict[str, Any], radius: int, labelled: bool) -> str:
    """Drawn a little to one side, so that the link back has room."""
    tail, head = points[answer.candidates[0]], points[answer.node]
    along = (head - tail) / (np.linalg.norm(head - tail) or 1)
    side = np.array([-along[1], along[0]])
    (x1, y1), (x2, y2) = tail + 2 * side, head + 2 * side - (radius + 2) * along
    (x, y), latency = tail + 0.68 * (head - tail) + 8 * side, _milliseconds(answer)
    title = f"{answer.senders()} to {answer.node}" + f", {latency} ms" * bool(latency)
    label = f'<text x="{x:.0f}" y="{y + 3:.0f}">{latency}</text>' * labelled
    return (
        f'<g class="link {grade}"><title>{escape(title)}</title>'
        f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>{label}</g>'
    )
