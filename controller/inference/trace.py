"""All that the nodes told of one generation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from subspan.coding import Field, get_field
from subspan.errors import InputError
from subspan.history import Arrivals, Growth, History, expand, replay


@dataclass
class NodeTrace:
    """One node's packets by port. `since`, `forgot` and `clock` are as in `History`."""

    ports: dict[int, Arrivals]
    since: int = 0
    forgot: tuple[tuple[int, int], ...] = ()
    clock: tuple[tuple[int, int], ...] = ()


@dataclass
class Trace:
    """Coding vectors of `packets` symbols of GF(`field`), on numbered ports, with no senders.

    `missing` nodes did not answer, or restarted, so what they held is not known. `polluted` ports
    carried packets from outside the source's subspace. `source_ports` are those whose first
    packets the source says that it sent, or None if it did not say.
    """

    field: int
    packets: int
    source: str
    histories: dict[str, NodeTrace]
    method: str = "views"
    missing: frozenset[str] = frozenset()
    polluted: frozenset[tuple[str, int]] = frozenset()
    source_ports: frozenset[tuple[str, int]] | None = None

    @classmethod
    def from_histories(
        cls,
        field: int,
        packets: int,
        source: str,
        histories: Mapping[str, History],
        *,
        method: str = "views",
        missing: Iterable[str] = (),
        polluted: Iterable[tuple[str, int]] = (),
        source_ports: Iterable[tuple[str, int]] | None = None,
    ) -> "Trace":
        """A node whose history does not decode counts as missing."""
        symbols, nodes, unknown = get_field(field), {}, set(missing)
        for name in sorted(histories):
            try:
                nodes[name] = _decode(symbols, packets, histories[name])
            except InputError:
                unknown.add(name)
        unknown.update(name for name, node in nodes.items() if node.since)
        marked = frozenset((node, port) for node, port in polluted)
        owned = None if source_ports is None else frozenset(source_ports)
        lost = frozenset(unknown - {source})
        return cls(field, packets, source, nodes, method, lost, marked, owned)

    @cached_property
    def growth(self) -> dict[str, Growth]:
        """How each peer's subspace grew, by name. It is worked out once, on first use."""
        field = get_field(self.field)
        return {
            name: replay(field, self.packets, map(node.ports.__getitem__, sorted(node.ports)))
            for name, node in sorted(self.histories.items())
            if node.ports and name != self.source
        }

    @property
    def attacked(self) -> bool:
        """Whether the controller found pollution."""
        return bool(self.polluted) or any(node.forgot for node in self.histories.values())

    @property
    def disturbed(self) -> bool:
        """Whether some packet may not be a uniform draw from a subspace that the trace shows."""
        return bool(self.missing) or self.attacked


def _decode(field: Field, n: int, history: History) -> NodeTrace:
    if len({each.port for each in history.ports}) < len(history.ports):
        raise InputError("a port is listed twice")
    ports = {each.port: expand(field, n, each) for each in history.ports if each.sent}
    return NodeTrace(ports, history.since, history.forgot, history.clock)
