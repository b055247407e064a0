"""Puts a finished run's verdicts, truth and scores together."""

from collections import Counter
from dataclasses import dataclass

from controller.attack import Verdict
from controller.routes import Conclusion
from subspan.coding import kernel_name
from testbed.engine.orders import PeerRecord
from testbed.engine.record import RunRecord
from testbed.engine.timeline import Timeline
from testbed.results import result, scoring
from testbed.results.bottlenecks import score_bottlenecks
from testbed.results.checks import Truth, apply_checks
from testbed.results.network import score_network
from testbed.results.result import Result
from testbed.scenario.setup import Setup


@dataclass(frozen=True)
class Outcome:
    setup: Setup
    result: Result
    timeline: Timeline
    conclusion: Conclusion | None
    records: dict[str, PeerRecord]
    links: list[scoring.GradedLink]


def assess(setup: Setup, run: RunRecord) -> Outcome:
    timeline, conclusion, records, scenario = (
        run.timeline,
        run.conclusion,
        run.peers,
        setup.scenario,
    )
    survey = conclusion.survey if conclusion else None
    verdict = conclusion.verdict if conclusion else Verdict()
    graded = scoring.grade_links(survey, records)
    rewirings = sum(event.kind == "rewire" for event in timeline.events)
    scored = Result(
        format=result.FORMAT,
        ok=False,
        digest=scoring.digest(records),
        delivery=_delivery(setup, run),
        inference=scoring.score_inference(survey, graded),
        attack=scoring.score_attack(
            verdict, timeline, records, run.kept_pollution, locates=not setup.hashed
        ),
        rewiring=result.Rewiring(rewirings, scenario.rewiring.policy, scenario.rewiring.add_links),
        faults=_fault_effects(run),
        kernel=kernel_name(),
        plugins=[result.PluginUsed(each.name, each.sha256) for each in setup.plugins],
    )
    if setup.paths is not None:
        scored.network = score_network(setup, setup.paths, run, _honest(run))
    if conclusion and conclusion.flow:
        scored.bottlenecks, scored.flow = score_bottlenecks(setup, run, conclusion.flow)
    repairs = scenario.defence.respond == "repair"
    seeks = not scenario.content.is_stream
    truth = Truth(timeline.source, timeline.attackers, repairs, bool(conclusion), seeks)
    apply_checks(scored, truth)
    scored.notices = [
        *setup.notices,
        *(
            f"fault {number} ({effect.kind}) never applied: the run ended in slot {timeline.slots}"
            for number, effect in enumerate(scored.faults)
            if not effect.applied
        ),
        *sorted({f"a peer could not store: {r.trouble}" for r in records.values() if r.trouble}),
    ]
    return Outcome(setup, scored, timeline, conclusion, records, graded)


def _honest(run: RunRecord) -> list[str]:
    """Those that are up at the end. The source counts if others have published."""
    timeline = run.timeline
    others = {*timeline.attackers, *run.down, *run.lost}
    if all(each.publisher == timeline.source for each in timeline.messages):
        others.add(timeline.source)
    return [name for name in run.timeline.nodes if name not in others]


def _delivery(setup: Setup, run: RunRecord) -> result.Delivery:
    timeline, down = run.timeline, run.down | run.lost
    reached = {timeline.source, *scoring.reachable(timeline.source, run.working_links, down)}
    honest = _honest(run)
    delivery = scoring.score_delivery(run.manifest, timeline, run.peers, honest, reached)
    delivery.ended, delivery.size = run.ended, setup.size
    delivery.messages = setup.scenario.content.messages
    delivery.down, delivery.lost = sorted(run.down), sorted(run.lost)
    delivery.polluted = [name for name in honest if name in run.know_pollution]
    return delivery


def _fault_effects(run: RunRecord) -> list[result.FaultEffect]:
    packets: Counter[int] = Counter()
    for record in run.peers.values():
        packets.update(record.impaired)
    return [
        result.FaultEffect(fault.kind, number in run.applied, packets[number])
        for number, fault in enumerate(run.faults)
    ]
