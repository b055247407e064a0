"""The verdicts against the truth. Only here do the two meet, after the run."""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from statistics import fmean
from typing import Literal, NamedTuple

import networkx as nx

from controller.attack import Verdict
from controller.inference import Answer
from controller.routes import Survey
from subspan.coding import Manifest
from subspan.theory import report_bytes_estimate
from testbed.engine.orders import PeerRecord
from testbed.engine.timeline import Timeline
from testbed.results import result

Grade = Literal["right", "ambiguous", "wrong"]


class GradedLink(NamedTuple):
    sender: str
    receiver: str
    grade: Grade
    answer: Answer | None


def digest(records: Mapping[str, PeerRecord]) -> str:
    lines = (f"{name}\0{records[name].digest}\n" for name in sorted(records))
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def reachable(source: str, links: Iterable[tuple[str, str]], down: Collection[str]) -> set[str]:
    graph: nx.DiGraph[str] = nx.DiGraph(
        [(u, v) for u, v in links if u not in down and v not in down]
    )
    return set(nx.descendants(graph, source)) if source in graph else set()


def score_delivery(
    manifest: Manifest,
    timeline: Timeline,
    records: Mapping[str, PeerRecord],
    honest: Collection[str],
    reached: Collection[str],
) -> result.Delivery:
    """`honest` are the honest peers that are up. One that has the file was plainly in reach."""
    holders = {name for name in honest if records[name].sha256 == manifest.sha256}
    peers = [name for name in honest if name in reached or name in holders]
    times = [time for name in holders if (time := collection_time(records[name])) is not None]
    traffic = [link for record in records.values() for link in record.links.values()]
    return result.Delivery(
        peers=len(peers),
        complete=len(holders),
        sha256=manifest.sha256,
        slots=timeline.slots,
        packets=sum(link.useful + link.wasted for link in traffic),
        mean_collection_time=fmean(times) if times else 0.0,
        generations=manifest.generations,
        useful_packets=sum(link.useful for link in traffic),
        damaged_packets=sum(record.damaged for record in records.values()),
        incomplete=[name for name in peers if name not in holders],
        cut_off=[name for name in honest if name not in reached and name not in holders],
    )


def collection_time(record: PeerRecord) -> int | None:
    if record.completed is None or not record.links:
        return None
    return record.completed - min(link.first for link in record.links.values())


def grade(sender: str, answer: Answer | None) -> Grade:
    if answer is None or not answer.candidates:
        return "ambiguous"
    if answer.candidates == [sender]:
        return "right"
    return "ambiguous" if sender in answer.candidates or answer.more else "wrong"


def grade_links(survey: Survey | None, records: Mapping[str, PeerRecord]) -> list[GradedLink]:
    answers = {(a.node, a.port): a for a in survey.inference.answers} if survey else {}
    graded = []
    for receiver, record in sorted(records.items()):
        for sender in sorted(record.links):
            answer = answers.get((receiver, record.ports.get(sender, -1)))
            graded.append(GradedLink(sender, receiver, grade(sender, answer), answer))
    return graded


def score_inference(survey: Survey | None, graded: list[GradedLink]) -> result.Inference:
    if survey is None:
        return result.Inference(links=len(graded))
    grades = [link.grade for link in graded]
    named = [each for each in survey.inference.answers if len(each.candidates) == 1]
    in_degree = max((len(history.ports) for history in survey.histories.values()), default=0)
    return result.Inference(
        links=len(graded),
        right=grades.count("right"),
        ambiguous=grades.count("ambiguous"),
        wrong=grades.count("wrong"),
        edges=[(sender, receiver) for sender, receiver in survey.inference.edges],
        method=survey.inference.method,
        error_bound=max((each.error_bound for each in named), default=0.0),
        reported_bytes=survey.reported_bytes,
        estimated_bytes=report_bytes_estimate(survey.packets, survey.field, in_degree),
    )


def score_attack(
    verdict: Verdict,
    timeline: Timeline,
    records: Mapping[str, PeerRecord],
    polluted: set[str],
    *,
    locates: bool = True,
) -> result.Attack:
    """Where pieces are hashed, nobody `locates` the attackers, so none of them is missed."""
    active = [name for name in timeline.attackers if name not in records or records[name].polluted]
    named = {name for suspects in verdict.suspects for name in suspects}
    return result.Attack(
        suspects=verdict.suspects,
        evicted=list({e.nodes[0]: None for e in timeline.events if e.kind == "evict"}),
        cut=[event.nodes for event in timeline.events if event.kind == "cut"],
        findings=verdict.findings,
        undecided=verdict.undecided,
        silent=verdict.silent,
        rounds=verdict.rounds,
        evidence_bytes=verdict.evidence_bytes,
        attackers=active,
        missed=[name for name in active if name not in named] if locates else [],
        reach=len(polluted.difference(timeline.attackers)),
        damaged=verdict.damaged,
        authority=verdict.authority,
        avoided=list({e.nodes[0]: None for e in timeline.events if e.kind == "avoid"}),
        rejected=sum(sum(record.rejected.values()) for record in records.values()),
    )
