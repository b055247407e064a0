import os
import signal

import pytest

from benchmarks.faults import free_clock, storm, weathered
from subspan.errors import InputError
from tests.support import events, play, processes_of

GENERATIONS = {"content__size": 8192, "content__packet_size": 64}


def steps(outcome, node):
    return [step for step in outcome.timeline.steps if step.node == node]


@pytest.mark.parametrize("seed", [1, 2, 22])  # 2: a dead sender had a twin; 22: its parent stalled
@pytest.mark.sampled(1)
def test_loss_churn_and_a_partition_together(seed):
    assert weathered(seed) == (True, True, True)


@pytest.mark.slow
def test_one_seed_with_faults_gives_one_digest_on_both_transports():
    more = [
        {"kind": "delay", "node": "3", "slots": 1, "jitter": 2},
        {"kind": "duplicate", "rate": 0.1},
        {"kind": "reorder", "rate": 0.1},
        {"kind": "corrupt", "rate": 0.05},
        {"kind": "limit", "node": "8", "rate": 0.5},
        {"kind": "freeze", "node": "9", "start": 4, "end": 50},
        {"kind": "outage", "service": "registrar", "start": 45, "end": 52},
    ]
    in_memory, on_http = storm(1, more), storm(1, more, transport="http", workers=3)
    assert in_memory.digest == on_http.digest
    assert in_memory.ok and in_memory.faults == on_http.faults
    assert all(effect.applied for effect in on_http.faults)


def test_a_restarted_peer_keeps_its_finished_generations():
    crash = {"kind": "crash", "node": "1", "start": 50, "end": 55}
    outcome = play("line:3", fault=crash, **GENERATIONS)
    assert [(e.slot, e.nodes) for e in events(outcome, "crash")] == [(50, ["1"])]
    assert outcome.records["1"].links["0"].useful == 4 * 32 + 16  # it lost half of generation 1
    assert outcome.result.delivery.complete == 2


def test_a_frozen_peer_forgets_nothing():
    outcome = play("line:3", fault={"kind": "freeze", "node": "1", "start": 10, "end": 20})
    ranks = {step.slot: step.rank for step in steps(outcome, "1")}
    assert (ranks[9], ranks[20]) == (9, 10) and not ranks.keys() & set(range(10, 20))


def test_the_registrar_drops_a_dead_peer_and_mends_its_neighbours():
    outcome = play("line:5", fault={"kind": "crash", "node": "2", "start": 8})
    assert [event.nodes for event in events(outcome, "drop")] == [["2"]]
    assert [event.nodes[1] for event in events(outcome, "link")] == ["3"]
    delivery = outcome.result.delivery
    assert (delivery.peers, delivery.complete, delivery.down) == (3, 3, ["2"])


def test_churn_takes_its_share_of_the_peers():
    outcome = play("overlay:21", fault={"kind": "churn", "rate": 0.25, "start": 2, "end": 6})
    assert len(events(outcome, "crash")) == len(events(outcome, "recover")) == 5
    assert outcome.result.delivery.complete == 20


def test_peers_keep_sending_while_a_new_registrar_relearns_the_swarm():
    outage = {"kind": "outage", "service": "registrar", "start": 5, "end": 10}
    calm, outcome = play("swarm:20", **GENERATIONS), play("swarm:20", fault=outage, **GENERATIONS)
    assert events(outcome, "relearn")[0].detail == {"members": 20}
    assert outcome.result.digest == calm.result.digest


def test_alarms_outlast_an_outage_of_the_controller():
    outage = {"kind": "outage", "service": "controller", "start": 2, "end": 60}
    outcome = play("paper:seven", fault=outage, attacker={"node": "A"})
    assert events(outcome, "alarm")[0].slot >= 60
    assert outcome.result.attack.evicted == ["A"] and outcome.result.ok


def test_evidence_outlasts_an_outage_of_the_controller():
    outage = {"kind": "outage", "service": "controller", "start": 30}
    outcome = play("paper:seven", fault=outage, attacker={"node": "A"}, **GENERATIONS)
    assert events(outcome, "evict")[0].slot < 30
    assert outcome.result.attack.suspects == [["A"]]


def test_corruption_that_passes_the_checksum_never_becomes_a_file(tmp_path):
    (sent := tmp_path / "data").write_bytes(os.urandom(5000))
    fault = {"kind": "corrupt", "rate": 0.02, "undetected": True, "node": "7"}
    keys = {"content__file": sent, "testbed__copies": "all", "defence__respond": "report"}
    result = play("tree:30", fault=fault | {"rate": 0.3}, out=tmp_path / "run", **keys).result
    copies = list((tmp_path / "run/files").glob("*/*"))
    assert result.delivery.polluted and len(copies) == result.delivery.complete > 0
    assert all(copy.read_bytes() == sent.read_bytes() for copy in copies)


def test_a_permanent_partition_ends_and_says_who_is_cut_off():
    delivery = play("line:4", fault={"kind": "partition", "nodes": ["2", "3"]}).result.delivery
    assert (delivery.ended, delivery.complete, delivery.cut_off) == ("stalled", 1, ["2", "3"])


def test_a_dead_source_fails_the_run():
    result = play("line:4", fault={"kind": "crash", "node": "0", "start": 5}).result
    assert not result.ok and "the source went down" in result.failed[0]


def test_a_fault_that_comes_too_late_is_reported():
    result = play("line:3", fault={"kind": "loss", "rate": 0.5, "start": 900}).result
    assert "fault 0 (loss) never applied" in result.notices[-1]


def test_faults_are_set_and_cleared_from_python():
    def meddle(live):
        if live.slot == 5:
            assert live.inject(kind="loss", rate=1, link=["0", "1"]) == 0
            with pytest.raises(InputError, match="nobody"):
                live.inject(kind="crash", node="nobody")
        if live.slot == 12:
            live.clear(0)

    outcome = play("line:2", on_slot=meddle)
    assert [event.slot for event in outcome.timeline.events] == [6, 13]
    assert outcome.result.faults[0].packets == 7 and outcome.result.delivery.slots == 32 + 7


@pytest.mark.parametrize("kind", ["kill", "stop"])
@pytest.mark.slow
def test_the_rest_finish_when_a_worker_gets_a_real_signal(kind):
    fault = {"kind": kind, "node": "3", "start": 4}
    keys = {"transport": "http", "workers": 4, "testbed__deadline": 3}
    result = play("overlay:8", fault=fault, **keys).result
    assert result.delivery.lost == ["3", "7"] and result.delivery.complete == 5 and result.ok


@pytest.mark.parametrize("victim", ["registrar", "controller", "worker-1"])
@pytest.mark.slow
def test_a_process_killed_from_outside_ends_in_a_verdict(victim):
    children = {}

    def kill(live):
        if live.slot == 6:
            children.update(processes_of(os.getpid()))
            children[victim].send_signal(signal.SIGKILL)

    outcome = play("overlay:12", transport="http", workers=3, on_slot=kill)
    assert [event.detail["process"] for event in events(outcome, "lost")] == [victim]
    assert outcome.result.ok and outcome.result.inference.right > 0
    assert len(children) == 5 and not any(child.is_running() for child in children.values())


@pytest.mark.parametrize("transport", ["memory", "http"])
@pytest.mark.sampled(1)
def test_with_no_common_clock_links_and_attackers_are_still_found(transport):
    calm, attacked = free_clock(1, transport=transport)
    assert calm.ok and calm.inference.right >= 0.95 * calm.inference.links
    (suspects,) = attacked.attack.suspects
    assert attacked.ok and "7" in suspects and len(suspects) <= 2


def test_rewiring_and_faults_work_on_the_free_clock():
    keys = {"protocol__clock": "free", "rewiring__policy": "random", **GENERATIONS}
    faults = [{"kind": "loss", "rate": 0.1}, {"kind": "crash", "node": "5", "start": 9, "end": 20}]
    result = play("clusters:8,8", transport="http", fault=faults, **keys).result
    assert result.ok and result.delivery.complete == 15 and result.rewiring.count > 0


@pytest.mark.parametrize("clock", ["slots", "free"])
def test_services_that_are_still_out_come_back_for_the_verdict(clock):
    faults = [
        {"kind": "outage", "service": name, "start": 3} for name in ("registrar", "controller")
    ]
    result = play("overlay:8", transport="http", protocol__clock=clock, fault=faults).result
    assert result.ok and result.inference.right > 0
