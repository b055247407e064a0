"""Stacks on a Docker Swarm of three nodes."""

import json
import secrets
import time
from contextlib import suppress
from pathlib import Path
from subprocess import CalledProcessError

import pytest
import yaml

import testbed
from tests.containers.nodes import IMAGE, Nodes, why_impossible
from tests.containers.project import read_result, read_table

pytestmark = [pytest.mark.docker, pytest.mark.timeout(1800)]


def eventually(condition, seconds=600):
    """Each look starts a Docker client, so it looks only once a second."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(CalledProcessError):  # a busy manager may not answer in time
            if found := condition():
                return found
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(1)


@pytest.fixture(scope="module")
def nodes(image):
    if reason := why_impossible():
        pytest.skip(reason)
    made = Nodes(3)
    try:
        made.start()
        made.load(image)
        yield made
    finally:
        for log in made.folder.glob("*.log"):
            print(log.read_text()[-3000:])
        made.close()
    assert not made.folder.exists()
    assert not [*Path("/sys/fs/cgroup").glob(f"*/{made.folder.name}")]


class Stack:
    def __init__(self, nodes, folder):
        self._nodes, self._file = nodes, folder / "stack.yml"
        self.name, self.runs = f"test{secrets.token_hex(3)}", folder / "runs"
        self.runs.mkdir()

    def deploy(self, scenario, image=IMAGE, **options):
        text = testbed.compose(scenario, stack=True, image=image, runs=self.runs, **options)
        self._file.write_text(text)
        self._nodes.deploy(self._file, self.name)

    def on(self, node):
        return self._nodes.containers(node, self.name)

    def observer(self):
        return eventually(lambda: next((name for name in self.on(1) if "observer" in name), None))

    def exit_status(self):
        name = self.observer()
        eventually(lambda: self.on(1).get(name, "").startswith("Exited"))
        return int(self._nodes.on(1, "wait", name))

    def said(self):
        return self._nodes.logs(1, self.observer())

    def wait_for_the_end_on(self, *numbers):
        def statuses():
            return [status for node in numbers for status in self.on(node).values()]

        eventually(lambda: all(status.startswith("Exited") for status in statuses()), 240)
        return [int(status.split()[1].strip("()")) for status in statuses()]


@pytest.fixture
def stack(nodes, tmp_path):
    yield (made := Stack(nodes, tmp_path))
    with suppress(CalledProcessError):
        print(nodes.on(1, "stack", "ps", "--no-trunc", made.name)[:5000])
        for name in made.on(1):
            print(name, nodes.logs(1, name)[-3000:], sep="\n")
    # Swarm may refuse to remove a network whose tasks are still going. It goes with the nodes.
    with suppress(CalledProcessError):
        nodes.on(1, "stack", "rm", made.name)


def test_three_nodes_give_the_digest_of_a_run_in_memory(nodes, stack):
    scenario = {
        "topology": {"graph": "overlay:13"},
        "content": {"size": 16384, "packets": 32},
        "attacker": [{"node": "3"}],
        "testbed": {"deadline": 120, "report": False},
    }
    stack.deploy(scenario, peers_per_container=4, subnet="10.99.0.0/23")
    assert stack.exit_status() == 0
    result, plain = read_result(stack.runs), testbed.run(scenario, transport="memory")
    assert (result["digest"], result["attack"]["suspects"]) == (plain.digest, [["3"]])
    used = {row["container"] for row in read_table(stack.runs, "containers").values()}
    assert all(used & {*stack.on(node)} for node in nodes.numbers)
    assert stack.wait_for_the_end_on(1, 2, 3) == [0] * 7


def test_the_observer_names_the_container_of_a_node_without_the_image(nodes, stack):
    for node in 1, 2:
        nodes.on(node, "tag", IMAGE, f"{IMAGE}-rare")
    stack.deploy({"topology": {"graph": "line:4"}}, image=f"{IMAGE}-rare", patience=60)
    assert stack.exit_status() == 3
    tasks = nodes.on(1, "service", "ps", "--format={{.Node}} {{.Name}}", f"{stack.name}_peer")
    absent = dict(map(str.split, tasks.splitlines()))["node3"].rpartition(".")[2]
    said = [json.loads(line)["message"] for line in stack.said().splitlines()]
    assert any(line.startswith("waiting for") for line in said)
    assert f"1 of 3 peers (number {absent})" in said[-1] and "docker stack ps" in said[-1]
    assert sorted(stack.wait_for_the_end_on(1, 2)) == [0] * 5 + [3]


def test_a_stack_of_300_containers_gets_its_addresses(nodes, stack, tmp_path):
    """Swarm gives a container its address before a node, so none has to start."""
    scenario = {"topology": {"graph": "line:301"}, "content": {"size": 1024}}
    file = yaml.safe_load(testbed.compose(scenario, stack=True, image=IMAGE, runs=stack.runs))
    for service in file["services"].values():
        service["deploy"]["placement"] = {"constraints": ["node.hostname == none"]}
    (tmp_path / "large.yml").write_text(yaml.safe_dump(file))
    nodes.deploy(tmp_path / "large.yml", stack.name)

    def addresses():
        names = [f"{stack.name}_{name}" for name in file["services"]]
        tasks = nodes.on(1, "service", "ps", "--quiet", "--no-trunc", *names).split()
        given = "--format={{range .NetworksAttachments}}{{.Addresses}}{{end}}"
        return set(tasks and nodes.on(1, "inspect", "--type=task", given, *tasks).split())

    eventually(lambda: len(addresses()) == 304, 240)


def test_the_others_finish_when_a_node_is_cut_off(nodes, stack):
    scenario = {
        "topology": {"graph": "overlay:7"},
        "content": {"size": 16384, "packets": 256},
        "protocol": {"clock": "free", "slot_seconds": 0.25},
        "testbed": {"deadline": 45, "report": False},
    }
    stack.deploy(scenario, peers_per_container=2)
    logs = "*/logs/observer.log"
    eventually(lambda: any("the run begins" in log.read_text() for log in stack.runs.glob(logs)))
    nodes.cable(3, "down")
    try:
        status = stack.exit_status()
    finally:
        nodes.cable(3, "up")
    result, there = read_result(stack.runs), stack.on(3)
    placed = read_table(stack.runs, "containers")
    cut_off = sorted(node for node, row in placed.items() if row["container"] in there)
    delivery = result["delivery"]
    assert (status, result["failed"], len(cut_off), delivery["lost"]) == (0, [], 2, cut_off)
    hashes = [row["sha256"] for row in read_table(stack.runs, "nodes").values()]
    assert (delivery["complete"], hashes.count(delivery["sha256"])) == (4, 5)
    assert stack.wait_for_the_end_on(1, 2) == [0] * 6
