"""The file arrives whatever attackers do, and a swarm with none is left alone."""

from pathlib import Path

import pytest

import testbed
from peer.buffer import Buffer
from subspan.coding import get_field
from subspan.errors import InputError
from subspan.protocol.evidence import SignedPacket
from subspan.scenario.network import resolve
from subspan.scenario.reading import load_scenario
from subspan.scenario.schema import Content
from subspan.scenario.standalone import read_alone
from subspan.seeds import generator
from testbed.results.summary import summarise
from tests.support import ROOT, events, play

INPUTS = Path(__file__).with_name("inputs")
SMALL = {"content__packets": 8, "content__packet_size": 64, "content__size": 1024}
SMALL |= {"inference__method": "off"}
CLOCKS = {
    "slots": {},
    "free": {"protocol__clock": "free"},
    "seconds": {"network__latency": "5 ms", "network__bandwidth": "1 Mbit/s"},
}


def run(name, **keys):
    settings = {"inference.method": "off"} | {k.replace("__", "."): v for k, v in keys.items()}
    plugins = [INPUTS / "cheats.py"]
    return testbed.run(INPUTS / name, settings=settings, transport="memory", plugins=plugins)


def test_a_buffer_with_more_errors_than_checks_can_find_starts_again():
    result = run("many-dimensions.toml")
    assert result.delivery.complete == result.delivery.honest == 7
    assert sorted(result.attack.evicted) == ["1", "2", "3", "4"]


def test_a_relay_that_started_again_keeps_all_that_could_explain_what_it_sent(tmp_path):
    """Its 136 check vectors cannot tell 140 errors apart, and a short account would convict it."""
    (tmp_path / "file").write_bytes(bytes(128 * 32))
    manifest = Content(field=2, packets=128, packet_size=32).describe(tmp_path / "file")
    field, rng, buffer = get_field(2), generator(1, "test"), Buffer(manifest)
    for row in field.random(rng, (140, manifest.width)):
        assert buffer.take("A", 1, 1, row.tobytes())
        buffer.keep_signed(SignedPacket(None, "B", 0, 1, 1, row.tobytes(), b""))
    checks = field.random(rng, (136, manifest.width))
    assert buffer.purge(checks[:68], 32) is None and buffer.rank == 140
    assert buffer.purge(checks, 32) == 140 and buffer.rank == 0
    assert len(buffer.polluting(checks)) == 140


def test_peers_behind_one_that_sends_zeros_get_the_file():
    result = run("withholder.toml")
    assert result.delivery.complete == result.delivery.honest == 35
    assert result.attack.avoided == ["2"]


@pytest.mark.parametrize("report", ["future", "ahead"])
def test_a_peer_s_dates_do_not_stretch_the_run_s_clock(report):
    clean = run("future-dates.toml", attacker=[]).delivery
    attacked = run("future-dates.toml", attacker=[{"node": "1", "report": report}]).delivery
    assert attacked.complete == 8 and attacked.slots <= 1.25 * clean.slots


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.parametrize("does", ["withhold", "waste"])
def test_a_peer_whose_only_parent_fails_it_gets_another(does, scheme, clock):
    keys = SMALL | CLOCKS[clock] | {"content__scheme": scheme}
    outcome = play("line:4", attacker={"node": "1", "does": does}, **keys)
    attack = outcome.result.attack
    assert outcome.result.delivery.complete == 2 and outcome.result.ok
    assert attack.avoided == ["1"] and events(outcome, "avoid")[0].nodes == ["1", "2"]
    assert (attack.suspects, attack.evicted, attack.missed, attack.rounds) == ([], [], [], 0)


def test_a_withholder_s_link_carries_nothing_and_stays_and_a_waster_s_is_cut():
    silent = play("line:3", attacker={"node": "1", "does": "withhold"}, **SMALL)
    assert "1" not in silent.records["2"].links and not events(silent, "unlink")
    noisy = play("line:3", attacker={"node": "1", "does": "waste"}, **SMALL)
    link = noisy.records["2"].links["1"]
    assert link.useful == 1 < link.wasted
    assert [event.nodes for event in events(noisy, "unlink")] == [["1", "2"]]


def test_the_summary_names_who_was_avoided_and_calls_it_no_proof_over_http():
    attacker = {"node": "1", "does": "withhold"}
    result = play("line:3", attacker=attacker, transport="http", workers=1, **SMALL).result
    assert result.digest == play("line:3", attacker=attacker, **SMALL).result.digest
    said = dict(summarise(result, {"1": "NL"}))["Avoided"]
    assert "from 1 (NL)" in said and "no proof" in said


@pytest.mark.parametrize("seed", range(3))
def test_a_lone_honest_peer_ends_up_with_the_source(seed):
    attackers = [{"node": str(node), "does": "withhold"} for node in range(1, 7)]
    outcome = play("line:8", attacker=attackers, seed=seed, **SMALL)
    assert outcome.result.delivery.complete == 1 and outcome.records["7"].links.keys() == {"0"}


def test_a_scheme_that_keeps_asking_a_withholder_has_that_link_cut():
    attackers = [{"share": 0.3, "does": "withhold"}, {"share": 0.1, "does": "waste", "start": 12}]
    keys = SMALL | {"content__scheme": "pieces", "content__size": 4096, "content__field": 256}
    result = play("regular:12,4", seed=5, attacker=attackers, protocol__window=1, **keys).result
    assert result.delivery.complete == result.delivery.honest == 7


def test_a_withholder_that_stays_polluted_and_raises_no_alarm_is_avoided():
    attackers = [{"node": "1"}, {"node": "2", "does": "withhold"}]
    result = play("line:4", attacker=attackers, **SMALL).result
    assert result.delivery.complete == 1 and "2" in result.attack.avoided


def test_patience_longer_than_a_heartbeat_still_runs_out():
    keys = SMALL | {"protocol__patience": 40, "protocol__heartbeat": 10}
    assert play("line:3", attacker={"node": "1", "does": "withhold"}, **keys).result.ok


@pytest.mark.parametrize(
    ("graph", "keys"),
    [
        ("line:70", {}),  # its far end has had nothing for two heartbeats
        ("line:3", {"topology__rate": 0.01, "content__size": 128, "content__packets": 2}),
        (
            "line:3",
            {
                "physical": [{"links": [["1", "2"]], "capacity": 0.01}],
                "content__size": 128,
                "content__packets": 2,
            },
        ),
        ("line:6", {"protocol__patience": 1, "content__field": 2}),
        (
            "line:4",
            {
                "defence__check": "always",
                "content__size": 4096,
                "fault": {"kind": "outage", "service": "controller", "start": 3, "end": 200},
            },
        ),
    ],
)
def test_a_peer_that_is_only_far_slow_or_waiting_gets_no_link(graph, keys):
    outcome = play(graph, **SMALL | keys)
    assert outcome.result.ok and not events(outcome, "link") and not outcome.result.attack.avoided


def drawn(*attackers, seed=1, graph="regular:21,4", **settings):
    settings |= {"topology.graph": graph, "seed": seed, "attacker": list(attackers)}
    return resolve(load_scenario(None, settings)).scenario.attacker


def test_a_share_is_drawn_by_the_seed_from_the_peers_that_are_left():
    def nodes(share, seed=1):
        return {each.node for each in drawn({"share": share}, seed=seed)}

    assert [len(nodes(share)) for share in (0, 0.001, 0.1, 0.5, 1)] == [0, 1, 2, 10, 20]
    assert nodes(0.1) < nodes(0.5) != nodes(0.5, seed=2) and "0" not in nodes(1)
    mixed = drawn({"share": 0.45, "does": "waste"}, {"node": "3"}, {"share": 0.5})
    assert len({each.node for each in mixed}) == 20
    assert [each.does for each in mixed].count("waste") == 9


@pytest.mark.parametrize(
    ("attacker", "words"),
    [
        ({}, "either `node` or"),
        ({"node": "1", "share": 0.1}, "cannot have both"),
        ({"share": 0.1, "corrupts": ["2"]}, "need a node"),
        ({"share": 1}, "is 4 peers, and only 3"),  # the end of the line is a receiver
        ({"share": 1.5}, "share"),
        ({"node": "1", "does": "sulk"}, "does"),
    ],
)
def test_a_bad_attacker_is_refused(attacker, words):
    with pytest.raises(InputError, match=words):
        drawn(attacker, graph="line:5")


def test_services_that_run_alone_cannot_draw_a_share():
    with pytest.raises(InputError, match="needs a launcher"):
        read_alone(None, {"attacker": [{"share": 0.1}]})


@pytest.mark.sampled(2)
@pytest.mark.parametrize("seed", range(305, 315))
def test_retries_get_through_a_periodic_outage(seed):
    result = testbed.run(
        INPUTS / "retries-in-step.toml",
        seed=seed,
        settings={"inference.method": "off"},
        transport="memory",
        plugins=ROOT / "examples/plugins/handover.py",
    )
    assert result.delivery.complete == result.delivery.honest
