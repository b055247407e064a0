"""The verdict on bottlenecks, against the true flows."""

from typing import NamedTuple

from controller.bottleneck import Bottleneck, Bottlenecks
from controller.bottleneck.findings import SHARE
from subspan.network.physical import Link
from testbed.engine.record import RunRecord
from testbed.engine.timeline import Timeline
from testbed.results.result import Flow, TrueFlow
from testbed.results.true_cuts import TrueCuts
from testbed.results.true_flows import TrueFlows
from testbed.scenario.setup import Setup


class _Truth(NamedTuple):
    flows: TrueFlows
    worst: TrueCuts  # if the links of unknown rate carried nothing
    best: TrueCuts  # if they carried all that they could


def score_bottlenecks(
    setup: Setup, run: RunRecord, verdict: Bottlenecks
) -> tuple[list[Bottleneck], Flow]:
    """Both in seconds, if the run has them."""
    timeline, spans = run.timeline, dict[tuple[int, int], _Truth]()

    def during(first: int, last: int) -> _Truth:
        if not timeline.events:
            first = last = 1
        if (first, last) not in spans:
            flows = TrueFlows(setup, run, first, last)
            least, most = flows.shares(unknown=0), flows.shares(unknown=1)
            worst = TrueCuts(least, timeline.source)
            best = worst if most == least else TrueCuts(most, timeline.source)
            spans[first, last] = _Truth(flows, worst, best)
        return spans[first, last]

    slot, peers = timeline.tick or 1.0, set(timeline.nodes) - {timeline.source}
    last, in_step = _first_generation_ends(timeline), setup.scenario.protocol.clock != "free"
    whole, cuts, at_best = during(1, last)
    from_source = cuts.links_into(peers) | {(u, v) for u, v, _ in timeline.links}
    from_source = {link for link in from_source if link[0] == timeline.source}
    sent = max(whole.alone(from_source), TrueFlows(setup, run, 1, 1).alone(from_source))
    truths = []
    for each in verdict.found:
        span = (int(each.since), int(each.until)) if in_step else (1, last)
        flows, then, best = during(*span)
        least, most = then.flow_into(each.behind), flows.alone(then.links_into(each.behind))
        unknown = 0.0 if best is then else max(0.0, best.flow_into(each.behind) - least)
        truths.append(TrueFlow(least / slot, most / slot, _strays(run, each), unknown / slot))
    named = {name for each in verdict.found for name in each.behind}
    half = SHARE * at_best.flow_into(peers) * (1 + 1e-9)
    starved = [group for group in cuts.starved(half) if 2 * len(group & named) < len(group)]
    missed = [group for group in starved if 0 < whole.alone(cuts.links_into(group)) <= half]
    unsure = {
        name
        for group in starved
        if at_best is not cuts and at_best.flow_into(group) > half
        for name in group
    }
    told = verdict.in_seconds(timeline.tick) if timeline.tick else verdict
    return told.found, Flow(
        told.unit,
        told.source_rate,
        told.doubt,
        told.undecided,
        sent / slot,
        truths,
        [[name for name in timeline.nodes if name in group] for group in missed],
        [name for name in timeline.nodes if name in unsure],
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
