"""The C kernel, the TCP model in C, and the compiled peer. All else is in pyproject.toml."""

import runpy
from glob import glob
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# A fused multiplication and addition would round otherwise than Python does.
AS_PYTHON = "-ffp-contract=off"
# -O2 takes four times as long to build, and a run spends most of its time in Python itself.
PEER_FLAGS = ["-O1", "-g0", "-w", "-fwrapv", "-fno-plt", "-fno-semantic-interposition", AS_PYTHON]

kernel = Extension(
    "subspan.coding._kernel",
    sources=sorted(glob("subspan/coding/kernel/*.c")),
    depends=sorted(glob("subspan/coding/kernel/*.h")),
    extra_compile_args=["-O3", "-g1", "-fvisibility=hidden"],
    # Without a compiler the package still installs, and runs on numpy.
    optional=True,
)

tcp = Extension(
    "testbed.engine.network.tcp._native",
    sources=sorted(glob("testbed/engine/network/tcp/native/*.c")),
    depends=["testbed/engine/network/tcp/native/model.h"],
    extra_compile_args=["-O2", "-g1", "-fvisibility=hidden", AS_PYTHON],
    optional=True,
)

compiled = runpy.run_path(str(Path("subspan/compiled.py").absolute()))
library = Extension(compiled["library_name"](), [], optional=True)
peer = [library] + [
    Extension(compiled["extension_name"](module), [], optional=True)
    for module in compiled["MODULES"]
]


class Build(build_ext):
    """mypyc writes the peer's C only now, since pip runs this file several times."""

    def run(self):
        for root in (self.build_lib, ".") if self.inplace else (self.build_lib,):
            (folder := Path(root, "subspan/_compiled")).mkdir(parents=True, exist_ok=True)
            for old in folder.glob(f"*{EXTENSION_SUFFIXES[0]}"):
                old.unlink()
        try:
            self._write_peer()
        except (ImportError, SystemExit) as error:
            self.warn(f"the peer was not compiled, and will run more slowly: {error!r}")
            self.extensions = [kernel, tcp]
        self.parallel = True
        super().run()

    def _write_peer(self):
        from mypyc.build import mypycify

        # Without the dependencies' types, the code is the same whichever versions are installed.
        flags = "--config-file= --cache-dir=/dev/null --no-site-packages --ignore-missing-imports"
        paths = [module.replace(".", "/") + ".py" for module in compiled["MODULES"]]
        written = mypycify(
            [*flags.split(), "--follow-imports=silent", *paths],
            group_name=library.name.removesuffix("__mypyc"),
            target_dir=str(Path(self.build_temp, "mypyc")),
        )
        by_name = {each.name: each for each in written}
        for ours, name in zip(peer, [library.name, *compiled["MODULES"]], strict=True):
            ours.sources, ours.include_dirs = by_name[name].sources, by_name[name].include_dirs
            ours.extra_compile_args = PEER_FLAGS


setup(ext_modules=[*peer, kernel, tcp], cmdclass={"build_ext": Build})
