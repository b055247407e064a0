"""Scenarios and sweeps from before format 3 keep the ideal model."""

import json

import pytest

import testbed
from subspan.errors import InputError
from subspan.scenario.network import resolve
from subspan.scenario.network_table import Network
from subspan.scenario.reading import load_scenario, to_toml
from subspan.scenario.schema import Scenario

SWEPT = {"topology.graph": "line:2", "content.size": 10, "network.latency": "10 ms"}
KEY_IN_FORMAT_2 = "7b2fa51dea0403699e463a38"  # as 62443ef stored it for SWEPT


@pytest.mark.parametrize(
    ("keys", "model", "is_old"),
    [
        ({}, "tcp", False),
        ({"format": 3}, "tcp", False),
        ({"format": 2}, "ideal", True),
        ({"format": 1}, "ideal", True),
        ({"format": 2, "network": {"model": "tcp"}}, "tcp", True),
        ({"network": {"model": "ideal"}}, "ideal", False),
    ],
)
def test_the_format_sets_the_model_and_both_survive_being_stored(tmp_path, keys, model, is_old):
    scenario = load_scenario({"network": {}} | keys)
    assert (scenario.network.model, scenario.format < 3) == (model, is_old)
    (stored := tmp_path / "scenario.toml").write_text(to_toml(scenario))
    assert load_scenario(stored) == load_scenario(scenario) == scenario


def test_a_table_that_is_made_by_a_setting_or_in_python_follows_the_format():
    assert load_scenario({"format": 2}, {"network.loss": 0.1}).network.model == "ideal"
    assert load_scenario(Scenario(format=2, network=Network())).network.model == "ideal"


@pytest.mark.parametrize(
    ("key", "value"),
    [("queue", "0 ms"), ("queue", 100), ("processing", "-1 ms"), ("model", "quic")],
)
def test_a_bad_value_is_refused_by_its_key(key, value):
    with pytest.raises(InputError, match=f"network.{key}"):
        resolve(load_scenario({"network": {key: value}}))


def test_a_sweep_that_was_begun_in_format_2_goes_on_with_the_ideal_model(tmp_path):
    def sweep(out, seeds, **more):
        testbed.sweep(out=tmp_path / out, seeds=seeds, settings=SWEPT | more, jobs=1)
        lines = (tmp_path / out / "runs.jsonl").read_text().splitlines()
        return [(run["point"], run["measures"]["seconds_p99"]) for run in map(json.loads, lines)]

    [(key, seconds)] = sweep("old", 1, format=2)
    assert key == KEY_IN_FORMAT_2
    with pytest.warns(UserWarning, match='begun with network.model = "ideal"'):
        assert sweep("old", 2) == [(key, seconds)] * 2
    [(new_key, with_tcp)] = sweep("new", 1)
    assert new_key != key and with_tcp >= seconds + 0.02
