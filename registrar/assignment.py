"""Neighbours for newcomers, where no topology is given: any peers that still have room."""

from registrar.mending import attach
from registrar.overlay import Overlay

MEAN_DEGREE = 3.5  # the paper's


def assign(overlay: Overlay, newcomers: list[str], *, greedy: bool) -> None:
    """Add newcomers, connected and within the degree bounds.

    Greedy peers fill all their places. Those who come together then use up each other's room, so
    the next wave finds almost none but its own: the clusters of the paper's section VI-A.
    """
    for name in newcomers:
        present = list(overlay.names)
        overlay.add(name)
        if present:
            attach(overlay, name, present)
    bounds = overlay.settings
    for name in newcomers:
        _top_up(overlay, name, bounds.max_degree if greedy else bounds.min_degree)
    missing = int(MEAN_DEGREE * len(overlay.names) - overlay.graph.number_of_edges()) // 2
    for name in overlay.shuffled(newcomers * 2):
        if missing > 0 and overlay.has_room(name) and (other := overlay.partner(name)):
            overlay.link(other, name)
            missing -= 1
    if not greedy:  # the first few had nobody to choose from
        for name in overlay.names[: bounds.min_degree + 1]:
            _top_up(overlay, name, bounds.min_degree)


def _top_up(overlay: Overlay, name: str, degree: int) -> None:
    while overlay.degree(name) < degree and (other := overlay.partner(name)):
        overlay.link(other, name)
