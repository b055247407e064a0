"""New links for peers that lost theirs, so that the source reaches everybody again."""

from collections.abc import Iterable

import networkx as nx

from registrar.overlay import Overlay


def mend(overlay: Overlay, source: str, short_of_links: Iterable[str]) -> None:
    needy = [name for name in sorted(short_of_links) if name in overlay.graph]
    if source in overlay.graph:
        _reconnect(overlay, source, needy)
    for name in needy if overlay.two_way else ():
        while overlay.degree(name) < overlay.settings.min_degree and (new := overlay.partner(name)):
            overlay.link(new, name)


def attach(overlay: Overlay, name: str, reached: list[str]) -> bool:
    """Link a node to one of those that the source reaches, if any may be linked to it."""
    if parent := overlay.partner(name, reached):
        overlay.link(parent, name)
        return True
    allowed = [other for other in overlay.shuffled(reached) if overlay.may_link(other, name)]
    if overlay.two_way and overlay.degree(name) + 2 <= overlay.settings.max_degree:
        # Everybody is full: step into the middle of a link, which changes no other degree.
        for one in allowed:
            for other in overlay.neighbours(one):
                if overlay.may_link(other, name):
                    overlay.unlink(one, other)
                    overlay.link(one, name)
                    overlay.link(name, other)
                    return True
    if allowed:  # being connected comes before the bound
        overlay.link(min(allowed, key=overlay.degree), name)
    return bool(allowed)


def _reconnect(overlay: Overlay, source: str, needy: list[str]) -> None:
    reached = {source} | nx.descendants(overlay.graph, source)
    for name in [*sorted(needy, key=overlay.degree), *overlay.names]:
        if name not in reached and attach(overlay, name, sorted(reached)):
            reached |= {name} | nx.descendants(overlay.graph, name)
