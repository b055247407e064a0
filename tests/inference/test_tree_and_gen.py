"""The paper's two algorithms, and the controller's questions."""

import pytest
from msgspec.structs import replace

from controller.inference import ask_views, infer
from subspan.coding import get_field
from subspan.errors import InputError
from subspan.history import view
from tests.inference.swarms import edge_list, grades, observed
from tests.support import play


def converse(trace, method, meddle=lambda name, answer: answer):
    field, asked = get_field(trace.field), []
    dialogue = ask_views(method, trace.field, trace.packets, trace.source, trace.histories)
    questions = next(dialogue)
    try:
        while True:
            asked.append(questions)
            questions = dialogue.send(
                {
                    name: meddle(name, view(field, trace.packets, trace.histories[name].ports, q))
                    for name, q in questions.items()
                }
            )
    except StopIteration as end:
        return end.value, asked


@pytest.mark.parametrize("seed", range(3))
def test_one_view_of_the_nodes_alone_gives_a_tree(seed):
    trace, truth = observed("tree:30", seed=seed)
    inference, asked = converse(trace, "tree")
    assert grades(inference, truth) == {"right": 29}
    assert len(inference.slots) == 1
    assert not any(query.ports for questions in asked for query in questions.values())


def test_tree_with_unequal_rates(tmp_path):
    graph = edge_list(tmp_path, "S A 3, S B, A C 3, A D 2, C E, D F 2, D G, B H")
    trace, truth = observed(**graph, content__packets=48)
    inference = infer(trace, "tree")
    assert grades(inference, truth) == {"right": 8}
    assert {each.method for each in inference.answers} == {"tree"}


def test_tree_names_the_links_back_from_children_too():
    trace, truth = observed("tree:20", topology__two_way=True)
    inference = infer(trace, "tree")
    assert grades(inference, truth) == {"right": len(truth)}
    assert [each.method for each in inference.answers].count("tree") == 19 < len(truth)


def test_tree_does_not_take_a_fast_sibling_for_the_parent(tmp_path):
    graph = edge_list(tmp_path, "S A, A B 2, A C")
    trace, truth = observed(**graph, topology__allocate=False)
    assert grades(infer(trace, "tree"), truth) == {"right": 3}


def test_the_controller_asks_again_when_there_is_no_steady_state():
    trace, truth = observed("line:20", content__packets=8)
    for method in "tree", "gen":
        inference, asked = converse(trace, method)
        assert grades(inference, truth) == {"right": 19}
        assert len(inference.slots) > 3
        assert max(map(len, asked[1:])) < 10  # empty and full nodes are left in peace


def test_the_questions_end_even_if_links_stay_open():
    trace, truth = observed("line:80", content__packets=3, content__size=16)
    inference = infer(trace, "gen")
    assert len(inference.slots) == 32
    assert "unseen" in {each.doubt for each in inference.ambiguous}
    assert not grades(inference, truth)["wrong"]


def test_gen_decides_a_link_only_from_a_slot_in_which_it_delivered():
    trace, truth = observed("overlay:30", fault=[{"kind": "loss", "rate": 0.4}])
    inference, asked = converse(trace, "gen")
    assert not grades(inference, truth)["wrong"]
    assert grades(inference, truth)["right"] > 0.75 * len(truth)  # such loss makes equal subspaces
    for name, query in (pair for questions in asked for pair in questions.items()):
        ports = trace.histories[name].ports
        assert all(query.slot + 1 in ports[port].sent for port in query.ports)


@pytest.mark.parametrize("method", ["tree", "gen"])
@pytest.mark.parametrize(
    "reply",
    [
        lambda answer: None,
        lambda answer: None if answer.slot else answer,
        lambda answer: replace(answer, subspace=b"\xff" * 9),
        lambda answer: replace(answer, slot=answer.slot + 1),
    ],
)
def test_a_node_with_no_usable_view_stays_a_candidate(method, reply):
    trace, truth = observed("line:5")
    inference, _ = converse(trace, method, lambda name, it: reply(it) if name == "2" else it)
    assert not grades(inference, truth)["wrong"]
    (child,) = (each for each in inference.answers if each.node == "3")
    assert (child.candidates, child.doubt) == (["1", "2"], "missing")
    assert ["0", "1"] in inference.edges


@pytest.mark.parametrize(("method", "graph"), [("tree", "tree:12"), ("gen", "dag:12")])
def test_live_peers_over_http_give_what_their_trace_gives(method, graph):
    outcome = play(graph, transport="http", inference__method=method)
    survey, score = outcome.conclusion.survey, outcome.result.inference
    assert survey.inference == infer(survey.trace())
    assert (score.method, score.right) == (method, score.links)
    assert 0 < max(score.reported_bytes.values()) <= score.estimated_bytes


def test_bad_arguments_are_named():
    trace, _ = observed("line:3")
    with pytest.raises(InputError, match="did you mean 'views'"):
        infer(trace, "view")
    with pytest.raises(InputError, match="max_error"):
        infer(trace, max_error=float("nan"))
    with pytest.raises(InputError, match="'views'"):
        next(ask_views("views", 2, 2, "S", []))
