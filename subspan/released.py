"""Modules that were released under other names. Each is only these few lines."""

import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_BREAKING = """
from registrar.rewiring import REGISTRAR_POLICIES as BREAKERS, Complaint
from registrar.rewiring import RegistrarPolicy as Breaker
"""
_MODULES = {
    "peer.attack.story": "from peer.attack.context import Lie, LieContext as Story",
    "peer.testimony": "from peer.evidence import LinkPackets as Carried",
    "registrar.breaking": _BREAKING,
    "registrar.breaking.base": _BREAKING,
    "registrar.breaking.algorithm3": "from registrar.rewiring.algorithm3 import Algorithm3",
    "registrar.breaking.clustering": "from registrar.rewiring.clustering import *",
    "registrar.breaking.guided": "from registrar.rewiring.guided import Guided",
}


class _Aliases(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        exec(_MODULES[module.__name__], vars(module))


def install() -> None:
    if not any(isinstance(finder, _Aliases) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Aliases())
