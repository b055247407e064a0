"""The paper's figures, a world of five regions, and the real networks of the topohub package."""

from importlib import resources

from subspan.errors import InputError, suggestion
from subspan.network.draft import Draft
from subspan.network.generators import generate
from subspan.network.physical import PhysicalLink
from subspan.network.readers.node_link import read_node_link

COLLECTIONS = {"zoo": "topozoo", "sndlib": "sndlib", "backbone": "backbone"}

_FIGURES = {
    "tree": "S>A A>B A>C",
    "line": "S>A A>B B>C C>D D>R",
    "seven": "S>A S>B S>C B>A B>C A>D C>D A>R1 D>R1 C>R2 D>R2",
    "ancestors": "A>B A>C B>E C>D C>E C>u D>u E>u",
    "bottleneck": "S-A S-B S-C A-B A-C B-C A-D B-D C-D",
}

# From Csaba Kiraly, "SEACAST" (ethresear.ch/t/26167, update 1): each region's share of the peers,
# and its one-way latencies in ms to the regions in this order.
_REGIONS = {
    "europe": (0.35, (8, 40, 70, 90, 110)),
    "na-east": (0.20, (40, 8, 30, 80, 60)),
    "na-west": (0.10, (70, 30, 8, 60, 70)),
    "asia": (0.25, (90, 80, 60, 10, 70)),
    "rest": (0.10, (110, 60, 70, 70, 15)),
}
# Only for drawing: a longitude and latitude within each region.
_REGION_PLACES = ((15, 50), (-78, 38), (-120, 42), (105, 30), (-56, -14))


def five_regions(draft: Draft, name: str) -> None:
    if name != "five":
        raise InputError(f"regions: has no network {name!r}; there is only regions:five")
    for region, (share, latencies) in _REGIONS.items():
        draft.shares[region] = share
        for other, latency in zip(_REGIONS, latencies, strict=True):
            draft.edge_with(region, other, True, {"latency_ms": latency})
    draft.positions.update(zip(_REGIONS, _REGION_PLACES, strict=True))
    draft.measured, draft.spread = True, 0.2


def paper_figure(draft: Draft, name: str, seed: int) -> None:
    if name == "clusters":  # the paper's is random too
        generate(draft, "clusters", "10,10,10", seed)
        return
    if name not in _FIGURES:
        raise InputError(f"the paper has no {name!r}; choose from {', '.join(_FIGURES)}, clusters")
    for edge in _FIGURES[name].split():
        u, v = edge.replace(">", "-").split("-")
        draft.edge(u, v, directed=">" in edge)
    if name == "bottleneck":
        draft.physical = [PhysicalLink([("S", "A"), ("S", "B"), ("S", "C")], 1.0)]


def real_network(draft: Draft, collection: str, name: str) -> None:
    folder = resources.files("topohub") / "data" / COLLECTIONS[collection]
    files = {file.name.removesuffix(".json"): file for file in folder.iterdir()}
    found = [file for known, file in files.items() if known.lower() == name.lower()]
    if not found:
        hint = suggestion(name, sorted(files)) or f"; there are {', '.join(sorted(files)[:5])}, ..."
        raise InputError(f"{collection}: has no network {name!r}{hint}")
    read_node_link(found[0].read_text(encoding="utf-8"), draft)
    draft.attributes.unused.clear()  # the collection's own figures, such as loads
    if found[0].name == "india35.json":  # a drawing, small enough to pass for degrees
        draft.positions.clear()
