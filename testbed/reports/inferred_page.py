"""The page of `subspan infer --out`: the graph behind a log, with each link's latency."""

from pathlib import Path
from statistics import median
from typing import Any

from controller.bottleneck import Bottlenecks
from controller.inference import DOUBTS, Answer, Inference, Log
from subspan.errors import InputError
from subspan.stored import read_stored
from testbed.engine import timeline
from testbed.reports.bottlenecks import bottleneck_sections
from testbed.reports.document import Markup, Section, Table, write_document
from testbed.reports.headline import headline
from testbed.reports.layout import lay_out_inferred
from testbed.reports.stage import script, stage
from testbed.results.bottleneck_words import describe_flow
from testbed.results.true_links import Score
from testbed.results.verdicts import Line
from testbed.results.wording import counted

_TITLE = "Subspan: the links behind"
_MOST_ROWS = 10_000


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
    path: Path, origin: Path, log: Log, found: Inference, flow: Bottlenecks, score: Score | None
) -> None:
    """`origin` is the file or folder of the log."""
    grades = score.grades if score else [""] * len(found.answers)
    graded = list(zip(found.answers, grades, strict=True))
    named = [(each, grade) for each, grade in graded if each.sure]
    unsure = [(each, grade) for each, grade in graded if not each.sure]
    picture = _picture(log, found, flow, named, _run_in(origin))
    sections = [_headline(log, found, score), Section("", [picture])]
    sections += bottleneck_sections(flow, {})
    if named:
        header = ["from", "to", "port", "latency (ms)", "packets", "chance of error, at most"]
        rows = [
            (
                a.senders(),
                a.node,
                a.port,
                _milliseconds(a),
                a.packets,
                f"{a.error_bound:.2g}",
                grade,
            )
            for a, grade in named
        ]
        sections.append(
            Section("Inferred links", [_on_latency(log), *_table(header, rows, score)], half=True)
        )
    if unsure:
        rows_left = [(a.node, a.port, a.senders(), DOUBTS[a.doubt], grade) for a, grade in unsure]
        blocks = _table(["to", "port", "candidates", "why"], rows_left, score)
        sections.append(Section("Unresolved links", blocks, half=True))
    about = [f"The method was {found.method}.", *([score.in_words()] if score else [])]
    about += [describe_flow(flow, {}), *found.assumes]
    sections.append(Section("Evidence and assumptions", about))
    try:
        write_document(path, f"{_TITLE} {origin.name}", sections, script("map.js"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _headline(log: Log, found: Inference, score: Score | None) -> Section:
    links, unsure = len(found.answers), len(found.ambiguous)
    figures = [(f"{links - unsure:,} of {links:,}", "links in the log have a known sender")]
    lead = "Who sent to whom, inferred from the packets alone. Arrows point at receivers"
    if latencies := [a.latency for a in found.answers if a.sure and a.latency is not None]:
        figures.append((f"{median(latencies) * 1000:.1f} ms", "is the median latency"))
        lead += ", with the latency in milliseconds near the head"
    figures.append((counted(len(_nodes(log, found)), "node"), "sent or received"))
    if score:
        against = f"true links were found; {score.wrong or 'none'} wrong"
        figures.append((f"{score.right:,} of {score.links:,}", against))
    notices = [Line("note", "Notice", notice) for notice in found.notices]
    return headline(f"{lead}.", figures, notices)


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


def _nodes(log: Log, found: Inference) -> list[str]:
    ends = (name for each in found.answers for name in (each.node, *each.candidates))
    return sorted({*log.sources, *ends})


def _run_in(origin: Path) -> timeline.Timeline | None:
    """If the log is a run's, its peers are drawn in their places."""
    try:
        return read_stored(origin / "timeline.json", timeline.Timeline, timeline.FORMAT, "")
    except InputError:
        return None


def _picture(
    log: Log,
    found: Inference,
    flow: Bottlenecks,
    named: list[tuple[Answer, str]],
    run: timeline.Timeline | None,
) -> Markup:
    names = _nodes(log, found)
    number = {name: index for index, name in enumerate(names)}
    feeding = {link for each in flow.found for link in each.links}
    links = []
    for answer, grade in named:
        link = answer.candidates[0], answer.node
        kind = "wrong" if grade == "wrong" else "choke" if link in feeding else "named"
        links.append((number[link[0]], number[link[1]], kind, _milliseconds(answer)))
    data = {
        "names": names,
        "labels": [run.labels.get(name, "") for name in names] if run else [],
        "sources": [number[name] for name in log.sources],
        "unsure": [number[each.node] for each in found.ambiguous],
        "behind": [number[name] for each in flow.found for name in each.behind],
        "links": links,
    }
    edges = [(u, v) for u, v in found.edges]
    return stage("map.html", data, lay_out_inferred(names, edges, log.first.source, run))
