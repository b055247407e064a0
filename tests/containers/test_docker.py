"""Real containers, from the repository's compose file and from generated ones."""

import ipaddress
import json
import os
import shutil
import urllib.error
import urllib.request

import pytest

import testbed
from tests.containers.project import docker, read_table
from tests.standalone.support import TOKEN, get, until
from tests.support import ROOT

pytestmark = [pytest.mark.docker, pytest.mark.timeout(900)]


def test_twelve_peers_get_the_file_and_nothing_is_left(project):
    shutil.copy(ROOT / "docker-compose.yml", project.file)
    project.runs.mkdir()
    owner = os.getuid() or 1234  # the user who cloned, whom the image does not know
    os.chown(project.runs, owner, -1)
    project.environment |= {"SUBSPAN_SET": "protocol.slot_seconds=0.03", "SUBSPAN_TOKEN": TOKEN}
    project.up("--scale", "peer=12")
    result = project.finish()
    nodes = read_table(project.runs, "nodes")
    assert [row["sha256"] for row in nodes.values()] == [result["delivery"]["sha256"]] * 13
    assert len({project.container_of(node) for node in nodes}) == 13
    written = [path for path in project.runs.rglob("*") if path.is_file()]
    assert "report.html" in [path.name for path in written]
    assert {path.stat().st_uid for path in written} == {owner}
    assert not any(TOKEN.encode() in path.read_bytes() for path in written)
    assert set(docker("wait", *project.containers()).split()) == {"0"}
    assert TOKEN not in project.compose("logs")
    project.compose("down")
    assert project.leftovers() == []


def test_an_attackers_container_is_located(project, image, original):
    scenario = {
        "topology": {"graph": "overlay:6"},
        "content": {"file": original.path, "packets": 16},
        "attacker": [{"node": "3"}],
    }
    project.runs.mkdir()
    project.file.write_text(testbed.compose(scenario, image=image, runs=project.runs))
    project.up()
    result = project.finish()
    assert result["attack"]["suspects"] == [["3"]]
    assert project.container_of("3") in project.containers("peer")
    assert result["digest"] == testbed.run(scenario, transport="memory").digest
    copies = list(project.runs.glob("*/files/*/original"))
    assert [copy.read_bytes() for copy in copies] == [original.data] * 3


def test_a_stream_in_containers_is_the_one_in_memory(project, image):
    content = {"size": "8 kB", "messages": 3, "interval": "20 ms", "publishers": "random"}
    scenario = {"topology": {"graph": "overlay:4"}, "content": content}
    scenario["network"] = {"latency": "5 ms", "upload": "10 Mbit"}
    project.runs.mkdir()
    project.file.write_text(testbed.compose(scenario, image=image, runs=project.runs))
    project.up()
    result = project.finish()
    assert result["ok"] and len(result["network"]["messages"]) == 3
    assert result["digest"] == testbed.run(scenario, transport="memory").digest


def test_the_swarm_outlives_two_kills_and_a_disconnection(project, image):
    # The registrar's calls to the three must time out before it drops them, which takes some 16 s.
    settings = {"topology.graph": "overlay:8", "testbed.deadline": 35}
    settings |= {"protocol.clock": "free", "protocol.slot_seconds": 0.1, "content.packets": 256}
    project.runs.mkdir()
    project.file.write_text(testbed.compose(settings=settings, image=image, runs=project.runs))
    project.up()
    project.wait_for("the run begins")
    network = f"{project.name}_swarm"

    def addresses():
        (attached,) = json.loads(docker("network", "inspect", network))
        by_name = {each["Name"]: each["IPv4Address"] for each in attached["Containers"].values()}
        return {node: by_name.get(project.container_of(node)) for node in "1234567"}

    # The two lowest addresses come free, so the one who returns gets another than it had.
    before = addresses()
    *killed, cut = sorted(before, key=lambda node: ipaddress.ip_interface(before[node]))[:3]
    docker("network", "disconnect", network, project.container_of(cut))
    docker("kill", *map(project.container_of, killed))
    project.wait_for(f"drop {cut}")
    docker("network", "connect", network, project.container_of(cut))
    assert addresses()[cut] != before[cut]

    delivery = project.finish()["delivery"]
    assert (delivery["complete"], delivery["peers"], delivery["ended"]) == (5, 5, "complete")
    assert delivery["lost"] == sorted(killed)
    assert read_table(project.runs, "nodes")[cut]["sha256"] == delivery["sha256"]
    assert f"join {cut}" in project.log()


def test_running_containers_are_confined_and_healthy_and_stop_cleanly(project):
    shutil.copy(ROOT / "docker-compose.yml", project.file)
    project.environment |= {"SUBSPAN_SET": "protocol.slot_seconds=2", "SUBSPAN_TOKEN": TOKEN}
    project.runs.mkdir()
    project.up("--scale", "peer=2")
    project.wait_for("the run begins")
    for each in project.inspect():
        users = docker("top", each["Id"], "-o", "uid,pid").splitlines()[1:]
        assert users and "0" not in [line.split()[0] for line in users]
        bindings = [b for port in each["NetworkSettings"]["Ports"].values() for b in port or ()]
        if "observer" in each["Name"]:
            assert [binding["HostIp"] for binding in bindings] == ["127.0.0.1"]
        else:
            assert not each["Mounts"] and not bindings and TOKEN not in json.dumps(each)
    view = f"http://{project.compose('port', 'observer', '8000')}"
    assert "Subspan, live" in get(view)
    crash = f"{view}/v1/crash", b'{"node": "2"}'
    with pytest.raises(urllib.error.HTTPError, match="401"):
        get(urllib.request.Request(*crash))
    get(urllib.request.Request(*crash, {"Authorization": f"Bearer {TOKEN}"}))
    project.wait_for("crash 2")
    until(lambda: {each["State"]["Health"]["Status"] for each in project.inspect()} == {"healthy"})
    project.compose("stop", "--timeout=20")
    assert [each["State"]["ExitCode"] for each in project.inspect()] == [0] * 6


def test_share_and_fetch_find_each_other_across_a_network(project, image):
    hub, original = f"{project.name}-hub", "/etc/os-release"
    common = "run", "--rm", f"--network={project.name}"
    docker("network", "create", "--internal", project.name)
    try:
        docker(*common, "--detach", f"--name={hub}", image, "share", original, "--advertise", hub)
        until(lambda: "INVITATION" in docker("logs", hub))
        address, invitation = docker("logs", hub).splitlines()
        environment = os.environ | dict([invitation.split("=")])
        told = docker(*common, "-e", "SUBSPAN_INVITATION", image, "fetch", address, env=environment)
        assert told.split()[0] == docker("exec", hub, "sha256sum", original).split()[0]
    finally:
        docker("rm", "--force", hub)
        docker("network", "rm", project.name)


def test_a_compose_file_of_format_1_runs_and_repeats_its_digest(project):
    stored = ROOT / "tests/project/format-1"
    project.runs.mkdir()
    project.file.write_text(
        (stored / "compose.yml").read_text().replace("/RUNS", str(project.runs))
    )
    project.up()
    assert (
        project.finish()["digest"]
        == json.loads((stored / "calm/result.json").read_text())["digest"]
    )


def test_a_plugin_and_signed_links_run_in_containers(project, image):
    example = ROOT / "examples/plugins/on_off.toml"
    options = {"plugins": [example.with_suffix(".py")], "settings": {"defence.signed": True}}
    project.runs.mkdir()
    layout = {"image": image, "runs": project.runs, "peers_per_container": 5}
    project.file.write_text(testbed.compose(example, **layout, **options))
    project.up()
    result = project.finish()
    assert result["digest"] == testbed.run(example, transport="memory", **options).digest
    assert testbed.locate(next(project.runs.iterdir())).suspects == [["4"]]
