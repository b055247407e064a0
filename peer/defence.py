"""A peer's side of its dealings with the controller, and its word on a stall."""

from collections.abc import Sequence

from peer import evidence
from peer.attack import Accomplice
from peer.core import Peer
from subspan.protocol import limits
from subspan.protocol.evidence import Account, Challenge, EvidenceQuery, Report, repeats
from subspan.protocol.messages import Purged, SourceQuery, Supply, Vectors
from subspan.protocol.refusal import Refused
from subspan.seeds import generator


def give_evidence(peer: Peer, query: EvidenceQuery) -> Report:
    collector, config = peer.collector, peer.config
    links = evidence.carried(collector, query)
    if peer.polluter is not None:
        links = peer.polluter.report(
            links, query, [link.name for link in peer.links.parents], peer.slot
        )
    told = []
    for sender, link in sorted(links.items()):
        if not sender or (query.upto is not None and sender not in query.upto):
            continue
        port = peer.observations.port(sender)
        if query.information == 1:
            told.append(evidence.information_1(collector.field, sender, port, link))
        else:
            upto = None if query.upto is None else query.upto[sender]
            rng = generator(config.seed, "sample", config.name, sender, query.seed, str(upto))
            told.append(evidence.information_2(collector.field, sender, port, link, upto, rng))
    guard = collector.guards.get(query.generation)
    purged_at = guard.purged_at if guard else collector.retired.get(query.generation)
    since = config.since if purged_at is None else purged_at
    if peer.polluter is not None and peer.polluter.claims_restart(peer.slot):
        since = peer.slot
    return Report(told, since, guard is not None or query.generation in collector.retired)


def give_account(peer: Peer, challenge: Challenge, accomplices: Sequence[Accomplice]) -> Account:
    """With no check vectors it cannot tell the bad packets, and shows all that it has kept."""
    collector, generation, signer = peer.collector, challenge.generation, peer.signer
    if signer is None:
        raise Refused("this swarm's links are not signed", 409)
    packets = []
    if guard := collector.guards.get(generation):
        packets = guard.purged + [each.signed for each in guard.rejected.values() if each.signed]
        guard.unreported.clear()
    elif generation in collector.buffers:
        packets = list(collector.buffers[generation].signed)
    account = Account(packets, not peer.config.since and collector.retired.get(generation) is None)
    if peer.polluter is not None:
        account = peer.polluter.account(account, challenge, accomplices, peer.slot)
    return account if challenge.packet is None else signer.account(challenge.packet, account)


def give_source(peer: Peer, query: SourceQuery) -> Vectors:
    if not peer.collector.publishes(query.generation):
        raise Refused("only the source of a generation vouches for its subspace", 409)
    return Vectors(query.generation, peer.collector.encoder(query.generation).basis().tobytes())


def give_supply(peer: Peer) -> Supply:
    collector, links = peer.collector, peer.counters.links
    unchecked = collector.checked and collector.generation in collector.lacking_checks()
    blocked = unchecked or collector.trouble is not None
    wasted = {
        each.name: links[each.name].wasted for each in peer.links.parents if each.name in links
    }
    polluted = bool(collector.polluted)
    return Supply(collector.generation, collector.progress, polluted, blocked, wasted)


def take_checks(peer: Peer, message: Vectors) -> Purged:
    collector = peer.collector
    checks = collector.field.from_wire(message.data, collector.manifest.width)
    fewest = repeats(collector.field.order)
    if not fewest <= len(checks) <= limits.SKETCH_SYMBOLS:
        raise Refused(f"send from {fewest} to {limits.SKETCH_SYMBOLS} check vectors")
    if message.generation >= collector.manifest.generations:
        raise Refused(f"the file has no generation {message.generation}")
    dropped = collector.cleanse(message.generation, checks, peer.slot)
    peer.counters.purged += dropped or 0
    if dropped and message.generation < peer.observations.generations:
        peer.observations.forgot.append((peer.slot, dropped))
    if dropped:
        peer.scheme.discarded(message.generation)
    return Purged(enough=dropped is not None, dropped=dropped or 0)
