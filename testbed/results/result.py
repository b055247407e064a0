"""The shape of `result.json`."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from msgspec import Struct, field
from msgspec.structs import astuple

from controller.attack import Finding
from controller.bottleneck.findings import Bottleneck, Bottlenecks, Doubt, Unit
from controller.routes import Survey
from subspan.errors import InputError
from testbed.results.network import NetworkResult

if TYPE_CHECKING:
    import networkx as nx

FORMAT = 1

Status = Literal["held", "open", "failed"]


class Delivery(Struct):
    peers: int  # honest, not the source, within its reach, and up at the end
    complete: int  # of those, the ones that computed the source's SHA-256
    sha256: str
    slots: int
    packets: int
    mean_collection_time: float  # slots from a peer's first packet to its last generation
    size: int = 0
    generations: int = 1
    useful_packets: int = 0
    damaged_packets: int = 0
    ended: str = "complete"  # or "polluted", "stalled", "max_slots"
    incomplete: list[str] = []
    polluted: list[str] = []  # they know it, and wrote no file
    down: list[str] = []
    lost: list[str] = []  # with their worker
    cut_off: list[str] = []
    honest: int = 0  # all that are up at the end: the `peers`, and those cut off
    messages: int = 1  # `size` is of each, and a peer is complete once it has them all

    def __post_init__(self) -> None:
        self.honest = self.peers + len(self.cut_off)


class Inference(Struct):
    links: int = 0  # that carried a packet
    right: int = 0
    ambiguous: int = 0
    wrong: int = 0
    edges: list[tuple[str, str]] = []
    method: str = "off"
    error_bound: float = 0.0  # the largest of any link that was named
    reported_bytes: dict[str, int] = {}
    estimated_bytes: float = 0.0  # the paper's estimate, for one node


class Attack(Struct):
    suspects: list[list[str]] = []
    evicted: list[str] = []
    cut: list[list[str]] = []
    findings: list[Finding] = []
    undecided: list[str] = []
    silent: list[str] = []
    rounds: int = 0
    evidence_bytes: int = 0
    attackers: list[str] = []  # the truth: those that sent a polluted packet
    missed: list[str] = []  # of those, the ones in no set of suspects
    reach: int | None = None  # the truth: honest peers that ever kept a polluted packet
    damaged: list[tuple[str, str]] = []  # links whose errors were put down to noise
    authority: str = ""  # on signed links, the key that vouches for the others
    avoided: list[str] = []  # parents that left a peer starved; a dead link would too: no proof
    rejected: int = 0  # forged pieces that a hash turned away, where relays do not recode


class TrueFlow(Struct):
    """What could truly reach the peers behind one bottleneck, while it was measured."""

    least: float  # with every link busy
    most: float  # with only those busy that feed them
    strays: list[tuple[str, str]] = []  # links that were said to feed them, and did not
    unknown: float = 0.0  # up to so much more than `least`, by links whose rate is not known


class Flow(Struct):
    """The rest of the verdict on bottlenecks, and the truth. Rates are in packets a `unit`."""

    unit: Unit = "slot"
    source_rate: float | None = None
    doubt: Doubt = ""
    undecided: list[str] = []
    true_source_rate: float = 0.0
    true: list[TrueFlow] = []  # one for each bottleneck
    missed: list[list[str]] = []  # the truth: groups behind a bottleneck that was not reported
    unchecked: list[str] = []  # behind one or not, by what links of unknown rate carried


class Rewiring(Struct):
    count: int = 0
    policy: str = "none"
    added: list[tuple[str, str]] = []  # by `rewiring.add_links`


class FaultEffect(Struct):
    kind: str
    applied: bool  # false if the run ended before its start
    packets: int  # lost, delayed, doubled or damaged by it


class Timing(Struct):
    startup_s: float = 0.0
    dissemination_s: float = 0.0
    analysis_s: float = 0.0


class PluginUsed(Struct):
    name: str
    sha256: str


class Checks(Struct):
    delivery: Status
    topology: Status
    attack: Status
    bottleneck: Status | None = None  # None in a file from before bottlenecks were looked for


class Details(NamedTuple):
    """What `testbed.run` hands over beyond `result.json`."""

    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]
    survey: Survey | None  # the coding vectors, for `testbed.infer`
    text: str
    html: str


class Result(Struct, dict=True):  # the instance's dict holds its Details, and is never stored
    format: int
    ok: bool
    digest: str
    delivery: Delivery
    inference: Inference = field(default_factory=Inference)
    attack: Attack = field(default_factory=Attack)
    rewiring: Rewiring = field(default_factory=Rewiring)
    timing: Timing = field(default_factory=Timing)
    faults: list[FaultEffect] = []
    checks: Checks | None = None  # None only in a file from before there were three outcomes
    failed: list[str] = []  # why checks failed, in words
    open: list[str] = []  # why checks are open
    notices: list[str] = []
    transport: str = "http"
    workers: int = 0
    kernel: str = ""
    folder: str | None = None
    plugins: list[PluginUsed] = []
    network: NetworkResult | None = None
    bottlenecks: list[Bottleneck] = []
    flow: Flow | None = None  # None if none were looked for

    def bottleneck_verdict(self) -> Bottlenecks | None:
        if (flow := self.flow) is None:
            return None
        return Bottlenecks(
            self.bottlenecks, flow.source_rate, flow.unit, flow.doubt, flow.undecided
        )

    @property
    def nodes(self) -> list[dict[str, Any]]:
        """A dict for each node, with the columns of `tables/nodes.csv`."""
        return details_of(self).nodes

    @property
    def links(self) -> list[dict[str, Any]]:
        """A dict for each link that carried a packet, with the columns of `tables/links.csv`."""
        return details_of(self).links

    def graph(self) -> "nx.DiGraph[str]":
        """Every node, with its columns, and the links that were inferred, with their `rate`."""
        import networkx as nx

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from((row["node"], _known(row, but="node")) for row in self.nodes)
        rates = {(row["candidates"], row["receiver"]): row["rate"] for row in self.links}
        graph.add_edges_from((*e, _known({"rate": rates.get(e)})) for e in self.inference.edges)
        return graph

    def __str__(self) -> str:
        return details_of(self).text if vars(self) else repr(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """With its details, so that a pool of processes can return it whole."""
        return type(self), astuple(self), vars(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        return details_of(self).html if vars(self) else None


def details_of(result: Result) -> Details:
    if (details := vars(result).get("details")) is None:
        raise InputError("only a result that testbed.run returned has its nodes, links and packets")
    assert isinstance(details, Details)
    return details


def _known(row: dict[str, Any], but: str = "") -> dict[str, Any]:
    """GraphML cannot hold None."""
    return {key: value for key, value in row.items() if value is not None and key != but}
