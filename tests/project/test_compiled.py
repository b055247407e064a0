"""The compiled peer does what its source does, and never stands in for source that has changed."""

import os
import shutil
import subprocess
import sys

import pytest

from subspan import compiled
from tests.support import ROOT

pytestmark = pytest.mark.skipif(not compiled.in_use(), reason="run `make compile` first")

FROM_SOURCE = {"SUBSPAN_COMPILED": "no"}
WHICH = "import peer.core; print(peer.core.__file__.rpartition('.')[2])"
MIXED = f"""{WHICH}
import sys, msgspec, testbed
from benchmarks.mixed_cases import PLUGINS, scenario
for seed in range(*map(int, sys.argv[1:])):
    result = testbed.run(scenario(seed), plugins=PLUGINS, transport="memory")
    print(msgspec.to_builtins(result) | {{"timing": None}})
"""


def python(*arguments, cwd=ROOT, **variables):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | variables
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("seeds", [(1, 4), (4, 25), (25, 50)], ids=str)
@pytest.mark.sampled(1)
def test_runs_that_mix_every_feature_end_alike(seeds):
    kind, *quick = python("-c", MIXED, *seeds)
    other_kind, *plain = python("-c", MIXED, *seeds, **FROM_SOURCE)
    assert (kind, other_kind) == ("so", "py")
    assert len(quick) == seeds[1] - seeds[0] and quick == plain


@pytest.mark.slow
def test_the_source_passes_the_peer_s_tests_too():
    tests = "tests/peer/test_core.py", "tests/peer/test_coded.py", "tests/testbed/test_sleepers.py"
    tests += ("subspan/protocol/frame_reader.py",)  # compiling drops its doctest
    summary = python("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, **FROM_SOURCE)[-1]
    assert "passed" in summary and "skipped" not in summary


@pytest.mark.parametrize("changed", ["peer/schemes/coded/budget.py", "peer/schemes/base.py"])
def test_an_edit_is_not_hidden(changed, tmp_path):
    for part in "subspan", "peer", "testbed":
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("*.pyc"))
    assert python("-c", WHICH, cwd=tmp_path) == ["so"]
    with (tmp_path / changed).open("a") as file:
        file.write("print('edited')\n")
    assert python("-c", WHICH, cwd=tmp_path) == ["edited", "py"]


def test_the_version_says_when_the_peer_is_not_compiled():
    command = [sys.executable, "-c", "from testbed.cli import main; main()", "--version"]
    said = [
        subprocess.run(command, env=os.environ | variables, capture_output=True, text=True).stderr
        for variables in ({}, FROM_SOURCE)
    ]
    assert said[0] == "" and "make compile" in said[1]


def test_no_coroutine_is_compiled():
    """Those of mypyc pass for generators, and are cancelled in a way that Python has deprecated."""
    sources = [ROOT.joinpath(*name.split(".")).with_suffix(".py") for name in compiled.MODULES]
    assert [path for path in sources if "async def" in path.read_text()] == []
