"""A scenario as a file for `docker compose` or `docker stack deploy`. It holds no secret."""

import hashlib
import ipaddress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped, unused-ignore]

from subspan.errors import InputError
from subspan.plugins.loading import Plugin
from subspan.scenario.reading import to_toml
from subspan.scenario.schema import Scenario

WATCH_PORT = 8000

_SERVICES = "registrar", "controller", "source"
_RESERVED_ADDRESSES = 3  # the network's own, its gateway's and its broadcast address
_SWARM_S_OWN_SUBNET = 256


@dataclass(frozen=True)
class Layout:
    containers: int  # for the peers
    runs: Path
    image: str
    stack: bool
    build: Path | None  # a checkout to build the image from
    plugins: list[Plugin]
    subnet: str | None = None
    patience: float | None = None


def render(scenario: Scenario, layout: Layout) -> str:
    services = {role: _service(role, layout) for role in _SERVICES}
    services["peer"] = _service("peer", layout)
    services["peer"].setdefault("deploy", {})["replicas"] = layout.containers
    services["observer"] = _observer(scenario, layout)
    networks: dict[str, Any] = {"swarm": {"internal": True}}
    if subnet := _subnet(scenario, layout):
        networks["swarm"]["ipam"] = {"config": [{"subnet": subnet}]}
    if layout.stack:
        networks["swarm"]["driver"] = "overlay"
        # A run cannot outlive these. With all on one node, losing any other loses only peers.
        for role in *_SERVICES, "observer":
            constraint = "node.id == ${SUBSPAN_NODE:?set it to the id of the node with the folders}"
            services[role]["deploy"]["placement"] = {"constraints": [constraint]}
    else:
        networks["view"] = {}
        if layout.build is not None:
            # With "never", Compose builds the image if it is missing. "build" would always do so.
            services["registrar"] |= {"build": _build(layout.build), "pull_policy": "never"}
            for role in ("controller", "source", "peer"):
                services[role] |= {"depends_on": ["registrar"], "pull_policy": "never"}
            services["observer"]["pull_policy"] = "never"
    version = {"version": "3.8"} if layout.stack else {}
    document = version | {"services": services, "networks": networks}
    text: str = yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True)
    return f"# Written by `subspan compose`.\n{text}"


def _subnet(scenario: Scenario, layout: Layout) -> str | None:
    """None where Docker's own choice is large enough, as that never overlaps another network."""
    containers = layout.containers + len(_SERVICES) + 1
    if layout.subnet is not None:
        try:
            network = ipaddress.IPv4Network(layout.subnet)
        except ValueError as error:
            raise InputError(f"--subnet is IPv4, such as 10.200.0.0/16: {error}") from None
        if network.num_addresses < containers + layout.stack + _RESERVED_ADDRESSES:
            raise InputError(f"the subnet {network} is too small for {containers} containers")
        return str(network)
    # Each node that has a container takes one more address, and there may be as many nodes.
    needed = 2 * containers + _RESERVED_ADDRESSES
    if not layout.stack or needed <= _SWARM_S_OWN_SUBNET:
        return None
    # Swarm takes its own from the start of 10.0.0.0/8. Two stacks that differ seldom meet here.
    bits = (needed - 1).bit_length()
    digest = hashlib.sha256(f"{to_toml(scenario)}{layout.runs.absolute()}".encode()).digest()
    start = ipaddress.IPv4Address("10.128.0.0") + int.from_bytes(digest) % 2**22
    return str(ipaddress.IPv4Network((start, 32 - bits), strict=False))


def _service(role: str, layout: Layout) -> dict[str, Any]:
    service: dict[str, Any] = {
        "image": _literal(layout.image),
        "entrypoint": ["python", "-P", "-m", "testbed.containers"],
        "command": [role],
        "networks": ["swarm"],
        "init": True,
        "cap_drop": ["ALL"],
    }
    if not layout.stack:
        return service | {"security_opt": ["no-new-privileges:true"]}
    # Swarm kills a container that fails its health checks, as one that is only busy may.
    service["healthcheck"] = {"retries": 1000}
    # Containers talk to each other by their own addresses, so no service needs a virtual one.
    return service | {"deploy": {"endpoint_mode": "dnsrr", "restart_policy": {"condition": "none"}}}


def _observer(scenario: Scenario, layout: Layout) -> dict[str, Any]:
    scenario, inputs = _mount_inputs(scenario)
    service = _service("observer", layout) | {
        "user": "0",  # until it has become the owner of /runs
        "init": False,  # an init would stay root
        "cap_add": ["CHOWN", "SETGID", "SETUID"],
        "environment": {
            "SUBSPAN_DROP_ROOT": "1",
            "SUBSPAN_SCENARIO_TOML": _literal(to_toml(scenario)),
        },
        "volumes": [_bind(layout.runs, "/runs"), *inputs],
    }
    for number, plugin in enumerate(layout.plugins):
        inside = plugin.name  # a module of a package must be in the image
        if plugin.source is not None:
            inside = f"/input/plugin-{number}/{plugin.name}.py"
            service["volumes"].append(_bind(Path(plugin.filename), inside) | {"read_only": True})
        service["command"] += ["--plugin", _literal(inside)]
    if layout.patience is not None:
        service["command"] += ["--patience", f"{layout.patience:g}"]
    if layout.stack:  # Swarm would publish a port on every interface, so there is no live view
        service["command"] += ["--peers", str(layout.containers)]
        return service
    service["command"] += ["--watch", f"0.0.0.0:{WATCH_PORT}"]
    service["environment"]["SUBSPAN_TOKEN"] = None
    return service | {
        "networks": ["swarm", "view"],
        "ports": [f"127.0.0.1::{WATCH_PORT}"],
        "depends_on": ["registrar", "controller", "source", "peer"],
    }


def _mount_inputs(scenario: Scenario) -> tuple[Scenario, list[dict[str, Any]]]:
    """The scenario with its files where the observer sees them."""
    files = scenario.files()
    inside = {key: f"/input/{key[1]}/{Path(path).name}" for key, path in files.items()}
    mounts = [_bind(Path(files[key]), inside[key]) | {"read_only": True} for key in files]
    return scenario.with_files(inside), mounts


def _bind(source: Path, target: str) -> dict[str, Any]:
    return {"type": "bind", "source": _literal(str(source.absolute())), "target": _literal(target)}


def _build(checkout: Path) -> dict[str, Any]:
    return {
        "context": _literal(str(checkout)),
        "args": {
            "BASE": "${SUBSPAN_BASE:-python:3.11-slim}",
            "BUILDER": "${SUBSPAN_BASE_BUILDER:-python:3.11}",
        },
    }


def _literal(text: str) -> str:
    """Compose would take a dollar for the start of a variable."""
    return text.replace("$", "$$")


class _Dumper(yaml.SafeDumper):  # type: ignore[misc, unused-ignore]
    def represent_text(self, text: str) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


_Dumper.add_representer(str, _Dumper.represent_text)
