"""Runs scenarios and scores the verdicts against the truth. Each command is a function here.

They are imported on first use, because a worker process lives in this package too and must stay
small.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.commands.compose import compose
    from testbed.commands.controller import controller
    from testbed.commands.fault import clear_fault, set_fault
    from testbed.commands.fetch import fetch
    from testbed.commands.infer import infer
    from testbed.commands.locate import locate
    from testbed.commands.peer import peer
    from testbed.commands.registrar import registrar
    from testbed.commands.report import report
    from testbed.commands.reproduce import reproduce
    from testbed.commands.run import run
    from testbed.commands.share import share
    from testbed.commands.sweep import sweep
    from testbed.commands.topology import topology
    from testbed.outcome.result import Result
    from testbed.running.live import Live

__all__ = [
    "Live",
    "Result",
    "clear_fault",
    "compose",
    "controller",
    "fetch",
    "infer",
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

_ELSEWHERE = {
    "Live": "running.live",
    "Result": "outcome.result",
    "clear_fault": "commands.fault",
    "set_fault": "commands.fault",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'testbed' has no attribute {name!r}")
    return getattr(import_module(f"testbed.{_ELSEWHERE.get(name, f'commands.{name}')}"), name)
