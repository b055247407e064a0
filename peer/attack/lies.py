"""What an attacker may tell the controller, by the name that a scenario gives it."""

from dataclasses import replace

import numpy as np

from peer.attack.story import Lie, Story
from peer.testimony import Carried
from subspan.protocol.refusal import HangUp


def truth(story: Story) -> dict[str, Carried]:
    return story.links


def clean(story: Story) -> dict[str, Carried]:
    """Nothing bad came in, whatever did."""
    return {
        sender: replace(link, rows=np.zeros_like(link.rows)) for sender, link in story.links.items()
    }


def blame(story: Story) -> dict[str, Carried]:
    """Its own errors came from a parent, from that link's first packet on."""
    blamed = story.settings.blames
    if blamed is None:
        heard = [parent for parent in story.parents if parent in story.links]
        earliest = sorted(heard, key=lambda parent: story.links[parent].arrived[0])
        blamed = (earliest or story.parents)[:1]
    links, field = dict(story.links), story.field
    for parent in blamed:
        link = story.link(parent)
        mix = field.random(story.rng, (len(link.rows), len(story.errors)))
        mix[:, 0] = 1
        links[parent] = replace(link, rows=field.add(link.rows, field.matmul(mix, story.errors)))
    return links


def silent(story: Story) -> dict[str, Carried]:
    raise HangUp


def garbage(story: Story) -> dict[str, Carried]:
    """Well-formed and random, on every link."""
    links = {parent: story.link(parent) for parent in story.parents}
    return {
        parent: replace(link, rows=story.field.random(story.rng, link.rows.shape))
        for parent, link in links.items()
    }


LIES: dict[str, Lie] = {
    "truth": truth,
    "clean": clean,
    "blame": blame,
    "silent": silent,
    "garbage": garbage,
}
