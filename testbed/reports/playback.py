"""A timeline as the data that the page's script plays. Nodes are numbered in its order."""

from collections.abc import Iterable
from typing import Any

from controller.attack import Finding
from controller.bottleneck import Bottlenecks
from subspan.protocol.messages import Event
from testbed.engine.timeline import Timeline
from testbed.reports.layout import Places
from testbed.results.bottleneck_words import rate_in_words, told
from testbed.results.stored_run import LinkRow
from testbed.results.summary import describe_finding

_MOST_STEPS = 100_000
_NAMES_SHOWN = 6
_SAYINGS = {
    "alarm": "alarm from {nodes}: {reason}",
    "repair": "peers dropped {dimensions_dropped} polluted dimensions",
    "evict": "{nodes} evicted",
    "probation": "{nodes} must now vouch for all that it sends",
    "cut": "link cut: {nodes}",
    "severed": "link severed: {nodes}",
    "drop": "{nodes} dropped by the registrar",
    "crash": "{nodes} crashed",
    "freeze": "{nodes} froze",
    "recover": "{nodes} came back",
    "lost": "{process} lost {nodes}",
    "restart": "the {service} restarted",
    "relearn": "the registrar relearnt the swarm",
    "attack": "{nodes} turned attacker",
    "join": "{nodes} joined",
}


def playback(
    timeline: Timeline,
    places: Places,
    links: Iterable[LinkRow] = (),
    findings: Iterable[Finding] = (),
    flow: Bottlenecks | None = None,
) -> dict[str, Any]:
    number = {name: index for index, name in enumerate(timeline.nodes)}
    return {
        "names": timeline.nodes,
        "labels": [timeline.labels.get(name, "") for name in timeline.nodes],
        "places": [[round(value, 4) for value in places[name]] for name in timeline.nodes],
        "source": number[timeline.source],
        "attackers": [number[name] for name in timeline.attackers],
        "twoWay": timeline.two_way,
        "slots": timeline.slots,
        "links": [(number[u], number[v]) for u, v, _ in timeline.links],
        "fills": _fills(timeline, number),
        "pollution": _pollution(timeline, number),
        "events": [
            {
                "slot": event.slot,
                "kind": event.kind,
                "nodes": [number[name] for name in event.nodes],
                "suspects": [
                    [number[n] for n in each] for each in event.detail.get("suspects", ())
                ],
                "text": in_words(event),
            }
            for event in timeline.events
        ],
        "traffic": [(number[row.sender], number[row.receiver], *row[2:]) for row in links],
        "bottlenecks": _bottlenecks(flow or Bottlenecks(), number),
        "findings": [
            {
                "nodes": [number[name] for name in each.suspects if name in number],
                "links": [(number[link.sender], number[link.receiver]) for link in each.links],
                "text": describe_finding(each, timeline.labels),
            }
            for each in findings
        ],
    }


def in_words(event: Event) -> str:
    """Empty for the changes of single links, which the picture shows."""
    names = event.nodes
    nodes = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
    if event.kind in ("link", "unlink"):
        return ""
    if event.kind == "verdict":
        sets = [" or ".join(each) for each in event.detail["suspects"]]
        return f"suspects: {'; '.join(sets) or 'nobody'}"
    if event.kind == "avoid":
        return f"{names[1]} gets nothing useful from {names[0]}, and turns to others"
    if event.kind == "feed":
        return f"{names[0]}, though evicted, may receive from {', '.join(names[1:])}"
    if event.kind == "rewire":
        return f"{names[0]} rewired to {names[-1]}" + f", from {names[1]}" * (len(names) > 2)
    if event.kind in ("fault", "fault ends"):
        if event.detail["fault"]["kind"] in ("crash", "freeze"):
            return ""  # those have events of their own
        change = "began" if event.kind == "fault" else "ended"
        return f"{event.detail['fault']['kind']} {change}" + f" at {nodes}" * bool(nodes)
    return _SAYINGS.get(event.kind, f"{event.kind}: {{nodes}}").format(nodes=nodes, **event.detail)


def _bottlenecks(flow: Bottlenecks, number: dict[str, int]) -> list[dict[str, Any]]:
    def numbered(links: Iterable[tuple[str, str]]) -> list[tuple[int, int]]:
        return [(number[u], number[v]) for u, v in links]

    return [
        {
            "behind": [number[name] for name in each.behind],
            "links": numbered(each.links),
            "remedy": numbered(each.remedy.links if each.remedy and each in told(flow) else ()),
            "text": f"One of {len(each.behind)} peers that get "
            f"{rate_in_words(each.rate, flow.unit)} between them.",
        }
        for each in flow.found
    ]


def _fills(timeline: Timeline, number: dict[str, int]) -> list[tuple[int, int, int]]:
    """Slot, node and percent held; in coarser steps where there would be too many."""
    grain = 1 if len(timeline.steps) < _MOST_STEPS else 20
    last: dict[str, int] = {}
    fills = []
    for step in timeline.steps:
        held = step.generation + min(step.rank / timeline.packets, 0.99)
        percent = min(100, int(100 * held / timeline.generations)) // grain * grain
        if percent != last.get(step.node, 0):
            last[step.node] = percent
            fills.append((step.slot, number[step.node], percent))
    return fills


def _pollution(timeline: Timeline, number: dict[str, int]) -> list[tuple[int, int, int | None]]:
    """Node, first slot and slot of repair, by the peers' own reports to the controller."""
    spans: list[tuple[int, int, int | None]] = []
    unrepaired: dict[tuple[int, str], int] = {}
    for event in timeline.events:
        generation = event.detail.get("generation", 0)
        if event.kind == "verdict":
            unrepaired |= {(generation, n): slot for n, slot in event.detail["polluted"].items()}
        elif event.kind == "repair":
            for key in [key for key in unrepaired if key[0] == generation]:
                spans.append((number[key[1]], unrepaired.pop(key), event.slot))
    return [*spans, *((number[name], slot, None) for (_, name), slot in unrepaired.items())]
