"""A timeline as the data that the page's script plays. Nodes are numbered in its order."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from controller.attack import Finding
from controller.bottleneck import Bottlenecks
from subspan.protocol.messages import Event
from testbed.engine.timeline import Message, Timeline
from testbed.results.bottleneck_words import rate_in_words, told
from testbed.results.stored_run import LinkRow
from testbed.results.summary import describe_finding
from testbed.results.wording import named

_MOST_STEPS = 100_000
_NAMES_SHOWN = 6
_SAYINGS = {
    "alarm": "alarm from {nodes}: {reason}",
    "repair": "repair: peers dropped {dimensions_dropped} polluted dimensions",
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
    links: Iterable[LinkRow] = (),
    findings: Iterable[Finding] = (),
    flow: Bottlenecks | None = None,
) -> dict[str, Any]:
    number = {name: index for index, name in enumerate(timeline.nodes)}
    return {
        "names": timeline.nodes,
        "labels": [timeline.labels.get(name, "") for name in timeline.nodes],
        "attackers": [number[name] for name in timeline.attackers],
        "twoWay": timeline.two_way,
        "slots": timeline.slots,
        "stream": bool(timeline.messages),
        "tick": timeline.tick,
        "links": _links(timeline, number),
        "plays": _plays(timeline, number),
        "pollution": _pollution(timeline, number),
        "events": list(_events(timeline, number)),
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


def in_words(event: Event, labels: Mapping[str, str]) -> str:
    """Empty for the changes of single links, which the picture shows."""
    names = [named(name, labels) for name in event.nodes]
    nodes = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
    if event.kind in ("link", "unlink"):
        return ""
    if event.kind == "verdict":
        sets = [" or ".join(named(n, labels) for n in each) for each in event.detail["suspects"]]
        return f"suspects: {'; '.join(sets) or 'nobody'}"
    if event.kind == "avoid":
        return f"{names[1]} gets nothing useful from {names[0]}, and turns to others"
    if event.kind == "feed":
        return f"{names[0]}, though evicted, may receive from {', '.join(names[1:])}"
    if event.kind == "publish":
        return f"{nodes} published message {event.detail['message'] + 1}"
    if event.kind == "rewire":
        return f"{names[0]} rewired to {names[-1]}" + f", from {names[1]}" * (len(names) > 2)
    if event.kind in ("fault", "fault ends"):
        if event.detail["fault"]["kind"] in ("crash", "freeze"):
            return ""  # those have events of their own
        change = "began" if event.kind == "fault" else "ended"
        return f"{event.detail['fault']['kind']} {change}" + f" at {nodes}" * bool(nodes)
    return _SAYINGS.get(event.kind, f"{event.kind}: {{nodes}}").format(nodes=nodes, **event.detail)


def _events(timeline: Timeline, number: dict[str, int]) -> Iterator[dict[str, Any]]:
    """A verdict that repeats the last, and a repair that dropped nothing, get no words."""
    last_verdict = None
    for event in timeline.events:
        text, suspects = in_words(event, timeline.labels), event.detail.get("suspects", ())
        is_news = event.kind != "repair" or event.detail["dimensions_dropped"]
        if event.kind == "verdict":
            is_news, last_verdict = text != last_verdict, text
        yield {
            "slot": event.slot,
            "kind": event.kind,
            "nodes": [number[name] for name in event.nodes],
            "suspects": [[number[name] for name in each] for each in suspects],
            "text": text if is_news else "",
        }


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


def _links(timeline: Timeline, number: dict[str, int]) -> list[tuple[int, int]]:
    """A link that goes both ways is listed once."""
    links = [(number[u], number[v]) for u, v, _ in timeline.links]
    return sorted({(min(link), max(link)) for link in links}) if timeline.two_way else links


def _plays(timeline: Timeline, number: dict[str, int]) -> list[dict[str, Any]]:
    """What the slider can play: the whole run, and then each message of a stream."""
    publishers = {message.publisher for message in timeline.messages} or {timeline.source}
    whole = {
        "publisher": number[publishers.pop()] if len(publishers) == 1 else None,
        "from": 0,
        "to": timeline.slots,
        "generations": (0, timeline.generations),
        "fills": _fills(timeline, number),
    }
    down = _down_at_the_end(timeline).union(timeline.attackers)
    awaited = {name for name in timeline.nodes if name not in down}
    known = [message for message in timeline.messages if message.finished]  # after the run
    return [whole, *(_message(each, timeline, number, awaited) for each in known)]


def _message(
    message: Message, timeline: Timeline, number: dict[str, int], awaited: set[str]
) -> dict[str, Any]:
    """`began` and `finished` count slots from its publication, node by node, with 0 for never."""
    start = message.slot - 1  # a slot's time is that of its end
    ends = (message.finished.get(name, timeline.slots) for name in awaited)
    return {
        "publisher": number[message.publisher],
        "from": start,
        "to": max(ends, default=timeline.slots),
        "generations": (message.first, message.first + message.generations),
        "began": [message.began.get(name, start) - start for name in timeline.nodes],
        "finished": [message.finished.get(name, start) - start for name in timeline.nodes],
    }


def _down_at_the_end(timeline: Timeline) -> set[str]:
    down: set[str] = set()
    for event in timeline.events:
        if event.kind in ("crash", "freeze", "lost"):
            down.update(event.nodes)
        elif event.kind == "recover":
            down.difference_update(event.nodes)
    return down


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


def _pollution(timeline: Timeline, number: dict[str, int]) -> list[tuple[int | None, ...]]:
    """Node, generation, first slot and slot of repair, by the peers' own reports."""
    spans: list[tuple[int | None, ...]] = []
    unrepaired: dict[int, dict[str, int]] = {}
    for event in timeline.events:
        generation = event.detail.get("generation", 0)
        if event.kind == "verdict":
            unrepaired.setdefault(generation, {}).update(event.detail["polluted"])
        elif event.kind == "repair":
            since = unrepaired.pop(generation, {})
            spans += [(number[name], generation, slot, event.slot) for name, slot in since.items()]
    for generation, since in unrepaired.items():
        spans += [(number[name], generation, slot, None) for name, slot in since.items()]
    return spans
