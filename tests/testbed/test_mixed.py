"""A sample of the benchmark that mixes every feature."""

import tomllib

import pytest

from benchmarks import mixed
from benchmarks.mixed_cases import scenario
from controller import survey
from controller.inference import Answer, Inference

# A prime field would spend most of the sample's time on loading galois.
SEEDS = [seed for seed in range(1, 15) if scenario(seed)["content"]["field"] != 251]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(6)
def test_every_promise_is_kept(seed):
    assert mixed.judge(seed).broken == {}


def test_a_feature_changes_no_other_s_draws():
    for seed in range(40):
        whole, part = scenario(seed), scenario(seed, without=["field"])
        del whole["content"]["field"]
        assert whole == part


def test_a_wrong_link_is_a_miss(monkeypatch, capsys):
    def all_from_nowhere(log, *_):
        return Inference("views", [Answer(*port, ["nowhere"]) for port in log.ports()])

    monkeypatch.setattr(survey, "infer", all_from_nowhere)
    monkeypatch.setattr("sys.argv", ["mixed", "1", "3", "--without", "push_rivals"])
    assert mixed.main() == 1
    assert "no link is wrong: 0 of 1 runs MISSED" in capsys.readouterr().out


def test_a_seed_s_scenario_is_printed(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["mixed", "--show", "3"])
    assert mixed.main() == 0
    assert tomllib.loads(capsys.readouterr().out) == scenario(3)


def test_a_liar_that_forges_once_others_hold_everything_is_not_taken_for_them():
    assert mixed.judge(575).broken == {}


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1029, id="a liar is not ruled out by what its parent threw away"),
        pytest.param(1388, id="a date to come is not taken for the slot of arrival"),
        pytest.param(1687, id="a relayed first packet does not make a link the source's"),
        pytest.param(283, id="links that deliver in bursts are idle between them"),
        pytest.param(781, id="a few packets between stalls show no bottleneck"),
        pytest.param(540, id="a starved flooder names what it lacks"),
        pytest.param(1052, id="a starved peer does not wait for a long timeout"),
    ],
)
@pytest.mark.sampled(1)
def test_a_seed_that_once_broke_a_promise(seed):
    assert mixed.judge(seed).broken == {}
