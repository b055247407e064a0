"""Whole runs with `[network]`: what they report, and that everything else still works in them."""

import csv

import pytest

import testbed
from subspan.errors import InputError
from tests.support import events, play

EUROPE = {"underlay": "zoo:Geant2012", "upload": "5 Mbit", "bandwidth": "20 Mbit"}
SMALL = {"content__size": 2**15, "content__packets": 16, "content__packet_size": 1024}


@pytest.mark.slow
def test_faults_an_attacker_and_rewiring_give_one_digest_with_any_number_of_workers():
    faults = [
        {"kind": "crash", "node": "5", "start": "30 ms", "end": "60 ms"},
        {"kind": "delay", "node": "2", "slots": "5 ms"},
        {"kind": "outage", "service": "registrar", "start": "10 ms", "end": "20 ms"},
    ]
    keys = SMALL | {"fault": faults, "attacker": {"node": "3"}, "defence__signed": True}
    keys |= {"network": EUROPE | {"loss": 0.01, "jitter": "1 ms"}, "rewiring__policy": "random"}
    keys["rewiring__probability"] = 0.2
    outcome = play("regular:12,3", **keys)
    result = outcome.result
    assert result.ok and result.attack.evicted == ["3"] and result.rewiring.count
    assert [event.slot for event in events(outcome, "crash")] == [30]
    assert result.inference.right > 0 and result.delivery.complete == 10
    for workers in (1, 3):
        again = play("regular:12,3", transport="http", workers=workers, **keys).result
        assert (again.digest, again.network) == (result.digest, result.network)


def test_watching_every_slot_changes_nothing_and_can_inject_a_time():
    scenario = {"network": {"latency": "50 ms", "bandwidth": "1 Mbit"}, "content": {"size": 999}}
    seen = []

    def meddle(live):
        seen.append(live.slot)
        if live.slot == 20:
            live.inject(kind="freeze", node="1", start="0.03 s", end="0.4 s")

    planned = scenario | {"fault": [{"kind": "freeze", "node": "1", "start": 30, "end": 400}]}
    watched = testbed.run(scenario, topology="line:3", transport="memory", on_slot=meddle)
    assert seen == list(range(watched.delivery.slots + 1)) and watched.network.seconds.max > 0.5
    assert watched.digest == testbed.run(planned, topology="line:3", transport="memory").digest


@pytest.mark.parametrize(
    ("graph", "network", "bound"),
    [
        ("line:3", {"bandwidth": "1 Mbit"}, 0.02 + 0.8),
        ("line:3", {"download": "2 Mbit", "upload": "4 Mbit"}, 0.02 + 0.4),
        # Two clusters joined by one link, which no peer's own links show.
        ("clusters:6,6", {"bandwidth": "1 Mbit"}, None),
        (
            "regular:6,3",
            {"upload": "1 Mbit", "hosts": [{"nodes": ["0"], "upload": "3 Mbit"}]},
            0.01 + 5 * 0.8 / 8,
        ),
    ],
)
def test_the_bound_is_that_of_the_tightest_cut_or_of_all_uploads(graph, network, bound):
    keys = {"content__size": 10**5, "network": network | {"latency": "10 ms"}}
    result = play(graph, **keys).result.network
    assert result.bound_seconds == (
        pytest.approx(bound) if bound else pytest.approx(0.85, abs=0.04)
    )
    assert result.bound_seconds <= result.seconds.max and result.bytes_useful < result.bytes_sent


def test_a_cable_under_several_links_bounds_them_all(tmp_path):
    (graph := tmp_path / "cable.csv").write_text("source,target,latency,bandwidth\nW,E,9 ms,1 Mbit")
    hosts = [{"nodes": ["0"], "at": "W"}, {"share": 1, "at": "E"}]
    network = {"underlay": str(graph), "hosts": hosts}
    result = play("regular:4,3", content__size=10**5, network=network).result.network
    assert result.bound_seconds == pytest.approx(0.809) and result.seconds.max > 0.809
    assert (result.busiest[0].ends, result.busiest[0].overlay_links) == (("W", "E"), 3)
    assert 0.9 < result.busiest[0].used <= 1.1


def test_peers_without_the_file_stay_in_the_percentiles(tmp_path):
    cut = {"kind": "partition", "nodes": ["3", "4"]}
    keys = SMALL | {"network": EUROPE, "fault": cut, "testbed__report": True}
    result = play("line:5", out=tmp_path, **keys).result
    with (tmp_path / "tables/nodes.csv").open() as file:
        seconds = [row["seconds"] for row in csv.DictReader(file)]
    assert seconds[2:] == [str(result.network.seconds.p50), "", ""]
    assert (result.network.seconds.p90, result.ok) == (None, False)
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("90% never", "finished over time", "on the underlay"))


@pytest.mark.slow
def test_a_sweep_over_the_schemes_draws_their_curves_in_one_chart(tmp_path):
    settings = {key.replace("__", "."): value for key, value in SMALL.items()}
    schemes = ["coded", "source", "pieces"]
    scenario = {"network": EUROPE, "topology": {"graph": "regular:6,3"}}
    grid = {"content.scheme": schemes}
    rows = testbed.sweep(scenario, out=tmp_path, grid=grid, seeds=2, settings=settings, jobs=1)
    assert [row.runs for row in rows if row.measure == "seconds_p99"] == [2, 2, 2]
    testbed.report(tmp_path, export="svg")
    chart = (tmp_path / "charts/finished.svg").read_text()
    assert chart.count('aria-roledescription="line mark"') == 3 and all(s in chart for s in schemes)


def test_nobody_can_turn_attacker_where_relays_do_not_recode():
    with pytest.raises(InputError, match="pieces"):
        play("line:3", content__scheme="pieces", on_slot=lambda live: live.attack(node="1"))


@pytest.mark.parametrize(("model", "least", "most"), [("tcp", 200, 230), ("ideal", 0, 30)])
def test_an_alarm_takes_a_round_trip_to_reach_the_controller(model, least, most):
    network = {"latency": "100 ms", "model": model}
    outcome = play("line:3", network=network, attacker={"node": "1"}, inference__method="off")
    knew = min(step.slot for step in outcome.timeline.steps if step.polluted)
    assert least <= events(outcome, "alarm")[0].slot - knew <= most


def test_a_run_does_not_stall_while_tcp_backs_off():
    network = {"latency": "5 ms", "upload": "10 Mbit", "loss": 0.4, "model": "tcp"}
    result = play("line:2", network=network, inference__method="off", seed=2).result
    assert result.ok and result.network.seconds.max > 3
