"""Where nodes are drawn, and what the page is given to play."""

import networkx as nx
import numpy as np
import pytest

from subspan.protocol.messages import Event
from testbed.engine.timeline import FORMAT, Message, Site, Timeline
from testbed.reports.layout import lay_out, lay_out_inferred, layout_data
from testbed.reports.playback import playback


def timeline_of(graph, positions=None, **rest):
    graph = nx.convert_node_labels_to_integers(graph).to_directed()
    links = [(str(u), str(v), 1.0) for u, v in graph.edges]
    nodes = list(map(str, graph))
    return Timeline(
        FORMAT, "", "0", nodes, {}, positions or {}, [], True, 4, 1, links=links, **rest
    )


def test_the_underlay_s_places_come_before_the_graph_s_own():
    own = {"0": (0, 0), "1": (50, 0), "2": (100, 0)}
    sites = [Site("Oslo", (10.7, 59.9), ["0", "2"]), Site("Rome", (12.5, 41.9), ["1"])]
    layout = lay_out(timeline_of(nx.path_graph(3), own, sites=sites))
    data = layout_data(layout, ["0", "1", "2"])
    oslo, rome, also_oslo = data["places"]
    assert oslo == also_oslo == [0, 0] and 0 < rome[0] < rome[1]
    assert data["sites"] == [("Oslo", [0, 2]), ("Rome", [1])] and data["land"]


@pytest.mark.parametrize("other", [(10.7, 59.9), (10.9, 59.8)])
def test_one_town_gets_no_coasts(other):
    layout = lay_out(timeline_of(nx.path_graph(2), {"0": (10.7, 59.9), "1": other}))
    data = layout_data(layout, ["0", "1"])
    assert (data["kind"], data["land"], data["caption"]) == ("map", [], "")


def test_a_latency_table_s_places_become_groups():
    sites = [Site(name, None, [str(n) for n in range(k, 9, 3)]) for k, name in enumerate("abc")]
    layout = lay_out(timeline_of(nx.cycle_graph(9), sites=sites))
    assert layout.kind == "sites" and len(set(layout.places.values())) == 3
    assert layout.places["1"] == layout.places["7"]


def test_a_large_graph_is_a_disc_only_if_it_has_no_shape():
    assert lay_out(timeline_of(nx.grid_2d_graph(25, 25))).kind == "links"
    graph = nx.random_regular_graph(6, 600, seed=1)
    timeline = timeline_of(graph)
    layout = lay_out(timeline)
    hops = nx.shortest_path_length(nx.Graph((u, v) for u, v, _ in timeline.links), "0")
    outwards = sorted(layout.places, key=lambda name: np.hypot(*layout.places[name]))
    assert layout.kind == "disc" and [hops[name] for name in outwards] == sorted(hops.values())


def test_an_inferred_map_takes_places_from_a_run_but_no_links():
    run = timeline_of(nx.path_graph(3), {"0": (0, 50), "1": (30, 50)})
    places = lay_out_inferred(run.nodes, [("0", "1"), ("0", "2")], "0", run).places
    assert abs(places["2"][0] - places["0"][0]) < abs(places["2"][0] - places["1"][0]) / 5


@pytest.mark.parametrize(
    ("happened", "end"), [([], 90), (["crash"], 17), (["crash", "recover"], 90)]
)
def test_a_message_plays_until_every_peer_that_is_up_has_it(happened, end):
    message = Message("1", 11, 0, 1, {"0": 13, "1": 11, "2": 14}, {"0": 17, "1": 11})
    events = [Event(15, kind, ["2"], {}) for kind in happened]
    timeline = timeline_of(nx.path_graph(3), messages=[message], events=events, slots=90)
    _, play = playback(timeline)["plays"]
    assert (play["from"], play["to"], play["finished"]) == (10, end, [7, 1, 0])
