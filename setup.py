"""The C kernel. Everything else is in pyproject.toml."""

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

setup(ext_modules=[kernel])
