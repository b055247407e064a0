"""Whole swarms with several generations in flight, and what was stored before there were any."""

import shutil
from pathlib import Path

import pytest

import testbed
from benchmarks.window import GRAPHS, over_the_bound
from subspan.errors import InputError
from subspan.scenario.reading import load_scenario, to_toml
from subspan.scenario.schema import Scenario
from tests.support import play

SIX = {"content__size": 6 * 16 * 64 - 200, "content__packets": 16, "content__packet_size": 64}
NETWORK = {"latency": "5 ms", "bandwidth": "1 Mbit"}
MODES = {"slots": {}, "free": {"protocol__clock": "free"}, "timed": {"network": NETWORK}}
TROUBLE = [{"kind": "loss", "rate": 0.2}, {"kind": "crash", "node": "3", "start": 10, "end": 20}]


THIN = pytest.mark.xfail(strict=True, reason="a known limit; see docs/accuracy.md")


@pytest.mark.parametrize(
    ("graph", "seed"),
    [
        ("3-regular", 1),
        ("grid", 2),
        ("small world", 2),
        ("scale-free", 2),
        pytest.param("3-regular", 2, marks=THIN),
    ],
)
@pytest.mark.slow
def test_twenty_generations_come_close_to_the_min_cut_bound(graph, seed):
    assert 1 <= over_the_bound(GRAPHS[graph](seed), seed) <= 1.12


def test_in_slots_the_first_generation_goes_as_in_the_paper():
    one, wide = (play("overlay:12", protocol__window=each, **SIX) for each in (1, 4))
    assert one.conclusion.survey.histories.keys() == wide.conclusion.survey.histories.keys()
    assert one.result.inference.edges == wide.result.inference.edges != []
    first = [[step for step in each.timeline.steps if not step.generation] for each in (one, wide)]
    assert first[0] == first[1] and wide.result.delivery.slots < one.result.delivery.slots


@pytest.mark.parametrize(
    ("settings", "digest"),
    [
        ({}, "776d1ba62c208270"),
        ({"rewiring.policy": "alg2"}, "02413e3092"),
        ({"topology.rate": 0.3}, "26218100f4"),
        ({"topology.graph": "waves:5,5"}, "1036ec2d62"),
    ],
)
def test_format_1_repeats_the_digests_of_the_first_release(settings, digest):
    content = {"size": 2500, "packets": 8, "packet_size": 64}
    options = {"transport": "memory", "settings": {"topology.graph": "overlay:12"} | settings}
    assert testbed.run({"format": 1, "content": content}, **options).digest.startswith(digest)
    assert not testbed.run({"content": content}, **options).digest.startswith(digest)


def test_format_1_has_a_window_of_1_unless_it_asks_for_more(tmp_path):
    def window(source, **settings):
        return load_scenario(source, settings).protocol.window

    (path := tmp_path / "stored.toml").write_text(to_toml(load_scenario({"format": 1})))
    assert window({"format": 1}) == window(Scenario(format=1)) == window(path) == 1
    assert window({"format": 1, "protocol": {"window": 3}}) == 3
    assert window({"format": 1, "network": {}}) == window({"format": 2}) == window(None) == "auto"


@pytest.mark.slow
def test_a_sweep_of_the_first_release_goes_on_with_its_own_window(tmp_path):
    settings = {"topology.graph": "overlay:6", "content.packets": 4, "content.packet_size": 16}

    def sweep(out, seeds, **more):
        grid = {"content.size": [64, 300]}
        testbed.sweep(out=out, grid=grid, seeds=seeds, settings=settings | more, jobs=1)
        lines = (out / "runs.jsonl").read_text().splitlines()
        return [line.partition('"measures"')[0] for line in lines]

    stored = shutil.copytree(Path(__file__).with_name("format-1-sweep"), tmp_path / "stored")
    with pytest.warns(UserWarning, match="window = 1"):
        resumed = sweep(stored, 3)
    assert sorted(resumed) == sorted(sweep(tmp_path / "one", 3, **{"protocol.window": 1}))
    assert len(set(resumed) & set(sweep(tmp_path / "new", 3))) == 3  # those of one generation


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.sampled(3)
def test_every_scheme_delivers_through_faults_and_rewiring_on_signed_links(scheme, mode):
    faults = [*TROUBLE, {"kind": "partition", "nodes": ["4", "5"], "start": 25, "end": 80}]
    keys = {"rewiring__policy": "random", "defence__signed": True, "protocol__window": 3}
    result = play("overlay:7", content__scheme=scheme, fault=faults, **keys, **SIX, **MODES[mode])
    assert result.result.ok and result.result.delivery.complete == 6
    assert result.result.rewiring.count


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "defence", [{}, {"signed": True}, {"check": "always"}], ids=["plain", "signed", "checked"]
)
@pytest.mark.sampled(3)
def test_an_attacker_that_starts_with_several_generations_open_is_found(defence, mode):
    attacker = {"node": "4", "start": 25}
    result = play("regular:10,4", attacker=attacker, defence=defence, **SIX, **MODES[mode]).result
    assert result.ok and any("4" in suspects for suspects in result.attack.suspects)


@pytest.mark.parametrize("policy", ["alg1", "alg2", "alg3"])
def test_policies_still_see_a_bottleneck_on_timed_links(policy):
    keys = {"rewiring__policy": policy, "rewiring__useless_packets": 2, "network": NETWORK}
    result = play("clusters:6,6", **keys, **SIX).result
    assert result.ok and result.rewiring.count


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"defence__check": "always"}, "defence.check"),
        ({"defence__audit": 3}, "defence.audit"),
        ({"rewiring__policy": "alg2"}, "alg2"),
        ({"content__coding": "subspace"}, "content.coding"),
    ],
)
def test_what_needs_recoding_is_refused_without_it(keys, named):
    with pytest.raises(InputError, match=f"{named}.*needs peers that recode"):
        play("overlay:5", content__scheme="pieces", **keys)


@pytest.mark.parametrize("field", [2, 7, 256])
@pytest.mark.parametrize("scheme", ["source", "pieces"])
def test_a_rival_works_in_any_field_and_says_what_does_not_apply(scheme, field):
    result = play("overlay:5", content__scheme=scheme, content__field=field, **SIX).result
    assert result.ok and result.inference.method == "off"
    assert any("do not apply" in notice for notice in result.notices)
