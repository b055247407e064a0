"""A compose project with a name of its own, so that tests touch only their own containers."""

import csv
import functools
import json
import os
import secrets
import subprocess

from tests.standalone.support import until

IMAGE = "subspan:test"
BASES = {"BASE": "subspan-base:local", "BUILDER": "subspan-base:builder"}


def run(*command, **options):
    command = list(map(str, command))
    done = subprocess.run(command, capture_output=True, text=True, timeout=800, **options)
    if done.returncode:
        print(done.stderr)
    done.check_returncode()
    return done.stdout.strip()


def docker(*arguments, **options):
    return run("docker", *arguments, **options)


def succeeds(*command):
    try:
        return subprocess.run(command, capture_output=True, timeout=60).returncode == 0
    except OSError:
        return False


@functools.cache
def compose_command():
    known = ("docker", "compose"), ("docker-compose",)
    return next((command for command in known if succeeds(*command, "version")), None)


def read_result(runs):
    (path,) = runs.glob("*/result.json")
    return json.loads(path.read_text())


def read_table(runs, name):
    (path,) = runs.glob(f"*/tables/{name}.csv")
    with path.open(encoding="utf-8-sig") as file:
        return {row["node"]: row for row in csv.DictReader(file)}


class Project:
    def __init__(self, folder):
        self.name = f"subspan-test-{secrets.token_hex(4)}"
        self.file = folder / "docker-compose.yml"
        self.runs = folder / "runs"
        self.environment = {"SUBSPAN_IMAGE": IMAGE}
        self.started = False
        self.command = compose_command()
        self._label = f"label=com.docker.compose.project={self.name}"

    def compose(self, *arguments):
        command = *self.command, "-p", self.name, "-f", self.file, *arguments
        return run(*command, env=os.environ | self.environment)

    def up(self, *arguments):
        self.started = True
        self.compose("up", "--detach", "--no-build", *arguments)

    def containers(self, service=None):
        only = ["--filter", f"label=com.docker.compose.service={service}"] if service else []
        return docker("ps", "-a", "--format={{.Names}}", "--filter", self._label, *only).split()

    def inspect(self, service=None):
        return json.loads(docker("inspect", *self.containers(service)))

    def leftovers(self):
        kinds = ("ps", "-a"), ("network", "ls"), ("volume", "ls")
        return [n for kind in kinds for n in docker(*kind, "-q", "--filter", self._label).split()]

    def log(self):
        return "".join(path.read_text() for path in self.runs.glob("*/logs/observer.log"))

    def wait_for(self, words):
        until(lambda: words in self.log(), seconds=240)

    def finish(self):
        """The result, once the observer has exited."""
        status = docker("wait", *self.containers("observer"))
        result = read_result(self.runs)
        assert (status, result["failed"]) == ("0", [])
        return result

    def container_of(self, node):
        return read_table(self.runs, "containers")[node]["container"]
