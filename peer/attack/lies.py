"""What an attacker may tell the controller, by the name that a scenario gives it."""

from dataclasses import replace

import numpy as np

from peer.attack.context import Lie, LieContext
from peer.evidence import LinkPackets
from subspan.protocol.refusal import HangUp


def truth(context: LieContext) -> dict[str, LinkPackets]:
    return context.links


def clean(context: LieContext) -> dict[str, LinkPackets]:
    """Nothing bad came in, whatever did."""
    return {
        sender: replace(link, rows=np.zeros_like(link.rows))
        for sender, link in context.links.items()
    }


def blame(context: LieContext) -> dict[str, LinkPackets]:
    """Its own errors came from a parent, from that link's first packet on."""
    blamed = context.settings.blames
    if blamed is None:
        heard = [parent for parent in context.parents if parent in context.links]
        earliest = sorted(heard, key=lambda parent: context.links[parent].arrived[0])
        blamed = (earliest or context.parents)[:1]
    links, field = dict(context.links), context.field
    for parent in blamed:
        link = context.link(parent)
        mix = field.random(context.rng, (len(link.rows), len(context.errors)))
        mix[:, 0] = 1
        links[parent] = replace(link, rows=field.add(link.rows, field.matmul(mix, context.errors)))
    return links


def silent(context: LieContext) -> dict[str, LinkPackets]:
    raise HangUp


def garbage(context: LieContext) -> dict[str, LinkPackets]:
    """Well-formed and random, on every link."""
    links = {parent: context.link(parent) for parent in context.parents}
    return {
        parent: replace(link, rows=context.field.random(context.rng, link.rows.shape))
        for parent, link in links.items()
    }


LIES: dict[str, Lie] = {
    "truth": truth,
    "clean": clean,
    "blame": blame,
    "silent": silent,
    "garbage": garbage,
}
