"""A result in plain words."""

from collections.abc import Mapping, Sequence

from controller.attack import Finding
from testbed.outcome.result import Attack, Delivery, Inference, Result

_EDGES_SHOWN = 160
_NAMES_SHOWN = 12


def summarise(result: Result, labels: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each verdict as a heading and a few sentences."""
    parts = [("Delivery", _delivery(result.delivery))]
    if result.inference.method != "off":
        parts.append(("Topology", _inference(result.inference)))
    parts.append(("Attack", _attack(result.attack, labels)))
    if result.rewiring.policy != "none":
        parts.append(("Rewiring", f"{result.rewiring.count} by {result.rewiring.policy}."))
    verdict = "Every check held." if result.ok else f"Failed: {'; '.join(result.failed)}."
    return [*parts, ("Checks", verdict)]


def inferred_links(edges: Sequence[tuple[str, str]]) -> str:
    known = set(edges)
    shown = [
        f"{u}<->{v}" if (v, u) in known else f"{u}->{v}"
        for u, v in sorted(known, key=lambda edge: [(len(name), name) for name in edge])
        if (v, u) not in known or (len(u), u) < (len(v), v)
    ]
    return _some(shown, _EDGES_SHOWN, " ")


def describe_finding(finding: Finding, labels: Mapping[str, str]) -> str:
    names = [_name(name, labels) for name in finding.suspects]
    who = f"Node {names[0]}" if len(names) == 1 else f"One of {_some(names)}"
    shown = [each for each in finding.links if each.kind == "polluted"] or finding.links
    links = [f"{each.sender} to {each.receiver} from slot {each.slot}" for each in shown]
    return f"{who} attacks: {finding.reason}" + (f" ({_some(links, 4)})." if links else ".")


def size_in_words(size: float) -> str:
    """
    >>> size_in_words(12), size_in_words(1536)
    ('12 bytes', '1.5 KiB')
    """
    for unit in ("bytes", "KiB", "MiB"):
        if size < 1024:
            return f"{round(size, 1):g} {unit}"
        size /= 1024
    return f"{round(size, 1):g} GiB"


def _delivery(delivery: Delivery) -> str:
    text = (
        f"{delivery.complete} of {delivery.peers} peers hold the file "
        f"({size_in_words(delivery.size)}, SHA-256 {delivery.sha256[:12]}) after "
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


def _inference(inference: Inference) -> str:
    return (
        f"{inference.right} of {inference.links} links were inferred rightly from coding vectors "
        f"alone, {inference.ambiguous} left open and {inference.wrong} wrong ({inference.method})."
    )


def _attack(attack: Attack, labels: Mapping[str, str]) -> str:
    if not attack.rounds:
        return "Nobody raised the alarm."
    sentences = [describe_finding(finding, labels) for finding in attack.findings[:_NAMES_SHOWN]]
    if len(attack.findings) > _NAMES_SHOWN:
        sentences.append(f"{len(attack.findings)} attackers were found in all.")
    for names, what in (
        ([_name(name, labels) for name in attack.evicted], "Evicted"),
        (["-".join(link) for link in attack.cut], "Links cut"),
        (attack.undecided, "Undecided, in a shadow"),
        (attack.missed, "Attackers that the controller missed"),
    ):
        sentences += [f"{what}: {_some(names)}."] if names else []
    cost = f"The evidence took {size_in_words(attack.evidence_bytes)}."
    return " ".join([*([] if attack.findings else ["Nobody is accused."]), *sentences, cost])


def _name(name: str, labels: Mapping[str, str]) -> str:
    return name if labels.get(name, name) == name else f"{name} ({labels[name]})"


def _some(items: Sequence[str], most: int = _NAMES_SHOWN, between: str = ", ") -> str:
    return between.join(items[:most]) + (f" and {len(items) - most} more" * (len(items) > most))
