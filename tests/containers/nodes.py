"""A Docker Swarm of several nodes on this machine, which `nodes.sh` makes and takes away."""

import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.containers.project import docker, succeeds
from tests.standalone.support import until

# A node tries to pull an image even if it has it. Under this name it asks only itself.
IMAGE = "localhost/subspan:test"


def why_impossible():
    if os.geteuid():
        return "a Swarm of several nodes needs root"
    for program in "dockerd", "ip", "nsenter", "unshare":
        if not shutil.which(program):
            return f"a Swarm of several nodes needs {program}"
    if not succeeds("unshare", "--pid", "--fork", "--mount-proc", "--net", "true"):
        return "this machine allows no new namespaces"
    return None


class Nodes:
    """Node 1 is the manager."""

    def __init__(self, count):
        self.numbers = range(1, count + 1)
        self.folder = Path(tempfile.mkdtemp(prefix="subspan-nodes-", dir="/tmp"))  # a short path
        self.keeper = subprocess.Popen(
            ["bash", Path(__file__).with_suffix(".sh"), self.folder, str(count)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # so that it outlives a killed test run, and cleans up
        )

    def start(self):
        assert self.keeper.stdout.readline() == "ready\n"
        for node in self.numbers:
            until(lambda node=node: succeeds("docker", self._host(node), "version"), 300)
        # On a busy machine, a node that misses the usual heartbeat would lose its containers.
        self.on(1, "swarm", "init", "--advertise-addr=10.213.0.1", "--dispatcher-heartbeat=5m")
        token = self.on(1, "swarm", "join-token", "--quiet", "worker")
        for node in self.numbers[1:]:
            # A join that times out goes on in the background.
            succeeds("docker", self._host(node), "swarm", "join", f"--token={token}", "10.213.0.1")
        ready = ["Ready"] * len(self.numbers)
        until(lambda: self.on(1, "node", "ls", "--format={{.Status}}").split() == ready, 300)

    def load(self, image):
        def load_on(node):
            self.on(node, "load", "--input", archive)
            self.on(node, "tag", image, IMAGE)

        docker("save", "--output", archive := self.folder / "image.tar", image)
        with ThreadPoolExecutor() as pool:
            list(pool.map(load_on, self.numbers))
        archive.unlink()

    def on(self, node, *arguments, **options):
        return docker(self._host(node), *arguments, **options)

    def cable(self, node, state):
        print(node, state, file=self.keeper.stdin, flush=True)
        assert self.keeper.stdout.readline() == f"{node} {state}\n"

    def deploy(self, file, stack):
        environment = {"SUBSPAN_NODE": self.on(1, "info", "--format={{.Swarm.NodeID}}")}
        deploy = "stack", "deploy", "--resolve-image=never", "--compose-file", file, stack
        self.on(1, *deploy, env=os.environ | environment)

    def containers(self, node, stack):
        """The state of each, by name."""
        label = f"--filter=label=com.docker.stack.namespace={stack}"
        listed = self.on(node, "ps", "--all", label, "--format={{.Names}} {{.Status}}")
        return dict(line.split(maxsplit=1) for line in listed.splitlines())

    def logs(self, node, container):
        command = "docker", self._host(node), "logs", container
        return subprocess.run(command, capture_output=True, text=True, timeout=120).stderr

    def close(self):
        self.keeper.communicate(timeout=300)

    def _host(self, node):
        return f"--host=unix://{self.folder}/{node}.sock"
