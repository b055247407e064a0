"""Table 1 and the rewirings against cluster size. One setting serves every cell."""

from msgspec import Struct

from testbed.experiments.sweeps.summary import Row

FITTED_PACKETS = 50  # the paper gives no n; this one was chosen because it fits the paper's times
OTHER_PACKETS = (40, 64)  # to show how much rests on that choice


def settings(packets: int) -> dict[str, object]:
    return {
        "content.packets": packets,
        "content.field": 256,
        "content.size": 2 * packets,  # one generation; payloads play no part in rewiring
        "content.packet_size": 2,
        "protocol.wait": "none",
        "inference.method": "off",
    }


SETTINGS = settings(FITTED_PACKETS)
PAPERS_POLICIES = ("random", "alg1", "alg2", "alg3")
POLICIES = ("none", *PAPERS_POLICIES, "guided")
PAPER = {
    "15,15,20": (20.98, 22.14, 20.57, 20.39),
    "15,15,40": (18.72, 21.13, 19.36, 19.47),
    "15,15,70": (18.88, 21.54, 18.97, 19.54),
    "15,15,100": (18.60, 21.48, 18.91, 21.42),
    "15,15,150": (19.56, 20.85, 19.96, 20.18),
    "15,15,250": (18.79, 19.80, 19.18, 18.99),
}


class Cell(Struct, frozen=True):
    """`margin` is half the 95% interval of the time, and `paper` the paper's time."""

    clusters: str
    policy: str
    time: float
    margin: float | None
    paper: float | None
    rewirings: float
    links_moved: float | None = None  # None if an earlier version stored any of its runs
    packets: int = FITTED_PACKETS

    @property
    def deviation(self) -> float | None:
        return None if self.paper is None else self.time / self.paper - 1


def cells(rows: list[Row], packets: int = FITTED_PACKETS) -> list[Cell]:
    found = {(*row.settings.values(), row.measure): row for row in rows}
    table = []
    for (graph, policy, measure), row in found.items():
        if measure == "mean_collection_time":
            clusters = graph.removeprefix("clusters:")
            paper = dict(zip(PAPERS_POLICIES, PAPER[clusters], strict=True)).get(policy)
            margin = None if row.high is None else row.high - row.mean
            rewirings = found[graph, policy, "rewirings"].mean
            moved = found.get((graph, policy, "links_moved"))
            links = None if moved is None else moved.mean
            table.append(Cell(clusters, policy, row.mean, margin, paper, rewirings, links, packets))
    return table
