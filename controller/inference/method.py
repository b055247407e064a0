"""An inference method of the user's own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from controller.inference.answers import Inference, conclude, describe
from controller.inference.odds import Shortlist
from controller.inference.trace import Trace
from subspan.errors import InputError
from subspan.history import runs
from subspan.plugins import registry
from subspan.protocol import settings

OUR_METHODS = ("views", "gen", "tree", "off")
PLUGGED_METHODS: dict[str, "type[Method]"] = registry.METHODS


class Method(registry.Extension, ABC):
    registry = PLUGGED_METHODS
    reserved = (*OUR_METHODS, "arrivals")

    def __init__(self, options: Mapping[str, Any] | None) -> None:
        self.options = self.read_options(options, "inference")

    @abstractmethod
    def senders(self, trace: Trace) -> Mapping[tuple[str, int], Sequence[str]]:
        """For each node and port, who may have sent on it. Exactly one name is a sure answer."""


def check_inference(inference: settings.Inference) -> None:
    registry.check_name("inference.method", inference.method, [*OUR_METHODS, *PLUGGED_METHODS])
    if inference.method in PLUGGED_METHODS and inference.generations > 1:
        raise InputError("a plug-in's method reads one generation: set inference.generations = 1")
    chosen = [PLUGGED_METHODS.get(inference.method)]
    registry.check_options("inference", inference.options, chosen, PLUGGED_METHODS.values())


def by_plugin(trace: Trace, name: str, options: Mapping[str, Any] | None) -> Inference:
    """A plug-in states no bound on its error, so each is 1."""
    senders, answers = PLUGGED_METHODS[name](options).senders(trace), []
    for node, history in sorted(trace.histories.items()):
        for port, arrivals in sorted(history.ports.items()):
            names = list(senders.get((node, port), ()))
            known = describe(node, port, len(arrivals.sent), runs(arrivals.sent))
            answers.append(conclude(known, Shortlist(names, len(names), 1.0), name))
    return Inference(name, answers)
