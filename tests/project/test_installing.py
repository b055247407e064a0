"""The distribution works from another folder, however it was installed."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

import testbed
from tests.support import ROOT

pytestmark = pytest.mark.packaging

SETTINGS = {"topology.graph": "zoo:Abilene", "content.size": 5000, "attacker.node": "1"}


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def obtain(form, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    if form == "git":
        return f"git+{ROOT.as_uri()}"
    source = tmp_path / "source"
    for name in call("git", "ls-files", cwd=ROOT).splitlines():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)
    kind = "--wheel" if form == "wheel" else "--sdist"
    call(
        sys.executable, "-m", "build", kind, "--no-isolation", "--outdir", tmp_path / "dist", source
    )
    return next((tmp_path / "dist").iterdir())


@pytest.mark.parametrize("form", ["wheel", "sdist", "git", "sdist with no compiler"])
def test_an_installed_copy_gives_the_same_run(form, tmp_path):
    compiles, venv = "no compiler" not in form, tmp_path / "venv"
    call(sys.executable, "-m", "venv", "--without-pip", venv)
    # The dependencies are borrowed; a path in a .pth file brings no editable install with it.
    (site,) = venv.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = "-m pip install --no-deps --no-index --no-build-isolation --no-cache-dir -I".split()
    environment = os.environ | ({} if compiles else {"CC": "false"})
    call(venv / "bin/python", *install, obtain(form, tmp_path), env=environment, cwd=tmp_path)

    (elsewhere := tmp_path / "elsewhere").mkdir()
    where = call(venv / "bin/python", "-c", "import peer; print(peer.__file__)", cwd=elsewhere)
    assert where.startswith(str(site))
    core = "import peer.core; print(peer.core.__file__)"
    core = call(venv / "bin/python", "-c", core, cwd=elsewhere, env={})
    assert core.startswith(str(site)) and core.endswith(".so\n") == compiles
    settings = [f"--set={key}={value}" for key, value in SETTINGS.items()]
    result = json.loads(call(venv / "bin/subspan", "run", *settings, "--json", cwd=elsewhere))
    assert result["digest"] == testbed.run(settings=SETTINGS, transport="memory").digest
    assert (result["kernel"] != "numpy") == compiles
    assert any("runs on numpy" in notice for notice in result["notices"]) != compiles
    assert (elsewhere / result["folder"] / "report.html").exists()
    for example in (ROOT / "examples/plugins").glob("*.toml") if form == "wheel" else ():
        plugin = example.with_suffix(".py")
        flags = "--plugin", plugin, "--workers=2", "--set=testbed.report=false", "--json"
        result = json.loads(call(venv / "bin/subspan", "run", example, *flags, cwd=elsewhere))
        assert result["digest"] == testbed.run(example, transport="memory", plugins=plugin).digest
