"""Graph files. The content tells the format; the extension counts only where the content is mute.

networkx's and pydot's readers refuse or misread many real files (repeated labels, parallel edges,
mixed directions, ports), give no line numbers and have no limits. So these read the syntax.
"""

import re
from collections.abc import Callable
from pathlib import Path

from subspan.network.draft import Draft
from subspan.network.readers.dot import read_dot
from subspan.network.readers.edge_list import read_edge_list
from subspan.network.readers.gml import read_gml
from subspan.network.readers.graphml import read_graphml
from subspan.network.readers.node_link import read_node_link
from subspan.text import read_document

Reader = Callable[[str, Draft], None]

_HEAD = 2**16
_COMMENTS = re.compile(r"(?m)/\*[\s\S]*?\*/|^[ \t]*(?:#|//).*")
_FORMATS: list[tuple[str, Reader]] = [
    (r"\A\s*<(\?xml|!|(\w+:)?(graphml|gexf|network|html|svg)\b)", read_graphml),
    (r"\A\s*(\{\s*[\"}]|\[\s*[\[{\]])", read_node_link),
    (r"(?i)\A\s*(strict\s+)?(di)?graph\b\s*(\"[^\"]*\"|[\w.]+)?\s*\{", read_dot),
    (r"(?i)\A\s*(\w+\s+(\"[^\"]*\"|[\d.]+)\s+){0,20}graph\s*\[", read_gml),
]
_EXTENSIONS: dict[str, Reader] = {
    ".graphml": read_graphml,
    ".xml": read_graphml,
    ".json": read_node_link,
    ".dot": read_dot,
    ".gv": read_dot,
    ".gml": read_gml,
}
_BY_NAME: dict[str, Reader] = {
    "graphml": read_graphml,
    "json": read_node_link,
    "dot": read_dot,
    "gml": read_gml,
    "edges": read_edge_list,
}
_OTHER_FORMATS = {
    r"(?m)^\s*Topology: *\( *\d+ Nodes": "BRITE output",
    r"(?m)^\s*(\?SNDlib|(NODES|LINKS|DEMANDS) *\( *$)": "SNDlib's native format (try sndlib:NAME)",
    r"(?i)\A\s*%%MatrixMarket": "a Matrix Market matrix",
    r"(?im)^\s*\*vertices\b": "a Pajek network",
    r"(?m)^p (edge|sp|max|min|col|tw) \d+ \d+": "a DIMACS graph",
    r"(?i)\A\s*dl\s+n\s*=": "a UCINET DL file",
    r"(?m)^nodedef>": "a GUESS GDF file",
    r"(?m)^-?\d+ +@\S+ .*-> ": "a Rocketfuel router map (.cch)",
    r"(?m)^(link L\d+:|node N\d+:)": "a CAIDA ITDK file",
    r"(?m)^[TM]\t\d.*\n(.*\n)?[DI]\t\d": "a CAIDA Ark list of AS links",
}
_OTHER_EXTENSIONS = {".tgf": "Trivial Graph Format", ".adjlist": "an adjacency list"}


def read_graph(path: Path, draft: Draft, format: str | None = None) -> None:
    text, guessed = read_document(path)
    if guessed:
        draft.notices.append("the file is not UTF-8; its names were read as Windows-1252")
    if format is not None:
        if format not in _BY_NAME:
            raise draft.error(None, f"no format is called {format!r}: try {', '.join(_BY_NAME)}")
        _BY_NAME[format](text, draft)
        return
    suffix = Path(re.sub(r"\.(gz|bz2)$", "", path.name.lower())).suffix
    head = _COMMENTS.sub("", text[:_HEAD])
    reader = next((read for pattern, read in _FORMATS if re.match(pattern, head)), None)
    if reader is None:
        seems = [name for pattern, name in _OTHER_FORMATS.items() if re.search(pattern, head)]
        if other := _OTHER_EXTENSIONS.get(suffix) or next(iter(seems), None):
            raise draft.error(
                None, f"this seems to be {other}; save it as GraphML or a list of edges"
            )
    (reader or _EXTENSIONS.get(suffix, read_edge_list))(text, draft)
