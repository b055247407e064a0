"""What happened in a run: an opening sentence, and one short line for each question.

The marks are the checks' own. What was turned off, or does not apply, gets no line.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import astuple

from controller.bottleneck import Bottlenecks
from testbed.engine.timeline import Timeline
from testbed.results import bottleneck_words
from testbed.results.checks import Truth, remarks
from testbed.results.network import NetworkResult
from testbed.results.result import Attack, Checks, Result
from testbed.results.wording import counted, listed, named, seconds_in_words, size_in_words

Mark = Literal["failed", "open", "held", "note"]  # a note is a fact that no check judges
SIGNS: dict[Mark, str] = {"failed": "✗", "open": "?", "held": "✓", "note": "·"}

_NAMES_SHOWN = 3
_ENDINGS = {"stalled": "the swarm stalled", "max_slots": "the run reached protocol.max_slots"}
_WHY_UNSURE = {
    "short": "the run was too short to tell",
    "uneven": "packets came too unevenly to tell",
    "disturbed": "the attack hid the cause",
    "unobserved": "too few generations were observed to tell",
}


class Line(NamedTuple):
    mark: Mark
    heading: str
    sentence: str


def opening(result: Result, timeline: Timeline) -> str:
    """What was sent, where, and against whom."""
    sent = size_in_words(result.delivery.size)
    if result.delivery.messages > 1:
        sent = f"{result.delivery.messages:,} messages of {sent}"
    kind, _, name = timeline.name.rpartition(":")
    nodes = counted(len(timeline.nodes), "node")
    is_generated = kind == "paper" or (kind and name[:1].isdigit())
    where = f"{nodes} ({timeline.name})" if is_generated else f"{name} ({nodes})"
    if not timeline.attackers:
        return f"Sent {sent} across {where}."
    forgers = result.attack.attackers
    did = "forged packets" if len(forgers) == len(timeline.attackers) else "misbehaved"
    return f"Sent {sent} across {where} while {_nodes(timeline.attackers, timeline.labels)} {did}."


def verdict_lines(result: Result, timeline: Timeline) -> list[Line]:
    """Failures come first, and then real doubts."""
    checks = result.checks or Checks("held", "held", "held")
    every = remarks(result, Truth(timeline.source, timeline.attackers, concluded=False))
    failed = {
        check: [why for _, why in each if why in result.failed] for check, each in every.items()
    }
    is_excused = checks.delivery == "held" and result.delivery.complete < result.delivery.honest
    said = _delivery(result, timeline, failed["delivery"])
    lines = [Line("note" if is_excused else checks.delivery, "Delivery", said)]
    if result.network is not None:
        lines += _network(result, result.network)
    if result.inference.method != "off":
        lines.append(Line(checks.topology, "Topology", _topology(result)))
    if said := _first(failed["attack"]) or _attack(result.attack, timeline):
        heading = "Attackers" if len(timeline.attackers) > 1 else "Attacker"
        lines.append(Line(checks.attack, heading, said))
    lines += _notes(result, timeline)
    if result.flow is not None and checks.bottleneck is not None:
        said = _first(failed["bottleneck"]) or _bottlenecks(result, timeline.labels)
        lines += [Line(checks.bottleneck, "Bottlenecks", said), *_remedy(result)]
    return sorted(lines, key=lambda line: (line.mark != "failed", not _is_worrying(line, result)))


def _is_worrying(line: Line, result: Result) -> bool:
    """An open answer that could mislead, and not one that only owns up to a gap."""
    if line.mark != "open":
        return False
    if line.heading == "Topology":
        return result.inference.ambiguous > result.inference.right
    if line.heading == "Bottlenecks" and (flow := result.flow):
        return not flow.doubt and bool(flow.missed or result.bottlenecks)
    return True


def _first(reasons: Sequence[str]) -> str:
    if not reasons:
        return ""
    more = f" The evidence has {counted(len(reasons) - 1, 'more failure')}." * (len(reasons) > 1)
    return f"{reasons[0][0].upper()}{reasons[0][1:]}.{more}"


def _delivery(result: Result, timeline: Timeline, failures: Sequence[str]) -> str:
    delivery = result.delivery
    peers = counted(delivery.honest, "honest peer" if timeline.attackers else "peer")
    content = {1: "the file", 2: "both messages"}.get(
        count := delivery.messages, f"all {count:,} messages"
    )
    if failures:
        causes = [
            f"{len(names):,} {'is' if len(names) == 1 else 'are'} {what}"
            for names, what in ((delivery.cut_off, "cut off"), (delivery.polluted, "polluted"))
            if names
        ]
        cause = listed(causes) or _ENDINGS.get(delivery.ended)
        failure = failures[0].replace("the file", content)
        return _first([f"{failure}: {cause}" if cause else failure])
    if delivery.complete < delivery.honest:
        return f"{delivery.complete:,} of {peers} have {content}, as repair was turned off."
    few = {1: f"The {peers[2:]} has", 2: f"Both {peers[2:]} have"}
    who = few.get(delivery.honest, f"All {peers} have")
    took = "" if result.network else f", after {counted(delivery.slots, 'slot')}"
    down = len({*delivery.down, *delivery.lost} - {timeline.source, *timeline.attackers})
    others = f" {counted(down, 'other')} went down." if down else ""
    return f"{who} {content}{took}.{others}"


def _network(result: Result, network: NetworkResult) -> Iterator[Line]:
    is_stream, size = result.delivery.messages > 1, result.delivery.size
    half, _, most, last = astuple(network.seconds)
    times = half, None if most == last else most, last
    reached = [
        f"{who} in {seconds_in_words(time)}"
        for who, time in zip(("half the peers", "99%", "all"), times, strict=True)
        if time is not None
    ]
    if reached:
        what = "A message" if is_stream else "The file"
        yield Line("note", "Time", f"{what} reached {listed(reached)}.")
    if network.bytes_received and size:
        got = size_in_words(network.bytes_received) + " for each message" * is_stream
        whose = "its" if is_stream else "the file's"
        ratio = f"{network.bytes_received / size:,.2f} times {whose} size"
        yield Line("note", "Traffic", f"A peer received {got}, {ratio}.")


def _topology(result: Result) -> str:
    inference = result.inference
    if not inference.wrong:
        return links_inferred(inference.links, inference.ambiguous)
    were = "was" if inference.wrong == 1 else "were"
    return f"{inference.wrong:,} of {counted(inference.links, 'link')} {were} inferred wrongly."


def links_inferred(links: int, unresolved: int) -> str:
    if unresolved:
        rest = f"{unresolved:,} {'is' if unresolved == 1 else 'are'} unresolved"
        return f"{links - unresolved:,} of {counted(links, 'link')} were inferred; {rest}."
    if not links:
        return "No link carried a packet, so there was none to infer."
    which = f"All {links:,} links were" if links > 1 else "The one link was"
    return f"{which} inferred from the packets alone."


def _attack(attack: Attack, timeline: Timeline) -> str:
    if not attack.suspects:
        if attack.rejected:
            return f"Hashes rejected {counted(attack.rejected, 'forged piece')} at the first hop."
        if attack.missed:
            were = "was" if len(attack.missed) == 1 else "were"
            return _first([f"{_nodes(attack.missed, timeline.labels)} {were} not caught"])
        if attack.damaged:
            links = counted(len(attack.damaged), "link")
            return f"Nobody is accused: the errors look like noise on {links}."
        return "Peers raised the alarm, and nobody is accused." if attack.rounds else ""
    if len(attack.suspects) == 1 and not attack.missed:
        return _one_attacker(attack, timeline)
    caught = sum(len(suspects) == 1 for suspects in attack.suspects)
    narrowed = [len(suspects) for suspects in attack.suspects if len(suspects) > 1]
    if not narrowed and not attack.missed and len(attack.evicted) == caught:
        every = "Both" if caught == 2 else f"All {caught:,}"
        return f"{every} were caught, and evicted by {_last_eviction(timeline)}."
    parts = [
        (caught, "caught"),
        (len(attack.evicted), "evicted"),
        (len(narrowed), f"narrowed down to at most {max(narrowed, default=0)} suspects"),
        (len(attack.missed), "missed"),
    ]
    told = [f"{n:,} {'was' if n == 1 else 'were'} {what}" for n, what in parts if n]
    return f"{listed(told)}."


def _one_attacker(attack: Attack, timeline: Timeline) -> str:
    names = [named(name, timeline.labels) for name in attack.suspects[0]]
    if len(names) > _NAMES_SHOWN:
        return f"It is one of {len(names):,} suspects."
    if len(names) > 1:
        return f"It is node {listed(names, 'or')}."
    if attack.evicted:
        when = f"{'after' if timeline.tick else 'in'} {_last_eviction(timeline)}"
        return f"Node {names[0]} was caught, and evicted {when}."
    is_certain = all(finding.certain for finding in attack.findings)
    return f"Node {names[0]} {'was caught' if is_certain else 'is suspected'}, but not evicted."


def _last_eviction(timeline: Timeline) -> str:
    slot = max((event.slot for event in timeline.events if event.kind == "evict"), default=0)
    return seconds_in_words(slot * timeline.tick) if timeline.tick else f"slot {slot:,}"


def _notes(result: Result, timeline: Timeline) -> Iterator[Line]:
    if avoided := result.attack.avoided:
        who = _nodes(avoided, timeline.labels)
        yield Line("note", "Avoided", f"Peers got nothing useful from {who}, and turned to others.")
    hit: dict[str, int] = {}
    for fault in (each for each in result.faults if each.applied):
        hit[fault.kind] = hit.get(fault.kind, 0) + fault.packets
    if hit:
        kinds = [f"{kind} ({counted(n, 'packet')} hit)" if n else kind for kind, n in hit.items()]
        yield Line("note", "Faults", f"Injected: {listed(kinds)}.")
    if (rewiring := result.rewiring).policy != "none":
        changes = f"{counted(rewiring.count, 'change')} of neighbour"
        yield Line("note", "Rewiring", f"The policy {rewiring.policy} made {changes}.")


def _bottlenecks(result: Result, labels: Mapping[str, str]) -> str:
    """What was found, and then what the truth has against it."""
    flow, verdict = result.flow, result.bottleneck_verdict()
    assert flow is not None and verdict is not None
    said = flow_found(verdict, labels)
    if flow.doubt or not result.checks or result.checks.bottleneck != "open":
        return said
    if flow.missed:
        peers = f"{sum(map(len, flow.missed)):,}{' more' * bool(verdict.found)} peers"
        missed = f"{peers} are slowed by a bottleneck that was not found."
        return f"{said} {missed}" if verdict.found else missed
    if verdict.found:
        return f"{said} The true rates do not confirm it."
    return "None was found, but some links' true rates are unknown."


def flow_found(flow: Bottlenecks, labels: Mapping[str, str]) -> str:
    found, said = flow.found, []
    if found:
        slowed = counted(len({name for each in found for name in each.behind}), "peer")
        cause = counted(len(found), "bottleneck")
        if len(found) == len(found[0].links) == 1 and not found[0].unnamed:
            cause = "the link from {} to {}".format(*(named(n, labels) for n in found[0].links[0]))
        said.append(f"{slowed} are slowed by {cause}.")
    more = " more" * bool(found)
    if flow.doubt:
        why = _WHY_UNSURE.get(flow.doubt, "the packets do not show why")
        if flow.undecided:
            look = "peer looks" if len(flow.undecided) == 1 else "peers look"
            said.append(f"{len(flow.undecided):,}{more} {look} slow, but {why}.")
        else:
            why = "the attack may have hidden one" if flow.doubt == "disturbed" else why
            said.append(f"{'No other' if found else 'None'} was found, but {why}.")
    return " ".join(said) or "None was found."


def _remedy(result: Result) -> Iterator[Line]:
    verdict = result.bottleneck_verdict()
    remedies = [b.remedy for b in bottleneck_words.told(verdict) if b.remedy] if verdict else []
    links = {link for each in remedies for link in each.links}
    if len(links) == 1:
        setting = bottleneck_words.setting_for(remedies, result.rewiring.added)
        yield Line("note", "Remedy", f"Try a new link: {setting}")
    elif links:
        yield Line("note", "Remedy", f"{len(links)} new links should speed those peers up.")


def _nodes(names: Sequence[str], labels: Mapping[str, str]) -> str:
    if len(names) > _NAMES_SHOWN:
        return counted(len(names), "node")
    shown = [named(name, labels) for name in sorted(names, key=lambda name: (len(name), name))]
    return f"node{'s' * (len(names) > 1)} {listed(shown)}"
