"""The scenarios of the mixed benchmark: small swarms in which any features may meet.

A feature is a function in `FEATURES`. It adds its keys to the scenario, and draws from a random
stream of its own, so a new feature leaves the draws of the others as they were. It may read the
keys of the features before it, to leave out what does not go with them.
"""

from pathlib import Path

from subspan.network import load_topology
from subspan.seeds import generator

_EXAMPLES = Path(__file__).parent.parent / "examples/plugins"
PLUGINS = [
    Path(__file__).with_name("mixed_plugins.py"),
    *(_EXAMPLES / f"{name}.py" for name in ("flooding", "handover", "on_off", "starving")),
]

GRAPHS = (
    "regular:10,3", "regular:12,4", "overlay:12", "clusters:6,6", "zoo:Sprint", "zoo:Abilene",
    "dag:12", "tree:12",
)  # fmt: skip
NETWORKS = (
    {"latency": "1 ms", "upload": "10 Mbit"},
    {"latency": "5 ms", "jitter": "3 ms", "bandwidth": "2 Mbit"},
    {"latency": "10 ms", "loss": 0.05, "upload": "5 Mbit", "download": "20 Mbit"},
    {"underlay": "zoo:Geant2012", "bandwidth": "1 Gbit", "upload": "50 Mbit"},
)
REPORTS = (
    "truth", "clean", "blame", "silent", "garbage", "backdate", "restart", "alarm",
    "on_off", "first_slot", "slot_before", "far_future", "only_zeros", "only_errors",
)  # fmt: skip


def scenario(seed, without=()):
    """The tables of a scenario file. The features named in `without` add nothing to it."""
    tables = {"format": 2, "seed": seed, "fault": [], "attacker": []}
    tables |= {name: {} for name in ("content", "protocol", "inference", "rewiring", "defence")}
    for name, feature in FEATURES.items():
        if name not in without:
            feature(tables, generator(seed, "mixed", name))
    return {key: value for key, value in tables.items() if value not in ({}, [])}


def graph(tables, rng):
    tables["topology"] = {"graph": _one_of(rng, GRAPHS)}


def content(tables, rng):
    packets, size = _one_of(rng, (16, 32)), _one_of(rng, (64, 128))
    generations = rng.uniform(0.8, 5)
    tables["content"] |= {"packets": packets, "packet_size": size}
    tables["content"]["size"] = int(generations * packets * size)


def field(tables, rng):
    tables["content"]["field"] = _one_of(rng, (65536, 65536, 65536, 256, 256, 2, 251))


def scheme(tables, rng):
    if rng.random() < 0.1:
        tables["content"]["scheme"] = _one_of(rng, ("source", "pieces"))


def own_scheme(tables, rng):
    """A plug-in, or the options of `coded`."""
    if rng.random() < 0.03:
        tables["content"]["scheme"] = "flooding"
    elif rng.random() < 0.05:
        tables["content"]["options"] = _one_of(rng, ({"spare": 0.5}, {"greet": True}))


def push_rivals(tables, rng):
    if rng.random() < 0.12:
        tables["content"]["scheme"] = _one_of(rng, ("gossipsub", "reed-solomon"))
        tables["content"].pop("options", None)


def stream(tables, rng):
    if rng.random() < 0.25:
        content, topology = tables["content"], _topology(tables)
        content["size"] = int(content["size"] * rng.uniform(0.2, 0.5))
        content |= {"messages": int(rng.integers(2, 6)), "interval": _one_of(rng, (0, 10, 60, 900))}
        if topology.two_way or topology.assigned:
            content["publishers"] = _one_of(rng, ("source", "random", "random"))


def subspace_coding(tables, rng):
    if rng.random() < 0.1 and _recodes(tables):
        tables["content"]["coding"] = "subspace"


def network(tables, rng):
    if rng.random() < 0.4:
        tables["network"] = dict(_one_of(rng, NETWORKS))


def tcp(tables, rng):
    if rng.random() < 0.4 and "network" in tables:
        tables["network"] |= {"model": "tcp", "connections": _one_of(rng, ("cold", "warm"))}


def free_clock(tables, rng):
    if rng.random() < 0.3 and "network" not in tables:
        tables["protocol"]["clock"] = "free"


def window(tables, rng):
    tables["protocol"]["window"] = _one_of(rng, ("auto", "auto", 1, 2))


def inference(tables, rng):
    tables["inference"]["generations"] = _one_of(rng, (1, 1, 2, 4))
    tables["inference"]["method"] = _one_of(rng, ("views",) * 8 + ("gen", "tree"))


def rewiring(tables, rng):
    topology = _topology(tables)
    if rng.random() < 0.3 and (topology.two_way or topology.assigned):
        by_subspaces = ("alg1", "alg2", "alg3", "guided", "starving") * _recodes(tables)
        tables["rewiring"]["policy"] = _one_of(rng, ("random", *by_subspaces))


def signing(tables, rng):
    tables["defence"]["signed"] = rng.random() < 0.35


def checks(tables, rng):
    if rng.random() < 0.1 and _recodes(tables):
        tables["defence"]["check"] = "always"


def information(tables, rng):
    tables["defence"]["information"] = _one_of(rng, (1, 1, 2))


def attackers(tables, rng):
    if rng.random() < 0.65:
        topology = _topology(tables)
        senders = {sender for sender, _ in topology.links}  # the others are trusted receivers
        nodes = [each for each in _peers(tables) if topology.assigned or each in senders]
        tables["attacker"] = [
            {
                "node": str(node),
                "report": _one_of(rng, REPORTS),
                "pollutes": _one_of(rng, ("payload", "vector", "both")),
                "dimensions": _one_of(rng, (1, 1, 2, 3, 12)),
                "start": _one_of(rng, (1, 1, 1, 6, 15)),
            }
            for node in rng.permutation(nodes)[: rng.integers(1, 4)]
        ]


def collusion(tables, rng):
    """The defence is told how many act together, since its promises assume that."""
    if rng.random() < 0.3 and len(tables["attacker"]) > 1:
        for attacker in tables["attacker"]:
            attacker["group"] = "ring"
        tables["defence"]["collusion"] = len(tables["attacker"])


def does(tables, rng):
    for attacker in tables["attacker"]:
        if rng.random() < 0.2:
            for key in ("report", "pollutes", "dimensions"):  # those are of pollution
                del attacker[key]
            attacker["does"] = _one_of(rng, ("withhold", "waste"))


def share(tables, rng):
    if rng.random() < 0.3 and len(tables["attacker"]) == 1:
        del tables["attacker"][0]["node"]
        tables["attacker"][0]["share"] = 0.2


def _fault(kind, keys):
    """Faults that take something away end, since nobody promises the file across a lasting cut."""

    def feature(tables, rng):
        if rng.random() < 0.06:
            tables["fault"].append({"kind": kind, **keys(tables, rng)})

    return feature


def payloads(tables, rng):
    if rng.random() < 0.15 and not any(each.get("undetected") for each in tables["fault"]):
        tables["content"]["size"] *= 8
        tables["content"]["packet_size"] *= 8
        tables["testbed"] = {"payloads": False}


def _one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def _recodes(tables):
    return tables["content"].get("scheme", "coded") == "coded"


def _topology(tables):
    return load_topology(tables["topology"]["graph"], seed=tables["seed"])


def _peers(tables):
    topology = _topology(tables)
    return [name for name in topology.nodes if name != topology.source]


def _spell(rng):
    start = int(rng.integers(2, 20))
    return {"start": start, "end": start + int(rng.integers(3, 25))}


def _at_a_peer(tables, rng):
    return {"node": _one_of(rng, _peers(tables)), **_spell(rng)}


FAULTS = {
    "loss": lambda _, rng: {"rate": 0.15, "burst": _one_of(rng, (1.5, 4))},
    "delay": lambda _, rng: {"slots": _one_of(rng, (1, 3)), "jitter": _one_of(rng, (0, 2))},
    "duplicate": lambda *_: {"rate": 0.3},
    "reorder": lambda *_: {"rate": 0.25},
    "corrupt": lambda _, rng: {"rate": 0.02, "undetected": rng.random() < 0.5},
    "limit": lambda tables, rng: {"rate": 0.5, "node": _one_of(rng, _peers(tables))},
    "partition": lambda tables, rng: {"nodes": _peers(tables)[-4:], **_spell(rng)},
    "crash": _at_a_peer,
    "freeze": _at_a_peer,
    "churn": lambda *_: {"rate": 0.2, "start": 3, "end": 25, "slots": 8},
    "outage": lambda _, rng: {"service": _one_of(rng, ("registrar", "controller")), **_spell(rng)},
    "handover": lambda *_: {},
    "no_effect": lambda tables, rng: {"node": _one_of(rng, _peers(tables))},
}
FEATURES = {
    each.__name__: each
    for each in (
        graph, content, field, scheme, own_scheme, push_rivals, stream, subspace_coding, network,
        tcp, free_clock, window, inference, rewiring, signing, checks, information, attackers,
        collusion, does, share,
    )
}  # fmt: skip
FEATURES |= {kind: _fault(kind, keys) for kind, keys in FAULTS.items()} | {"payloads": payloads}
