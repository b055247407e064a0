"""Uses the peer's compiled modules, as long as they were made from the source that is here now.

`setup.py` has mypyc compile the modules through which every packet goes. They are kept apart from
their source, so that they hide no edit: after one, all modules run from the source again.
"""

import os
import sys
import zlib
from collections.abc import Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from types import ModuleType

MODULES = """
    peer.arrivals peer.buffer peer.clocks peer.collector peer.core peer.counters peer.kept
    peer.links peer.observations peer.packing peer.service peer.waiting
    peer.drivers.base peer.drivers.slots peer.drivers.sockets peer.schemes.paper
    peer.schemes.coded.budget peer.schemes.coded.contact peer.schemes.coded.crowd
    peer.schemes.coded.outflow peer.schemes.coded.schedule peer.schemes.coded.supply
    subspan.protocol.frame_reader subspan.protocol.memory_outlet
    testbed.engine.agenda testbed.engine.progress testbed.engine.tally testbed.engine.turns
    testbed.engine.network.deliveries testbed.engine.network.pacing
""".split()
NOT_IN_USE = (
    "The peer runs from its source, which is slower. To compile it, install Subspan again with a "
    "C compiler, or in a checkout run `make compile`."
)

_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


@cache
def in_use() -> bool:
    """SUBSPAN_COMPILED=no runs them from the source, as a debugger needs."""
    if os.environ.get("SUBSPAN_COMPILED") == "no":
        return False
    extensions = library_name(), *map(extension_name, MODULES)
    return all(os.path.exists(_path(each)) for each in extensions)


def library_name() -> str:
    """The extension with all the code. Its name has a checksum of the source.

    That covers the modules' neighbours too, whose constants and types are compiled in.
    """
    checksum = 0
    for package in sorted({name.rpartition(".")[0] for name in MODULES}):
        folder = os.path.join(_ROOT, *package.split("."))
        for name in sorted(each for each in os.listdir(folder) if each.endswith(".py")):
            with open(os.path.join(folder, name), "rb", buffering=0) as file:
                checksum = zlib.crc32(file.read(), checksum)
    return f"subspan._compiled.all_{checksum:08x}__mypyc"


def extension_name(module: str) -> str:
    """Of the few lines that take one module from the library."""
    return f"subspan._compiled.{module.replace('.', '_')}"


def _path(extension: str) -> str:
    return os.path.join(_ROOT, *extension.split(".")) + EXTENSION_SUFFIXES[0]


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES and in_use():
            return spec_from_file_location(name, _path(extension_name(name)))
        return None


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
