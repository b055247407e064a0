"""The Shadow simulator's network graph: as GML, or wherever its `shadow.yaml` says that it is."""

import re
from pathlib import Path

from subspan.errors import InputError
from subspan.network.draft import Draft
from subspan.network.readers.bounded_yaml import parse_yaml, section
from subspan.network.readers.gml import read_gml
from subspan.text import read_text


def read_shadow(text: str, draft: Draft) -> None:
    if not re.search(r"(?m)(^|[{,]\s*)[\"']?network[\"']?[ \t]*:", text):
        read_gml(text, draft, shadow=True)
        return
    settings = parse_yaml(text, draft)
    if section(settings, "hosts"):
        draft.notices.append("only Shadow's network graph is read, not its hosts")
    graph = section(settings, "network", "graph")
    inline, path = (
        section(graph, "inline"),
        section(graph, "file", "path") or section(graph, "path"),
    )
    if section(graph, "type") == "1_gbit_switch":
        draft.declare("0", {"host_bandwidth_up": "1 Gbit", "host_bandwidth_down": "1 Gbit"})
        draft.edge_with("0", "0", False, {"latency": "1 ms", "packet_loss": 0})
    elif isinstance(inline, str):
        _read_part(inline, "its inline graph", draft)
    elif isinstance(path, str):
        _read_part(read_text(_find(path, draft)), path, draft)
    else:
        raise draft.error(None, "Shadow's network.graph has neither `inline` nor `file.path`")
    draft.measured = str(section(settings, "network", "use_shortest_path")).lower() == "false"


def _read_part(text: str, where: str, draft: Draft) -> None:
    """Errors count the lines of the part, and so they name it."""
    name, draft.name = draft.name, f"{draft.name}, {where}"
    read_gml(text, draft, shadow=True)
    if draft.attributes.problem is not None:
        line, problem = draft.attributes.problem
        draft.attributes.problem = None, f"{where}, line {line}: {problem}"
    draft.name = name


def _find(path: str, draft: Draft) -> Path:
    """Shadow looks in the current folder, which is usually that of its settings."""
    own = Path(path).expanduser() if path.startswith("~/") else Path(path)
    for place in (Path(draft.name).parent / own, own):
        try:
            if place.is_file():
                return place
        except OSError as error:
            raise InputError(f"cannot read {path[:200]}: {error.strerror}") from None
    raise draft.error(None, f"Shadow's graph {path!r} is no file, beside it or in this folder")
