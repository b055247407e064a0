"""From disputed links to sets of suspects. Every disputed link has an attacker at one end.

A node is guilty for certain when the other end is trusted, when its report is malformed, or when
more children than can collude got errors from it that they could not have made up apart. The number
of its accusers proves nothing, as any number of liars may pick on one parent. The links that guilty
nodes account for are set aside, and what is left gives sets that each hold an attacker: however
likely one node's guilt is, its set keeps the other end of a disputed link.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import networkx as nx

from controller.attack import finding as premises
from controller.attack.errors import Dispute
from controller.attack.finding import BadLink, Finding

_BASICS = [premises.LINKS_ARE_SOUND, premises.HONEST_PEERS_ANSWER]

Conviction = tuple[str, str, list[str]]  # the node, the reason, and what that assumes


def apportion(
    rounds: list[list[Dispute]],
    garbled: Collection[str],
    trusted: Collection[str],
    collusion: int = 1,
) -> list[Finding]:
    every = [dispute for round_ in rounds for dispute in round_]
    disputes = [d for d in every if not (d.sender in trusted and d.receiver in trusted)]
    sound = len(disputes) == len(every)  # if two trusted nodes disagree, a premise is false
    graph: nx.Graph[str] = nx.Graph((dispute.sender, dispute.receiver) for dispute in disputes)
    findings: dict[str, Finding] = {}
    for name, reason, assumes in _convictions(graph, rounds, garbled, trusted, collusion):
        if name not in trusted and name not in findings:
            certain = sound or not assumes
            findings[name] = Finding([name], certain, reason, _links(disputes, {name}), assumes)
    graph.remove_nodes_from(findings)
    unsettled = [d for d in disputes if d.sender not in findings and d.receiver not in findings]
    stars = list(_stars(graph))
    alone = len(stars) == 1 and not findings
    agreed = dict(_agreements(rounds, collusion, could_relay=True))
    for centre, others in stars:
        suspects = sorted([centre, *others])
        if centre in agreed:
            suspects = sorted([centre, others[0]])
            reason = f"it is {centre}, unless {agreed[centre]} children lie about when errors came"
        elif len(others) == 1:
            reason = "their reports contradict each other"
        elif alone and graph.degree[centre] == graph.number_of_edges():
            suspects = sorted([centre, others[0]])
            reason = f"it is {centre} if there is only one attacker"
        else:
            reason = f"either {centre} lies, or all the others do"
        findings[centre] = Finding(suspects, False, reason, _links(unsettled, {*suspects}), _BASICS)
    return sorted(findings.values(), key=lambda finding: finding.suspects)


def _convictions(
    graph: "nx.Graph[str]",
    rounds: list[list[Dispute]],
    garbled: Collection[str],
    trusted: Collection[str],
    collusion: int,
) -> Iterator[Conviction]:
    """The strongest first."""
    for name in sorted(garbled):
        yield name, "its report is malformed", []
    for name in sorted(graph):
        if name not in trusted and (witnesses := sorted(set(graph[name]).intersection(trusted))):
            reason = f"the trusted node {witnesses[0]} contradicts it"
            yield name, reason, [premises.TRUSTED_ARE_HONEST, *_BASICS]
    for name, children in _agreements(rounds, collusion, could_relay=False):
        reason = f"{children} children got the same error, which it had not received"
        yield name, reason, [premises.few_collude(collusion), *_BASICS]


def _agreements(
    rounds: list[list[Dispute]], collusion: int, *, could_relay: bool
) -> Iterator[tuple[str, int]]:
    """Nodes from which more children than can collude got one error, and how many did."""
    for disputes in rounds:  # each round has its own linear map, so errors compare only within one
        saw: dict[tuple[str, bytes], set[str]] = defaultdict(set)
        for each in disputes:
            if each.error and each.could_relay == could_relay:
                saw[each.sender, each.error].add(each.receiver)
        for (name, _), children in sorted(saw.items()):
            if len(children) > collusion:
                yield name, len(children)


def _stars(graph: "nx.Graph[str]") -> Iterator[tuple[str, list[str]]]:
    """Disjoint stars that touch every disputed link, the largest first."""
    left = graph.copy()
    while left.number_of_edges():
        centre = max(sorted(left), key=lambda name: left.degree[name])
        neighbours = sorted(left[centre])
        others = [name for name in neighbours if left.degree[name] == 1] or neighbours[:1]
        yield centre, others
        left.remove_nodes_from([centre, *others])


def _links(disputes: list[Dispute], suspects: set[str]) -> list[BadLink]:
    first: dict[tuple[str, str], BadLink] = {}
    for sender, receiver, slot, kind, *_ in sorted(disputes, key=lambda dispute: dispute.slot):
        if sender in suspects or receiver in suspects:
            first.setdefault((sender, receiver), BadLink(sender, receiver, slot, kind))
    return sorted(first.values())
