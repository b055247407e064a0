"""A containerlab lab, with links in the brief or the extended form."""

import re
from typing import Any

from subspan.network.draft import Draft
from subspan.network.readers.bounded_yaml import parse_yaml, section

_OUTSIDE = ("host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch", "dummy")


def read_containerlab(text: str, draft: Draft) -> None:
    if re.search(r"(?m)^[ \t]*(\{\{|\{%)-? *(range|if|for|\$)", text):
        raise draft.error(None, "this containerlab lab is a template: give the rendered file")
    topology = section(parse_yaml(text, draft), "topology")
    nodes, links = section(topology, "nodes"), section(topology, "links") or []
    if not (isinstance(nodes, dict) and isinstance(links, list)):
        raise draft.error(
            None, "in a containerlab lab, topology.nodes is a mapping and topology.links a list"
        )
    for name, node in nodes.items():
        draft.declare(name, _own(node))
    outward = 0
    for index, link in enumerate(links):
        if section(link, "endpoint") and not section(link, "endpoints"):
            outward += 1
            continue
        ends = _ends(link, f"topology.links[{index}]", nodes, draft)
        if all(end in nodes for end in ends):
            draft.edge_with(ends[0], ends[1], False, _own(link))
        else:
            outward += 1
    if outward:
        draft.notices.append(f"links left out, as they lead out of the lab: {outward}")


def _ends(link: Any, place: str, nodes: dict[str, Any], draft: Draft) -> list[str]:
    endpoints = section(link, "endpoints")
    if not isinstance(endpoints, list) or len(endpoints) != 2:
        raise draft.error(None, f"containerlab's {place} needs two endpoints")
    ends = [
        end.partition(":")[0].strip() if isinstance(end, str) else section(end, "node")
        for end in endpoints
    ]
    for end in ends:
        if not isinstance(end, str) or (end not in nodes and end not in _OUTSIDE):
            named = repr(end[:40]) if isinstance(end, str) else "something"
            raise draft.error(None, f"containerlab's {place} names {named}, which is no node")
    return ends


def _own(item: Any) -> dict[str, str]:
    """The format has no latencies or bandwidths, but users may keep theirs here."""
    tables = filter(
        lambda table: isinstance(table, dict), (section(item, "labels"), section(item, "vars"))
    )
    return {
        key: value for table in tables for key, value in table.items() if isinstance(value, str)
    }
