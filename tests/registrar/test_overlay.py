import networkx as nx
import pytest

from registrar.assignment import assign
from registrar.mending import mend
from registrar.overlay import Overlay
from registrar.rewiring.clustering import exact_clusters, sketched_clusters
from subspan.coding import Subspace, distance, get_field
from subspan.protocol.events import EventLog
from subspan.protocol.settings import Rewiring
from subspan.seeds import generator
from tests.support import events, play


def joined(waves, seed=1, greedy=False):
    overlay = Overlay(Rewiring(), True, generator(seed, "test"), EventLog())
    for wave in waves:
        assign(overlay, [str(len(overlay.names) + index) for index in range(wave)], greedy=greedy)
    return overlay


def is_sound(overlay):
    degrees = {overlay.degree(name) for name in overlay.names}
    return nx.is_strongly_connected(overlay.graph) and degrees <= {2, 3, 4, 5}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("waves", [[100], [1] * 40, [3, 20, 1, 9]])
def test_its_own_assignment_is_connected_and_within_the_bounds(waves, seed):
    assert is_sound(joined(waves, seed)) and is_sound(joined(waves, seed, greedy=True))


def test_a_swarm_that_joins_at_once_has_the_paper_s_mean_degree():
    assert joined([200]).graph.number_of_edges() / 200 == pytest.approx(3.5, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_rewiring_and_mending_keep_it_so(seed):
    overlay = joined([12, 12], seed, greedy=True)
    links = overlay.graph.number_of_edges()
    for name in overlay.shuffled(overlay.names * 10):
        overlay.rewire(name)
        assert is_sound(overlay)
    assert overlay.rewirings > 20 and overlay.graph.number_of_edges() == links
    for name in overlay.shuffled(overlay.names[1:])[:15]:
        mend(overlay, "0", overlay.remove(name))
        assert is_sound(overlay)


def test_peers_that_arrive_in_waves_form_clusters_by_themselves():
    outcome = play("waves:15,15,20", inference__method="off")
    graph = nx.Graph([link[:2] for link in outcome.timeline.links])
    for event in outcome.timeline.events:
        if event.kind in ("link", "unlink"):
            (graph.add_edge if event.kind == "link" else graph.remove_edge)(*event.nodes)
    assert {event.slot for event in events(outcome, "join")} == {2, 4}
    assert nx.community.modularity(graph, map(set, outcome.timeline.clusters)) > 0.55
    assert outcome.result.delivery.complete == 49


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled(1)
def test_sketches_give_the_exact_clusters_from_far_fewer_comparisons(seed):
    field, rng = get_field(256), generator(seed, "clusters")
    cores = [field.random(rng, (int(rng.integers(8, 25)), 50)) for _ in range(5)]
    spaces = [
        Subspace(field, 50, cores[rng.integers(5)])
        + Subspace(field, 50, field.random(rng, (own, 50)))
        for own in rng.integers(1, 6, size=150)
    ]
    compared = []

    def counted(a, b):
        compared.append((a, b))
        return distance(a, b)

    near = nx.empty_graph(150)
    near.add_edges_from(
        (i, j) for i in near for j in range(i) if distance(spaces[i], spaces[j]) <= 7
    )
    wanted = sorted(map(sorted, nx.connected_components(near)))
    assert sketched_clusters(spaces, 7, counted) == exact_clusters(spaces, 7) == wanted
    assert 5 <= len(wanted) < 150 and len(compared) < 150 * 149 / 2 / 5
