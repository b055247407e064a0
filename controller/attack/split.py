"""Splitting (the paper's Theorems 6 and 7): every link is clean or polluted, from some slot on.

An honest node's outputs are clean until an input goes bad, and all bad from the next slot. A link
that breaks either half of that has a liar at one end. The slots take the place of the paper's order
on edges, which a graph with cycles does not have. Linear in the number of links.
"""

from controller.attack.errors import Dispute, RoundErrors
from subspan.protocol.evidence import repeats


def split(round_errors: RoundErrors) -> list[Dispute]:
    return [*polluted_too_soon(round_errors), *clean_too_long(round_errors)]


def polluted_too_soon(round_errors: RoundErrors) -> list[Dispute]:
    disputes = []
    for sender, link in round_errors.to_explain():
        went_bad = max(link.sent[link.low : link.high + 1])
        if not any(bad.arrived[bad.low] < went_bad for bad in sender.held_pollution()):
            dispute = Dispute(link.sender, link.receiver, went_bad, "polluted")
            damaged = round_errors.is_damage(link.errors[0])
            disputes.append(dispute._replace(kind="damaged") if damaged else dispute)
    return disputes


def clean_too_long(round_errors: RoundErrors) -> list[Dispute]:
    """A polluted node's packet is clean with chance 1/q, so it takes several to mean anything."""
    polluted, needed = round_errors.polluted(), repeats(round_errors.field.order)
    disputes = []
    for link in round_errors.links:
        if link.sender in polluted and not round_errors.nodes[link.receiver].guarded:
            late = [slot for slot in link.clean_slots() if slot > polluted[link.sender]]
            if len(late) >= needed:
                disputes.append(Dispute(link.sender, link.receiver, min(late), "too clean"))
    return disputes
