"""Graph files. The format is recognised first, and then one reader takes the whole file.

networkx's and pydot's readers refuse or misread many real files (repeated labels, parallel edges,
mixed directions, ports), give no line numbers and have no limits. So these read the syntax.
"""

from collections.abc import Callable
from pathlib import Path

from subspan.errors import InputError, suggestion
from subspan.network.draft import Draft
from subspan.network.readers.bounded_yaml import parse_yaml
from subspan.network.readers.brite import read_brite
from subspan.network.readers.containerlab import read_containerlab
from subspan.network.readers.dot import read_dot
from subspan.network.readers.edge_list import read_adjacency, read_counted, read_edges
from subspan.network.readers.gexf import read_gexf
from subspan.network.readers.gml import read_gml
from subspan.network.readers.graphml import read_graphml
from subspan.network.readers.inet import read_inet
from subspan.network.readers.konect import read_konect
from subspan.network.readers.matrix import read_matrix
from subspan.network.readers.node_link import read_node_link
from subspan.network.readers.page import without_fences
from subspan.network.readers.pajek import read_pajek
from subspan.network.readers.places import read_places
from subspan.network.readers.recognise import format_of, kind_of_text, opening_of, shape_of
from subspan.network.readers.repetita import read_repetita
from subspan.network.readers.shadow import read_shadow
from subspan.network.readers.table import Table, cut_table
from subspan.text import read_document

_READERS: dict[str, Callable[[str, Draft], None]] = {
    "graphml": read_graphml,
    "gexf": read_gexf,
    "gml": read_gml,
    "dot": read_dot,
    "json": read_node_link,
    "pajek": read_pajek,
    "shadow": read_shadow,
    "containerlab": read_containerlab,
    "brite": read_brite,
    "repetita": read_repetita,
}
_TABLE_READERS: dict[str, Callable[[Table, Draft], None]] = {
    "edges": read_edges,
    "counted": read_counted,
    "adjacency": read_adjacency,
    "matrix": read_matrix,
    "inet": read_inet,
    "konect": read_konect,
}
FORMATS = (*_TABLE_READERS, *_READERS)
_WITH_COLUMNS = (None, "edges", "matrix", "json")


def read_graph(path: Path, draft: Draft, format: str | None = None) -> None:
    if format is not None and (format := format.strip().lower()) not in FORMATS:
        hint = suggestion(format, FORMATS) or f"; choose from {', '.join(FORMATS)}"
        raise InputError(f"no format of graphs is called {format!r}{hint}")
    text, guessed = read_document(path)
    if guessed:
        draft.notices.append("the file is not UTF-8; its names were read as Windows-1252")
    if opening_of(text) is None:
        text = without_fences(text, draft)
    format = format or format_of(path, text, draft)
    if draft.columns and format not in _WITH_COLUMNS:
        raise draft.error(None, f"the format {format} has no columns to choose: drop --columns")
    if format == "yaml":
        _read_yaml(text, draft)
    elif format in _READERS:
        _READERS[format](text, draft)
    elif (table := cut_table(text, draft)).lines:
        draft.is_table = True
        try:
            _read_table(table, draft, format)
        except InputError as error:
            if format is None and (kind := kind_of_text(text)):
                raise InputError(f"{error}. The file seems to be {kind}, not a graph") from None
            raise


def _read_table(table: Table, draft: Draft, format: str | None) -> None:
    if shape := format or shape_of(table, draft):
        _TABLE_READERS[shape](table, draft)
    else:
        read_edges(table, draft, certain=bool(draft.columns))


def _read_yaml(text: str, draft: Draft) -> None:
    if read_places(data := parse_yaml(text, draft), draft):
        return
    keys = f" with the keys {', '.join(list(data)[:6])[:100]}" if isinstance(data, dict) else ""
    raise draft.error(
        None,
        f"this is YAML{keys}; of YAML, only containerlab's labs, Shadow's settings and tables of "
        "places are read",
    )
