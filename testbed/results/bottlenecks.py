"""The verdict on bottlenecks, against the true flows."""

from controller.bottleneck import Bottleneck, Bottlenecks
from controller.bottleneck.findings import SHARE
from subspan.network.physical import Link
from testbed.engine.record import RunRecord
from testbed.engine.timeline import Timeline
from testbed.results.result import Flow, TrueFlow
from testbed.results.true_cuts import TrueCuts
from testbed.results.true_flows import TrueFlows
from testbed.scenario.setup import Setup


def score_bottlenecks(
    setup: Setup, run: RunRecord, verdict: Bottlenecks
) -> tuple[list[Bottleneck], Flow]:
    """Both in seconds, if the run has them."""
    timeline, spans = run.timeline, dict[tuple[int, int], tuple[TrueFlows, TrueCuts]]()

    def during(first: int, last: int) -> tuple[TrueFlows, TrueCuts]:
        if not timeline.events:
            first = last = 1
        if (first, last) not in spans:
            flows = TrueFlows(setup, run, first, last)
            spans[first, last] = flows, TrueCuts(flows.shares(), timeline.source)
        return spans[first, last]

    slot, peers = timeline.tick or 1.0, set(timeline.nodes) - {timeline.source}
    last, in_step = _first_generation_ends(timeline), setup.scenario.protocol.clock != "free"
    whole, cuts = during(1, last)
    from_source = cuts.links_into(peers) | {(u, v) for u, v, _ in timeline.links}
    from_source = {link for link in from_source if link[0] == timeline.source}
    sent = max(whole.alone(from_source), TrueFlows(setup, run, 1, 1).alone(from_source))
    truths = []
    for each in verdict.found:
        span = (int(each.since), int(each.until)) if in_step else (1, last)
        flows, then = during(*span)
        least, most = then.flow_into(each.behind), flows.alone(then.links_into(each.behind))
        truths.append(TrueFlow(least / slot, most / slot, _strays(run, each)))
    named = {name for each in verdict.found for name in each.behind}
    half = SHARE * cuts.flow_into(peers)
    missed = [
        group
        for group in cuts.starved(half)
        if 2 * len(group & named) < len(group)
        and 0 < whole.alone(cuts.links_into(group)) <= half * (1 + 1e-9)
    ]
    told = verdict.in_seconds(timeline.tick) if timeline.tick else verdict
    return told.found, Flow(
        told.unit,
        told.source_rate,
        told.doubt,
        told.undecided,
        sent / slot,
        truths,
        [[name for name in timeline.nodes if name in group] for group in missed],
    )


def _strays(run: RunRecord, found: Bottleneck) -> list[Link]:
    """The links said to feed the group that did not."""
    inside = set(found.behind)
    return [
        (u, v)
        for u, v in found.links
        if u in inside or v not in inside or (v in run.peers and u not in run.peers[v].links)
    ]


def _first_generation_ends(timeline: Timeline) -> int:
    return max((step.slot for step in timeline.steps if step.generation <= 1), default=1)
