"""The network that a scenario describes, with every name in the scenario resolved against it."""

from collections import Counter
from dataclasses import dataclass

from msgspec.structs import replace

from subspan.errors import InputError
from subspan.network import PhysicalLink, Topology, allocate_rates, load_topology, min_cuts
from subspan.protocol import limits
from subspan.protocol.settings import Attacker, Fault, Plan, Protocol
from subspan.scenario.network_table import tick_seconds
from subspan.scenario.paths import Paths
from subspan.scenario.schema import Content, Scenario
from subspan.seeds import generator


@dataclass(frozen=True)
class Resolved:
    scenario: Scenario  # with ids in place of labels, and defaults that depend on the graph
    topology: Topology
    plan: Plan | None
    physical: list[PhysicalLink]
    paths: Paths | None  # with a [network] table

    @property
    def waves(self) -> list[list[str]]:
        """The nodes, in the groups in which they arrive."""
        topology = self.topology
        return topology.clusters if topology.assigned and topology.clusters else [topology.nodes]

    @property
    def slowest(self) -> float:
        """The least rate that a link has with no fault, and at most one packet a slot."""
        rates = [rate for _, _, rate in self.plan.links] if self.plan else []
        rates += [each.capacity / len(each.links) for each in self.physical]
        return min([1.0, *(rate for rate in rates if rate)])


def resolve(scenario: Scenario) -> Resolved:
    network = scenario.topology
    topology = load_topology(
        network.graph,
        seed=scenario.seed,
        source=network.source,
        directed=network.directed,
        orient=network.orient,
        two_way=network.two_way,
        rate_from=network.rate_from,
        rate=network.rate,
        format=network.format,
        columns=network.columns,
        timed=scenario.network is not None,
    )
    _check_size(topology, network.graph)
    _check_rewiring(scenario, topology)
    receivers = _receivers(scenario, topology)
    attackers = _attackers(scenario, topology, receivers)
    resolved = replace(
        scenario,
        topology=replace(network, source=topology.source, receivers=receivers),
        rewiring=replace(scenario.rewiring, add_links=_added_links(scenario, topology)),
        content=_stream(scenario, topology),
        attacker=attackers,
        fault=[resolve_fault(fault, topology) for fault in scenario.fault],
    )
    if scenario.network is None:
        physical = _physical_links(scenario, topology)
        return Resolved(resolved, topology, _plan(scenario, topology), physical, None)
    _refuse_what_counts_packets(scenario)
    paths = Paths(scenario.network, topology, scenario.seed)
    topology.notices.extend(paths.notices)
    if topology.physical or set(topology.links.values()) - {1}:
        topology.notices.append("with [network], the graph's rates in packets a slot are ignored")
    plan = Plan([(*link, 1.0) for link in topology.links], topology.two_way)
    return Resolved(resolved, topology, None if topology.assigned else plan, [], paths)


def _stream(scenario: Scenario, topology: Topology) -> Content:
    """The content, with its publishers by id and its interval."""
    content = scenario.content
    if not content.is_stream:
        return content
    if content.file:
        raise InputError("a stream's messages are random bytes: give content.size, not a file")
    publishers, interval = content.publishers, content.interval
    if publishers not in ("source", "random"):
        named = publishers.split(",") if isinstance(publishers, str) else publishers
        try:
            publishers = [topology.resolve(name.strip()) for name in named]
        except InputError as error:
            raise InputError(
                f'content.publishers is "source", "random" or a list of nodes: {error}'
            ) from None
    if not (topology.two_way or topology.assigned or publishers in ("source", [topology.source])):
        raise InputError(
            "only the source reaches everybody in a directed graph, so other publishers need "
            "topology.two_way = true"
        )
    if interval is None:
        tick = tick_seconds(scenario.network.tick) if scenario.network else Protocol().slot_seconds
        interval = max(1, round(1 / tick))
    return replace(content, publishers=publishers, interval=interval)


def _refuse_what_counts_packets(scenario: Scenario) -> None:
    table, protocol = scenario.topology, scenario.protocol
    for given, key, instead in (
        (protocol.clock == "free", 'protocol.clock = "free"', "leave it out"),
        (protocol.wait == "min-cut", 'protocol.wait = "min-cut"', 'use "hold"'),
        (table.rate != 1, "topology.rate", "set network.bandwidth"),
        (table.rate_from, "topology.rate_from", "call that column or attribute `bandwidth`"),
        (table.bottleneck, "topology.bottleneck", "give links a `bandwidth` in the graph's file"),
        (scenario.physical, "[[physical]]", "set network.underlay"),
    ):
        if given:
            raise InputError(f"{key} does not go with [network], which counts seconds: {instead}")


def _attackers(scenario: Scenario, topology: Topology, receivers: list[str]) -> list[Attacker]:
    """One for each node. With one seed, a larger share has all the attackers of a smaller one."""
    named = [each for each in scenario.attacker if each.share is None or each.node]
    attackers = [resolve_attacker(each, topology, receivers) for each in named]
    if len({each.node for each in attackers}) < len(attackers):
        raise InputError("a node is listed as an attacker twice")
    taken = {topology.source, *receivers, *(each.node for each in attackers)}
    order = generator(scenario.seed, "attackers").permutation(len(topology.nodes))
    free = [name for index in order if (name := topology.nodes[index]) not in taken]
    for each in scenario.attacker:
        if each.share is None:
            continue
        if each.corrupts is not None or each.blames is not None:
            raise InputError("attacker.corrupts and attacker.blames need a node, not a share")
        count = max(int(each.share * (len(topology.nodes) - 1) + 0.5), each.share > 0)
        if count > len(free):
            raise InputError(
                f"attacker.share = {each.share} is {count} peers, and only {len(free)} are "
                "neither trusted receivers nor attackers already"
            )
        attackers += [replace(each, node=name, share=None) for name in free[:count]]
        del free[:count]
    return attackers


def resolve_attacker(attacker: Attacker, topology: Topology, receivers: list[str]) -> Attacker:
    if not attacker.node or attacker.share is not None:
        raise InputError(
            "an attacker needs either `node` or, in a scenario, `share`, and cannot have both"
        )
    node = topology.resolve(attacker.node)
    if node == topology.source or node in receivers:
        role = "the source" if node == topology.source else "a receiver"
        raise InputError(f"{node!r} is {role}, which is trusted and cannot be an attacker")
    corrupts, blames = attacker.corrupts, attacker.blames
    if corrupts is not None:
        corrupts = [_link(topology, (node, child))[1] for child in corrupts]
    if blames is not None:
        blames = [_link(topology, (parent, node))[0] for parent in blames]
    return replace(attacker, node=node, corrupts=corrupts, blames=blames)


def resolve_fault(fault: Fault, topology: Topology) -> Fault:
    nodes = None if fault.nodes is None else [topology.resolve(name) for name in fault.nodes]
    if nodes is not None and not 0 < len(set(nodes)) < len(topology.nodes):
        raise InputError("a partition needs nodes on both of its sides")
    return replace(
        fault,
        node=None if fault.node is None else topology.resolve(fault.node),
        link=None if fault.link is None else _link(topology, fault.link),
        nodes=nodes,
    )


def _link(topology: Topology, ends: tuple[str, str]) -> tuple[str, str]:
    link = topology.resolve(ends[0]), topology.resolve(ends[1])
    if topology.assigned:
        raise InputError(f"{topology.name} has no links until it runs, so none can be named")
    if link not in topology.links:
        raise InputError(f"there is no link from {link[0]!r} to {link[1]!r}")
    return link


def _check_size(topology: Topology, graph: str) -> None:
    if len(topology.nodes) < 2:
        raise InputError(f"the source {topology.source!r} has nobody to send to in {graph}")
    degrees = Counter(name for pair in set(map(frozenset, topology.links)) for name in pair)
    for name, degree in degrees.most_common(1):
        if degree > limits.NEIGHBOURS:
            raise InputError(f"{name!r} has {degree} neighbours; the limit is {limits.NEIGHBOURS}")


def _check_rewiring(scenario: Scenario, topology: Topology) -> None:
    rewiring = scenario.rewiring
    if rewiring.policy != "none" and not (topology.two_way or topology.assigned):
        raise InputError("rewiring needs a two-way graph: set topology.two_way = true")
    if rewiring.min_degree > rewiring.max_degree:
        raise InputError("rewiring.min_degree is above rewiring.max_degree")


def _added_links(scenario: Scenario, topology: Topology) -> list[tuple[str, str]]:
    links = [(topology.resolve(u), topology.resolve(v)) for u, v in scenario.rewiring.add_links]
    for sender, receiver in links:
        if sender == receiver:
            raise InputError(f"rewiring.add_links: {sender!r} cannot be linked to itself")
        if (sender, receiver) in topology.links:
            raise InputError(f"rewiring.add_links: {sender!r} is linked to {receiver!r} already")
    return links


def _with_added_links(scenario: Scenario, topology: Topology) -> dict[tuple[str, str], float]:
    """The registrar makes them, but the rates of the others must allow for what they bring."""
    links = dict(topology.links)
    for sender, receiver in _added_links(scenario, topology):
        links[sender, receiver] = max(rate for link, rate in links.items() if sender in link)
    return links


def _receivers(scenario: Scenario, topology: Topology) -> list[str]:
    receivers = [topology.resolve(name) for name in scenario.topology.receivers]
    if not receivers and not topology.assigned:
        senders = {sender for sender, _ in topology.links}
        receivers = [name for name in topology.nodes if name not in senders]
    if scenario.defence.method == "receivers" and not receivers:
        raise InputError("the receivers method needs trusted nodes: set topology.receivers")
    return receivers


def _plan(scenario: Scenario, topology: Topology) -> Plan | None:
    network, wait = scenario.topology, scenario.protocol.wait
    if topology.assigned:
        if wait == "min-cut" or network.rate != 1:
            raise InputError(f"{topology.name} has unit links, and no min-cuts to wait for")
        return None
    rates = topology.links
    if network.allocate:
        allocated = allocate_rates(_with_added_links(scenario, topology), topology.source)
        rates = {link: allocated[link] for link in rates}
    by_min_cut = wait == "min-cut" or (wait == "auto" and topology.acyclic)
    cuts = min_cuts(rates, topology.source) if by_min_cut else {}
    cuts.pop(topology.source, None)
    return Plan([(*link, rate) for link, rate in rates.items()], topology.two_way, cuts)


def _physical_links(scenario: Scenario, topology: Topology) -> list[PhysicalLink]:
    physical = [
        PhysicalLink([_link(topology, link) for link in each.links], each.capacity)
        for each in scenario.physical
    ]
    if (bottleneck := scenario.topology.bottleneck) is not None:
        if topology.assigned or not topology.clusters:
            raise InputError("topology.bottleneck needs a graph made of clusters")
        cluster = {name: index for index, each in enumerate(topology.clusters) for name in each}
        physical += [
            PhysicalLink([(u, v)], bottleneck) for u, v in topology.links if cluster[u] < cluster[v]
        ]
    return [*topology.physical, *physical]
