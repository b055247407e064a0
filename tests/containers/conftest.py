import fcntl
import os
import subprocess

import pytest

from tests.containers.project import BASES, IMAGE, Project, compose_command, docker, succeeds
from tests.standalone.conftest import original, processes  # noqa: F401
from tests.support import ROOT


@pytest.fixture(scope="session")
def image():
    if not succeeds("docker", "info"):
        pytest.skip("there is no Docker engine")
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    if compose_command() is None:
        give_up("neither `docker compose` nor `docker-compose` is installed")
    has_wheels = any((ROOT / "docker" / "wheels").glob("*.whl"))
    if not (has_wheels and succeeds("docker", "image", "inspect", *BASES.values())):
        give_up("the local base image or its wheels are missing: run `make docker-base`")
    arguments = [f"--build-arg={name}={base}" for name, base in BASES.items()]
    with (ROOT / "Dockerfile").open() as lock:  # a second test process then finds it cached
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            docker("build", "--quiet", "--network=none", f"--tag={IMAGE}", *arguments, ROOT)
        except subprocess.CalledProcessError as error:
            pytest.fail(error.stderr[-3000:])
    return IMAGE


@pytest.fixture
def project(image, tmp_path):
    yield (made := Project(tmp_path))
    if made.started:
        print(made.compose("logs", "--no-color", "--tail=40"))
        made.compose("down", "--timeout=1")
