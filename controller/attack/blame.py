"""From disputed links to sets of suspects. Every disputed link has an attacker at one end.

A node is guilty for certain when the other end is trusted, when its report is malformed, or when
its accusers could not have agreed unless they told the truth: two saw the very same error, which
independent liars cannot arrange, or three accuse it and have no other quarrel. The links that such
nodes account for are set aside, and what is left gives sets that each hold an attacker.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import networkx as nx
from msgspec import Struct

from controller.attack.scene import Dispute

_ACCUSERS = 3


class Proof(Struct, frozen=True, order=True):
    """A link that shows an attack, from the slot in which it first did."""

    sender: str
    receiver: str
    slot: int
    kind: str


class Finding(Struct, frozen=True):
    suspects: list[str]
    certain: bool  # one node, guilty however many attackers there are; it may be evicted
    reason: str
    links: list[Proof]


def apportion(
    rounds: list[list[Dispute]], garbled: Collection[str], trusted: Collection[str]
) -> list[Finding]:
    disputes = [
        dispute
        for round_ in rounds
        for dispute in round_
        if not (dispute.sender in trusted and dispute.receiver in trusted)
    ]
    graph: nx.Graph[str] = nx.Graph((dispute.sender, dispute.receiver) for dispute in disputes)
    guilty: dict[str, str] = {}
    for name, reason in _certainly_guilty(graph, rounds, garbled, trusted):
        if name not in trusted:
            guilty.setdefault(name, reason)
    findings = [
        Finding([name], True, reason, _proofs(disputes, {name})) for name, reason in guilty.items()
    ]
    graph.remove_nodes_from(guilty)
    unsettled = [d for d in disputes if d.sender not in guilty and d.receiver not in guilty]
    stars = list(_stars(graph))
    for centre, others in stars:
        if len(others) == 1:
            suspects, reason = [centre, *others], "their reports contradict each other"
        elif len(stars) == 1 and not guilty and graph.degree[centre] == graph.number_of_edges():
            suspects, reason = [centre], "its guilt alone explains everybody else's reports"
        else:
            suspects, reason = [centre, *others], f"either {centre} lies, or all the others do"
        findings.append(Finding(sorted(suspects), False, reason, _proofs(unsettled, set(suspects))))
    return sorted(findings, key=lambda finding: finding.suspects)


def _certainly_guilty(
    graph: "nx.Graph[str]",
    rounds: list[list[Dispute]],
    garbled: Collection[str],
    trusted: Collection[str],
) -> Iterator[tuple[str, str]]:
    for name in sorted(garbled):
        yield name, "its report is malformed"
    for name in sorted(graph):
        if witnesses := sorted(other for other in graph[name] if other in trusted):
            yield name, f"the trusted node {witnesses[0]} contradicts it"
    accusers: dict[str, set[str]] = defaultdict(set)
    for round_ in rounds:  # each round has its own linear map, so errors compare only within one
        saw: dict[tuple[str, bytes], set[str]] = defaultdict(set)
        for dispute in round_:
            if dispute.kind == "polluted" and dispute.sender in graph:
                saw[dispute.sender, dispute.error].add(dispute.receiver)
                accusers[dispute.sender].add(dispute.receiver)
        for (name, _), children in sorted(saw.items()):
            if len(children) > 1:
                yield (
                    name,
                    f"{len(children)} children got the same error, which it had not received",
                )
    for name, children in sorted(accusers.items()):
        alone = [child for child in children if child in graph and graph.degree[child] == 1]
        if len(alone) >= _ACCUSERS:
            yield name, f"{len(alone)} children got errors from it that it had not received"


def _stars(graph: "nx.Graph[str]") -> Iterator[tuple[str, list[str]]]:
    """Disjoint stars that touch every disputed link, the largest first."""
    left = graph.copy()
    while left.number_of_edges():
        centre = max(sorted(left), key=lambda name: left.degree[name])
        neighbours = sorted(left[centre])
        others = [name for name in neighbours if left.degree[name] == 1] or neighbours[:1]
        yield centre, others
        left.remove_nodes_from([centre, *others])


def _proofs(disputes: list[Dispute], suspects: set[str]) -> list[Proof]:
    first: dict[tuple[str, str], Proof] = {}
    for sender, receiver, slot, kind, _ in sorted(disputes, key=lambda dispute: dispute.slot):
        if sender in suspects or receiver in suspects:
            first.setdefault((sender, receiver), Proof(sender, receiver, slot, kind))
    return sorted(first.values())
