"""Puts a finished run's verdicts, truth and scores together."""

from collections import Counter
from dataclasses import dataclass

from controller.attack import Verdict
from controller.routes import Conclusion
from peer.faults import LINK_FAULTS
from subspan.coding import Manifest, kernel_name
from testbed.outcome import result, scoring
from testbed.outcome.checks import Truth, apply_checks
from testbed.outcome.result import Result
from testbed.outcome.timeline import Timeline
from testbed.running.director import Director
from testbed.running.orders import PeerRecord
from testbed.scenario.setup import Setup


@dataclass(frozen=True)
class Outcome:
    setup: Setup
    result: Result
    timeline: Timeline
    conclusion: Conclusion | None
    records: dict[str, PeerRecord]
    links: list[scoring.GradedLink]


def assess(
    director: Director,
    manifest: Manifest,
    ended: str,
    conclusion: Conclusion | None,
    records: dict[str, PeerRecord],
) -> Outcome:
    timeline, scenario = director.timeline, director.setup.scenario
    survey = conclusion.survey if conclusion else None
    graded = scoring.grade_links(survey, records)
    rewirings = sum(event.kind == "rewire" for event in timeline.events)
    scored = Result(
        format=result.FORMAT,
        ok=False,
        digest=scoring.digest(records),
        delivery=_delivery(director, manifest, ended, records),
        inference=scoring.score_inference(survey, graded),
        attack=scoring.score_attack(
            conclusion.verdict if conclusion else Verdict(),
            timeline,
            records,
            director.kept_pollution(records),
        ),
        rewiring=result.Rewiring(rewirings, scenario.rewiring.policy),
        faults=_fault_effects(director, records),
        kernel=kernel_name(),
    )
    repairs = scenario.defence.respond == "repair"
    apply_checks(scored, Truth(timeline.source, timeline.attackers, repairs, bool(conclusion)))
    scored.notices = [
        *director.setup.notices,
        *(
            f"fault {number} ({effect.kind}) never applied: the run ended in slot {timeline.slots}"
            for number, effect in enumerate(scored.faults)
            if not effect.applied
        ),
        *sorted({f"a peer could not store: {r.trouble}" for r in records.values() if r.trouble}),
    ]
    return Outcome(director.setup, scored, timeline, conclusion, records, graded)


def _delivery(
    director: Director, manifest: Manifest, ended: str, records: dict[str, PeerRecord]
) -> result.Delivery:
    timeline, conditions = director.timeline, director.conditions
    down = {*conditions.states, *director.lost}
    links = director.links
    for fault in conditions.schedule.active("partition", director.slot):
        links = {link for link in links if not LINK_FAULTS[fault.kind].covers(fault, *link)}
    reached = scoring.reachable(timeline.source, links, down)
    others = {timeline.source, *timeline.attackers, *down}
    honest = [name for name in timeline.nodes if name not in others]
    delivery = scoring.score_delivery(manifest, timeline, records, honest, reached)
    delivery.ended = ended
    delivery.down, delivery.lost = sorted(conditions.states), sorted(director.lost)
    standings = director.standings
    delivery.polluted = [n for n in honest if n in standings and standings[n].polluted]
    return delivery


def _fault_effects(director: Director, records: dict[str, PeerRecord]) -> list[result.FaultEffect]:
    packets: Counter[int] = Counter()
    for record in records.values():
        packets.update(record.impaired)
    conditions = director.conditions
    return [
        result.FaultEffect(fault.kind, number in conditions.applied, packets[number])
        for number, fault in enumerate(conditions.schedule.faults)
    ]
