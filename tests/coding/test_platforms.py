"""Machines unlike this one: ARM, an older x86, and one with no compiler."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KERNEL = ROOT / "subspan" / "coding" / "kernel"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=150, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.split()


def paths_that_pass(folder, compiler, *emulator):
    if not (shutil.which(compiler) and shutil.which(emulator[0])):
        pytest.skip(f"needs {compiler} and {emulator[0]}")
    sources = [path for path in KERNEL.glob("*.c") if path.name != "module.c"]
    flags = ["-O1", "-static", "-Wall", f"-I{KERNEL}", "-o", folder / "driver"]
    run(compiler, *flags, Path(__file__).with_name("driver.c"), *sources)
    return run(*emulator, folder / "driver")


@pytest.mark.slow
def test_neon(tmp_path):
    assert paths_that_pass(tmp_path, "aarch64-linux-gnu-gcc", "qemu-aarch64") == [
        "neon",
        "portable",
    ]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 compiler")
@pytest.mark.slow
def test_a_cpu_without_avx2_gets_ssse3(tmp_path):
    assert paths_that_pass(tmp_path, "gcc", "qemu-x86_64", "-cpu", "Nehalem") == [
        "ssse3",
        "portable",
    ]


@pytest.mark.packaging
def test_with_no_compiler_the_build_succeeds_and_runs_on_numpy(tmp_path):
    pytest.importorskip("setuptools")
    for part in "subspan", "peer", "registrar", "controller", "testbed":
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "setup.py", tmp_path)
    options = {"cwd": tmp_path, "env": os.environ | {"CC": "no-such-cc", "SUBSPAN_KERNEL": ""}}
    run(sys.executable, "setup.py", "build_ext", "--inplace", **options)
    code = "import subspan.coding as c; print(c.kernel_name(), c.get_field(256).invert([[2]]))"
    assert run(sys.executable, "-c", code, **options) == ["numpy", "[[142]]"]


def test_galois_is_not_imported_until_it_is_needed():
    code = """
import sys
from subspan.coding import describe, get_field
describe(b"data", field=3**5, packets=2)
for q in 2, 256, 257, 65536:
    get_field(q).invert([[1]])
print("imported:", *{"galois", "networkx", "numba"} & set(sys.modules))
"""
    assert run(sys.executable, "-c", code, cwd=ROOT) == ["imported:"]
