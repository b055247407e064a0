import gzip
import os

import pytest

from subspan.errors import InputError
from subspan.scenario.reading import load_scenario, parse_settings, to_toml
from subspan.scenario.schema import Scenario
from testbed.scenario.setup import prepare

TEXT = """# Scénario
seed = 7

[topology]
graph = "paper:seven"

[[attacker]]
node = "A"

[[fault]]
kind = "loss"
rate = 0.25
"""


def with_settings(*assignments):
    return load_scenario(None, parse_settings(list(assignments)))


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "  \n\n  ").encode(),
        TEXT.replace("0.25", "0,25").encode(),
        f"My first scenario\n{TEXT}".encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=range(10),
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "saved.toml").write_bytes(saved)
    scenario = load_scenario(tmp_path / "saved.toml")
    assert (scenario.seed, scenario.attacker[0].node, scenario.fault[0].rate) == (7, "A", 0.25)


def test_paths_are_relative_to_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/s.toml").write_text('topology.graph = "net.csv"\ncontent.file = "a/talk.mp4"')
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("in/s.toml")
    assert scenario.topology.graph == str(tmp_path / "in/net.csv")
    assert scenario.content.file == str(tmp_path / "in/a/talk.mp4")
    assert load_scenario("in/s.toml", {"content.file": "b"}).content.file == str(tmp_path / "b")


def test_set_takes_values_without_quotes():
    scenario = with_settings(
        "topology.source=007",
        "topology.receivers=1,2",
        "topology.orient=true",
        "content.size=2 MB",
        "defence.information=2",
        "attacker.node=7",
        "attacker.corrupts=[9]",
        "fault.kind=limit",
        "fault.rate=1/3",
        "fault.1.kind=loss",
        'fault.1.link=["a", "b"]',
    )
    assert (scenario.topology.source, scenario.topology.receivers) == ("007", ["1", "2"])
    assert scenario.topology.orient and scenario.defence.information == 2
    assert (scenario.attacker[0].node, scenario.attacker[0].corrupts) == ("7", ["9"])
    assert (scenario.fault[0].rate, scenario.fault[1].link) == (1 / 3, ("a", "b"))


@pytest.mark.parametrize(
    ("assignments", "complaint"),
    [
        ("content.feild=256", "unknown key 'content.feild'; did you mean 'content.field'"),
        ("packets=8", "did you mean 'content.packets'"),
        ("topolgy.graph=line:3", "did you mean 'topology'"),
        ("seed.x=1", "seed: expected int"),
        ("seed", "table.key=value"),
        ("content.packets=0", "content.packets: expected int >= 1"),
        ("content.field=100", "100"),
        ("content.size=lots", "not a size"),
        ("content.size=1,000", "not a size"),
        ("content.file=nowhere.bin", "cannot read"),
        ("protocol.clock=slot", "did you mean 'slots'"),
        ("rewiring.policy=randon", "did you mean 'random'"),
        ("rewiring.policy=random", "two-way"),
        ("defence.method=subset defence.information=2", "information = 1"),
        ("attacker.node=Z", "'Z'"),
        ("attacker.node=S", "the source"),
        ("attacker.node=R1", "a receiver"),
        ("attacker.node=A attacker.1.node=A", "twice"),
        ("attacker.node=A attacker.corrupts=C", "no link from 'A' to 'C'"),
        ("attacker.node=A attacker.report=blam", "did you mean 'blame'"),
        ("attacker.2.node=A", "no attacker number 1"),
        ("fault.kind=crsh", "did you mean 'crash'"),
        ("fault.kind=crash", "needs `node`"),
        ("fault.kind=crash fault.node=Z", "'Z'"),
        ("fault.kind=loss fault.rate=0.1 fault.link=D,A", "no link from 'D' to 'A'"),
        ("fault.kind=partition fault.nodes=[]", "both of its sides"),
        ("topology.bottleneck=0.1", "clusters"),
        ("format=4", "format 4"),
    ],
)
def test_bad_input_is_named(assignments, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        prepare(with_settings("topology.graph=paper:seven", *assignments.split()))
    assert "\n" not in str(caught.value)


def test_broken_toml_gives_its_line(tmp_path):
    (tmp_path / "s.toml").write_text("seed = 1\n[content\n")
    with pytest.raises(InputError, match=r"s\.toml.*line 2"):
        load_scenario(tmp_path / "s.toml")


def test_a_resolved_scenario_reads_back_as_itself(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT)
    for scenario in (Scenario(), prepare(load_scenario(tmp_path / "s.toml")).scenario):
        (tmp_path / "again.toml").write_text(to_toml(scenario))
        assert load_scenario(tmp_path / "again.toml") == scenario


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        prepare(load_scenario(None, {"content.file": tmp_path / "pipe"}))


def test_a_hub_with_too_many_neighbours_is_refused(tmp_path):
    (tmp_path / "star").write_text("".join(f"0 {leaf}\n" for leaf in range(1, 4098)))
    with pytest.raises(InputError, match="4097 neighbours"):
        prepare(load_scenario(None, {"topology.graph": tmp_path / "star"}))
