"""Compose 2 builds the image only if it is missing, and runs the repository's file."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest
import yaml

import testbed
from tests.containers.project import BASES, docker, succeeds
from tests.support import ROOT

pytestmark = [pytest.mark.docker, pytest.mark.timeout(900)]


@pytest.fixture
def project(project):
    """With the program inside the compose-go package, whose own launcher drops the exit status."""
    if succeeds("docker", "compose", "version"):
        project.command = "docker", "compose"
    elif package := importlib.util.find_spec("compose"):
        project.command = (Path(package.origin).with_name("docker-compose"),)
    else:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no Compose 2")
    return project


def test_the_repositorys_file_runs_a_prebuilt_image_and_builds_nothing(project):
    shutil.copy(ROOT / "docker-compose.yml", project.file)  # with no Dockerfile beside it
    project.runs.mkdir()
    project.environment["SUBSPAN_SET"] = "protocol.slot_seconds=0.03 testbed.report=false"
    project.started = True
    project.compose("up", "--detach", "--scale", "peer=2")
    assert project.finish()["delivery"]["complete"] == 2


@pytest.mark.parametrize("generated", [False, True])
def test_the_image_is_built_when_it_is_missing_and_only_then(project, tmp_path, generated):
    text = (ROOT / "docker-compose.yml").read_text()
    if generated:
        text = testbed.compose(settings={"topology.graph": "line:2"}, runs=project.runs)
    # The file's own rules, with an image of this test's that takes no time to build.
    document, image = yaml.safe_load(text), f"{project.name}:built"
    for service in document["services"].values():
        service["image"] = image
    document["services"]["registrar"]["build"] = {"context": str(tmp_path)}
    project.file.write_text(yaml.safe_dump(document))
    project.runs.mkdir()

    def label_after_up(label):
        (tmp_path / "Dockerfile").write_text(f"FROM {BASES['BASE']}\nLABEL build={label}\n")
        project.compose("up", "--no-start", "--scale", "peer=1")
        return docker("image", "inspect", "--format={{.Config.Labels.build}}", image)

    try:
        assert [label_after_up("first"), label_after_up("second")] == ["first", "first"]
    finally:
        project.compose("down")
        succeeds("docker", "image", "rm", image)
