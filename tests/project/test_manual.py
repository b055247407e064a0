"""The manual's commands and examples work, and what it points to exists.

Every `sh` and `python` block is run, a page's blocks in order in one folder. A `console` block
shows something that needs a person, a second terminal or a long time, and is not.
"""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import testbed
from peer.faults import LINK_FAULTS
from testbed.scenario.faults import NODE_FAULTS
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").rglob("*.toml"))
RUN_ELSEWHERE = {"deployment.md"}  # its blocks need servers, which tests/standalone starts


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text())


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.name not in RUN_ELSEWHERE], ids=name
)
def test_a_page_s_commands_work(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks(page):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, code + done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=name)
def test_an_example_runs_and_its_faults_take_effect(example):
    transport = "http" if example.stem in ("kill", "stop") else "memory"
    plugins = [example.with_suffix(".py")] if example.parent.name == "plugins" else []
    fewer = {"topology.graph": "regular:12,8"} if example.stem == "gossip" else {}  # of 1,000
    result = testbed.run(example, settings=fewer, transport=transport, workers=4, plugins=plugins)
    assert result.ok, result.failed
    assert all(effect.applied for effect in result.faults)
    assert not result.attack.missed or example.stem == "shadow"


def test_every_kind_of_fault_has_an_example():
    assert {*LINK_FAULTS, *NODE_FAULTS} <= {example.stem for example in EXAMPLES}


def test_the_scenario_reference_is_up_to_date():
    reference = runpy.run_path(ROOT / "docs/make_scenarios.py")["reference"]()
    assert (ROOT / "docs/scenarios.md").read_text() == reference, "run docs/make_scenarios.py"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    packages = "subspan|peer|registrar|controller|testbed|tests|benchmarks|examples"
    for path, test in re.findall(rf"`((?:{packages})/[\w/.-]+)(?:::(\w+))?`", text):
        assert (ROOT / path).exists(), path
        assert not test or f"def {test}(" in (ROOT / path).read_text(), test
