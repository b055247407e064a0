"""The evidence behind a run's verdicts, in plain words."""

from collections.abc import Mapping, Sequence

from msgspec.structs import astuple

from controller.attack import Finding
from testbed.results import bottleneck_words as words
from testbed.results.network import NetworkResult
from testbed.results.result import Attack, Delivery, Inference, Result
from testbed.results.wording import named, seconds_in_words, size_in_words

_EDGES_SHOWN = 12
_NAMES_SHOWN = 12


def summarise(result: Result, labels: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each verdict as a heading and a few sentences."""
    parts = [("Delivery", _delivery(result.delivery))]
    if result.network is not None:
        parts.append(("Time", _network(result.network)))
        if len(result.network.messages) > 1:
            parts.append(("Messages", _messages(result.network, labels)))
    if result.inference.method != "off":
        parts.append(("Topology", _inference(result.inference)))
    parts += _flow(result, labels)
    parts.append(("Attack", _attack(result.attack, labels)))
    if result.attack.avoided:
        parts.append(("Avoided", describe_avoided(result.attack, labels)))
    if result.rewiring.policy != "none":
        parts.append(("Rewiring", f"{result.rewiring.count} by {result.rewiring.policy}."))
    return [*parts, ("Checks", _checks(result))]


def inferred_links(edges: Sequence[tuple[str, str]]) -> str:
    known = set(edges)
    shown = [
        f"{u}<->{v}" if (v, u) in known else f"{u}->{v}"
        for u, v in sorted(known, key=lambda edge: [(len(name), name) for name in edge])
        if (v, u) not in known or (len(u), u) < (len(v), v)
    ]
    rest = "; all are in tables/links.csv" if len(shown) > _EDGES_SHOWN else ""
    return _some(shown, _EDGES_SHOWN, " ") + rest


def describe_finding(finding: Finding, labels: Mapping[str, str]) -> str:
    names = [named(name, labels) for name in finding.suspects]
    who = f"Node {names[0]}" if len(names) == 1 else f"One of {_some(names)}"
    shown = [each for each in finding.links if each.kind == "polluted"] or finding.links
    links = [f"{each.sender}->{each.receiver} from slot {each.slot}" for each in shown]
    verb = "attacks" if finding.certain or len(names) > 1 else "seems to attack"
    seen = f" It shows on {_some(links, 4)}." if links else ""
    return f"{who} {verb}: {finding.reason}.{seen}"


def describe_avoided(attack: Attack, labels: Mapping[str, str]) -> str:
    names = _some([named(name, labels) for name in attack.avoided])
    return (
        f"Peers got nothing useful from {names}, and were given other neighbours. "
        "That is no proof of an attack: a dead link looks the same."
    )


def describe_assumptions(findings: Sequence[Finding]) -> str:
    assumed = list({each: None for finding in findings for each in finding.assumes})
    return f"This assumes that {'; that '.join(assumed)}." if assumed else ""


def describe_chain(finding: Finding) -> list[str]:
    """A proof, a step at a time."""
    steps = []
    for number, hop in enumerate(finding.chain):
        packet = (
            f"the bad packet {hop.sha256[:8]}, which {hop.sender} signed with stamp {hop.stamp}"
        )
        if number:
            steps.append(f"To explain that, {hop.receiver} shows {packet}.")
        else:
            steps.append(f"In generation {hop.generation}, {hop.receiver} shows {packet}.")
    if finding.chain:
        last = finding.chain[-1]
        steps.append(
            f"{last.sender} signs that it has shown all that it received, and nothing with a "
            f"lower stamp explains that packet. So {last.sender} made the error."
            if last.stamp
            else f"Stamp 0 vouches that a packet is clean. So {last.sender} lied."
        )
    return steps


def _checks(result: Result) -> str:
    if not result.failed and not result.open:
        return "Every check passed."
    kinds = ("Failed", result.failed), ("Unresolved", result.open)
    return " ".join(f"{kind}: {_some(why, between='; ')}." for kind, why in kinds if why)


def _delivery(delivery: Delivery) -> str:
    content = f"all {delivery.messages} messages" if delivery.messages > 1 else "the file"
    size = size_in_words(delivery.size) + " each" * (delivery.messages > 1)
    text = (
        f"{delivery.complete} of {delivery.honest} peers hold {content} "
        f"({size}, SHA-256 {delivery.sha256[:12]}) after "
        f"{delivery.slots} slots and {delivery.packets:,} packets."
    )
    for names, what in (
        (delivery.polluted, "Polluted, and wrote no file"),
        (delivery.down, "Down at the end"),
        (delivery.lost, "Lost with their worker"),
        (delivery.cut_off, "Out of the source's reach"),
    ):
        text += f" {what}: {_some(names)}." if names else ""
    endings = {"stalled": " Nobody was making progress.", "max_slots": " The slots ran out."}
    return text + endings.get(delivery.ended, "")


def _network(network: NetworkResult) -> str:
    times = ["never" if each is None else f"by {each:.4g} s" for each in astuple(network.seconds)]
    share = network.bytes_useful / max(1, network.bytes_sent)
    return (
        "Half of the peers had it {}, 90% {}, 99% {} and all {}. ".format(*times)
        + f"No scheme could beat {network.bound_seconds:.4g} s. "
        + f"Of {size_in_words(network.bytes_sent)} sent, {share:.0%} was new data, and the rest "
        + "duplicates and overhead."
    )


def _messages(network: NetworkResult, labels: Mapping[str, str]) -> str:
    told = [
        f"{'never' if each.seconds.p99 is None else seconds_in_words(each.seconds.p99)} "
        f"from {named(each.publisher, labels)}"
        for each in network.messages
    ]
    return f"The time until 99% had each message, and its publisher: {_some(told)}."


def _inference(inference: Inference) -> str:
    return (
        f"{inference.right} of {inference.links} links were inferred rightly from coding vectors "
        f"alone, by the method `{inference.method}`. Unresolved: {inference.ambiguous}. "
        f"Wrong: {inference.wrong}."
    )


def _flow(result: Result, labels: Mapping[str, str]) -> list[tuple[str, str]]:
    if (verdict := result.bottleneck_verdict()) is None:
        return []
    parts = [("Flow", words.describe_flow(verdict, labels))]
    if helped := words.told(verdict):
        advice = " ".join(words.describe_remedy(each, verdict.unit, labels) for each in helped)
        remedies = [each.remedy for each in helped if each.remedy]
        setting = words.setting_for(remedies, result.rewiring.added)
        parts.append(("Remedy", f"{advice} To try it: {setting}"))
    return parts


def _attack(attack: Attack, labels: Mapping[str, str]) -> str:
    if attack.rejected and not attack.rounds:
        return f"Hashes rejected {attack.rejected:,} forged pieces, so none was passed on."
    if not attack.rounds:
        missed = f" Attackers that went unnoticed: {_some(attack.missed)}." if attack.missed else ""
        return f"Nobody raised the alarm.{missed}"
    sentences = [describe_finding(finding, labels) for finding in attack.findings[:_NAMES_SHOWN]]
    if len(attack.findings) > _NAMES_SHOWN:
        sentences.append(f"{len(attack.findings)} attackers were found in all.")
    sentences += filter(None, [describe_assumptions(attack.findings)])
    for names, what in (
        ([named(name, labels) for name in attack.evicted], "Evicted"),
        (["-".join(link) for link in attack.cut], "Links cut"),
        ([f"{u} to {v}" for u, v in attack.damaged], "Errors that look like a link's noise"),
        (attack.undecided, "Neither cleared nor convicted"),
        (attack.missed, "Attackers that the controller missed"),
    ):
        sentences += [f"{what}: {_some(names)}."] if names else []
    if attack.reach is not None:
        sentences.append(f"Pollution reached {attack.reach} honest peers.")
    cost = f"The evidence took {size_in_words(attack.evidence_bytes)}."
    return " ".join([*([] if attack.findings else ["Nobody is accused."]), *sentences, cost])


def _some(items: Sequence[str], most: int = _NAMES_SHOWN, between: str = ", ") -> str:
    return between.join(items[:most]) + (f" and {len(items) - most} more" * (len(items) > most))
