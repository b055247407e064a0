"""Runs scenarios and scores the verdicts against the truth. Each command is a function here.

They are imported on first use, because a worker process lives in this package too and must stay
small.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from controller.cli import controller
    from peer.cli import peer
    from registrar.cli import registrar
    from testbed.cli.compose import compose
    from testbed.cli.fault import clear_fault, set_fault
    from testbed.cli.fetch import fetch
    from testbed.cli.infer import infer
    from testbed.cli.keys import keys
    from testbed.cli.locate import locate
    from testbed.cli.report import report
    from testbed.cli.reproduce import reproduce
    from testbed.cli.run import run
    from testbed.cli.share import share
    from testbed.cli.sweep import sweep
    from testbed.cli.topology import topology
    from testbed.engine.live import Live
    from testbed.results.result import Result

__all__ = [
    "Live",
    "Result",
    "clear_fault",
    "compose",
    "controller",
    "fetch",
    "infer",
    "keys",
    "locate",
    "peer",
    "registrar",
    "report",
    "reproduce",
    "run",
    "set_fault",
    "share",
    "sweep",
    "topology",
]

_HOMES = {
    "Live": "testbed.engine.live",
    "Result": "testbed.results.result",
    "clear_fault": "testbed.cli.fault",
    "set_fault": "testbed.cli.fault",
    **{service: f"{service}.cli" for service in ("peer", "registrar", "controller")},
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'testbed' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, f"testbed.cli.{name}")), name)
