"""Tells a file's format from its content. The extension counts only where the content is mute."""

import re
from pathlib import Path

from subspan.network.draft import Draft
from subspan.network.numbers import is_count
from subspan.network.readers.edge_list import has_counts
from subspan.network.readers.inet import is_inet
from subspan.network.readers.konect import is_konect
from subspan.network.readers.matrix import is_matrix
from subspan.network.readers.table import Table

_HEAD = 2**16
_COMMENTS = re.compile(r"(?m)^[ \t]*(?:#|//|%(?!%)).*|(?<![\w/.])/\*[\s\S]*?(?:\*/|\Z)")
_OPENINGS = {
    "gexf": r"\A\s*(?=<)[\s\S]{0,4000}?<(\w+:)?gexf\b",
    "graphml": r"\A\s*<(\?xml|!|(\w+:)?(graphml|network|html|svg|Workbook)\b)",
    "json": r"\A\s*(\{\s*[\"}]|\[\s*[\[{\]])",
    "dot": r"(?i)\A\s*+(strict\s+)?(di)?graph\b\s*+(\"[^\"]*\"|[\w.]+)?\s*\{",
    "gml": r"(?i)\A\s*+(\w+\s+(\"[^\"]*\"|[\d.]+)\s+){0,20}graph\s*\[",
    "pajek": r"(?im)^[ \t]*\*vertices\b",
    "brite": r"(?m)^[ \t]*(Topology: *\( *\d+ Nodes|Nodes: *\( *\d+ *\))",
    "repetita": r"(?im)^[ \t]*NODES([ \t]+\d+)?\s+label\s+x\s+y\b",
}
# Searched for in the whole file, as thousands of hosts may come first.
_YAML = {
    "containerlab": ("topology", "nodes"),
    "shadow": ("network", "graph"),
}
_EXTENSIONS = {
    ".graphml": "graphml",
    ".xml": "graphml",
    ".gexf": "gexf",
    ".json": "json",
    ".dot": "dot",
    ".gv": "dot",
    ".gml": "gml",
    ".adjlist": "adjacency",
    ".yaml": "yaml",
    ".yml": "yaml",
}
_OTHER_FORMATS = {
    r"(?m)^[ \t]*(\?SNDlib|(NODES|LINKS|DEMANDS) *\( *$)": (
        "SNDlib's native format (try sndlib:NAME)"
    ),
    r"(?m)^DEMANDS( \d+)?\s+label src dest": "REPETITA's demands, which are no links",
    r"(?i)\A\s*%%MatrixMarket": "a Matrix Market matrix",
    r"(?m)^p (edge|sp|max|min|col|tw) \d+ \d+": "a DIMACS graph",
    r"(?i)\A\s*dl\s+n\s*=": "a UCINET DL file",
    r"(?m)^GRAPH \(#nodes": "GT-ITM's output",
    r"(?m)^nodedef>": "a GUESS GDF file",
    r"(?m)^-?\d+ +@\S+ .*-> ": "a Rocketfuel router map (.cch)",
    r"(?m)^(link L\d+:|node N\d+:)": "a CAIDA ITDK file",
    r"(?m)^[TM]\t\d.*\n(.*\n)?[DI]\t\d": "a CAIDA Ark list of AS links",
    r"(?m)^[ \t]*([\w-]+\[\d+\] *= *[\"']?[\w-]+(/[\w:]+)?[\"']?[ \t]*(#.*)?$|LAB_[A-Z]+=)": (
        "a Kathara or Netkit lab.conf"
    ),
    r"(?m)^[ \t]*(mininet>|[\w.-]+-eth\d+<->|[\w.-]+ +(lo: +)?[\w.-]+-eth\d+:[\w.-]+-eth\d"
    r"|<\w*(Host|Switch|Controller)\w*(\{.*\})? [\w.-]+: )": "Mininet's links, net or dump",
    r"(?m)^(from|import) mininet\b": "a Mininet script",
    r"(?m)\A\s*(graph|flowchart) +(TD|TB|BT|LR|RL);? *$": "a Mermaid diagram",
}
_OTHER_EXTENSIONS = {
    ".tgf": "Trivial Graph Format",
    ".metis": "a METIS graph",
}
_KINDS_OF_TEXT = {
    r"\A#!|(?m:^[ \t]*(def |class |import |from \S+ import |#include|package |function |fn ))": (
        "source code"
    ),
    r"(?m)^\W?(\d{4}-\d\d-\d\d[T ]|[A-Z][a-z]{2} +\d+ )\d\d:\d\d:\d\d\S* ": "a log",
    r"(?m)^(\[[\w. -]+\]$|[\w.-]+ *= *\S)": "a file of settings",
    r"(?m)^[\w-]+:( .*)?\n[ \t]*([\w-]+:|- )": "YAML",
}


def format_of(path: Path, text: str, draft: Draft) -> str | None:
    """None if it can only be a table. A format that is known and not read is refused by name."""
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    head = _COMMENTS.sub("", text[:_HEAD])
    if opening := opening_of(text):
        return opening
    for format, (outer, inner) in _YAML.items():
        found = re.search(rf"(?m)^[\"']?{outer}[\"']?[ \t]*:", text)
        if found and re.compile(rf"[\s{{,][\"']?{inner}[\"']?[ \t]*:").search(text, found.end()):
            return format
    seems = (name for pattern, name in _OTHER_FORMATS.items() if re.search(pattern, head))
    if other := next(seems, None) or _OTHER_EXTENSIONS.get(suffix):
        raise draft.error(None, f"this seems to be {other}; save it as GraphML or a list of edges")
    return _EXTENSIONS.get(suffix)


def opening_of(text: str) -> str | None:
    """The format, if the first lines leave no doubt of it."""
    head = _COMMENTS.sub("", text[:_HEAD])
    return next((format for format, mark in _OPENINGS.items() if re.search(mark, head)), None)


def shape_of(table: Table, draft: Draft) -> str | None:
    """The format of a table that has one of its own. Any other must prove to be a list of edges."""
    if is_konect(table):
        return "konect"
    if draft.columns:
        return "matrix" if len(draft.columns) == 1 else None
    if is_inet(table):
        return "inet"
    if _is_metis(table):
        raise draft.error(None, "this seems to be a METIS graph; save it as a list of edges")
    if is_matrix(table, draft):
        return "matrix"
    return "counted" if has_counts(table) else None


def kind_of_text(text: str) -> str | None:
    """What a file that was refused may be instead."""
    head = text[:4096]
    return next((kind for mark, kind in _KINDS_OF_TEXT.items() if re.search(mark, head)), None)


def _is_metis(table: Table) -> bool:
    """Counts, and then row i has the neighbours of node i, so that each edge stands twice."""
    first = " ".join(table.sample[0]).split()
    if not (2 <= len(first) <= 4 and all(map(is_count, first))):
        return False
    nodes, edges = int(first[0]), int(first[1])
    flags = first[2].zfill(3) if len(first) > 2 else "000"
    rows = len(table.lines) - 1  # a node with no neighbours has a blank line
    if set(flags) - {"0", "1"} or not 0 < rows <= nodes or not edges:
        return False
    weights = int(first[3]) if len(first) > 3 else int(flags[-2])
    skipped, step = int(flags[-3]) + weights, 1 + int(flags[-1])
    lists = [row[skipped::step] for _, row in table.rows(1)]
    if sum(map(len, lists)) != 2 * edges:
        return False
    if any(len(row) != len(first) for _, row in table.rows(1)):
        return True
    pairs = {(str(node), other) for node, row in enumerate(lists, 1) for other in row}
    return all(u != v and (v, u) in pairs for u, v in pairs)
