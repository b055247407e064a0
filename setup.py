"""The C kernel, and the TCP model in C. Everything else is in pyproject.toml."""

from glob import glob

from setuptools import Extension, setup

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
    # A fused multiplication and addition would round otherwise than the model in Python does.
    extra_compile_args=["-O2", "-g1", "-fvisibility=hidden", "-ffp-contract=off"],
    optional=True,
)

setup(ext_modules=[kernel, tcp])
