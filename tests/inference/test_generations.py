"""Our own swarm, read past its first generation."""

import msgspec
import pytest

import testbed
from controller.inference import infer
from tests.inference.swarms import grades
from tests.support import play

REWIRED = {
    "content__size": 6 * 32 * 16,
    "content__packet_size": 16,
    "rewiring__policy": "random",
    "rewiring__probability": 0.02,
}


@pytest.mark.parametrize("transport", ["memory", "http"])
@pytest.mark.slow
def test_links_made_by_rewiring_are_seen(tmp_path, transport):
    first = play("overlay:16", **REWIRED).result
    every = play(
        "overlay:16", transport=transport, out=tmp_path, inference__generations=6, **REWIRED
    ).result
    assert (first.digest, first.delivery.generations) == (every.digest, 6)
    assert first.inference.right < 0.7 * first.inference.links and not every.inference.wrong
    assert every.inference.right > 1.3 * first.inference.right
    assert every.inference.error_bound <= 1e-3
    assert testbed.infer(tmp_path)["edges"] == [list(edge) for edge in every.inference.edges]


@pytest.mark.parametrize(
    "keys",
    [
        {"inference__method": "gen"},
        {"protocol__clock": "free"},
        {"attacker": [{"node": "4", "start": 40, "pollutes": "both"}]},
        {"fault": [{"kind": "loss", "rate": 0.2}, {"kind": "crash", "node": "3", "start": 50}]},
    ],
    ids=str,
)
@pytest.mark.sampled(1)
def test_later_generations_of_a_troubled_swarm_give_no_wrong_link(keys):
    score = play("overlay:16", inference__generations=6, **REWIRED, **keys).result.inference
    assert score.right > 20 and not score.wrong


def test_what_a_peer_keeps_does_not_grow_with_the_file():
    def reported(generations):
        keys = {"content__size": generations * 32 * 16, "content__packet_size": 16}
        return play("line:3", inference__generations=3, **keys).result.inference.reported_bytes["2"]

    assert reported(12) < 1.05 * reported(3) > 1.4 * reported(2)


def test_a_peer_that_observed_fewer_generations_is_missing_from_the_others():
    outcome = play("overlay:16", inference__generations=6, **REWIRED)
    survey = outcome.conclusion.survey
    survey.histories["5"] = msgspec.structs.replace(survey.histories["5"], later=())
    truth = {(v, port): u for v, each in outcome.records.items() for u, port in each.ports.items()}
    assert (survey.trace(0).missing, survey.trace(1).missing) == (set(), {"5"})
    assert not grades(infer(survey.log()), truth)["wrong"]
