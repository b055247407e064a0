"""One offline HTML file. Every string is escaped unless it is marked as Markup."""

import base64
import hashlib
from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from testbed.reports.charts import to_svg


class Markup(str):
    """HTML of our own."""


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Section(NamedTuple):
    title: str
    blocks: Sequence[Any]  # paragraphs, Markup, tables and charts


def asset(name: str) -> str:
    return (resources.files("testbed.reports") / "assets" / name).read_text(encoding="utf-8")


def render(title: str, sections: Sequence[Section], script: str = "") -> str:
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
        f"script-src 'sha256-{digest}'"
    )
    body = "".join(
        f"<section><h2>{escape(section.title)}</h2>{''.join(map(_block, section.blocks))}</section>"
        for section in sections
    )
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{asset('page.css')}</style>"
        f"<main><h1>{escape(title)}</h1>{body}</main><script>{script}</script></html>"
    )


def write_document(path: Path, title: str, sections: Sequence[Section], script: str = "") -> Path:
    path.write_text(render(title, sections, script), encoding="utf-8")
    return path


def _block(block: Any) -> str:
    if isinstance(block, Markup):
        return block
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    if isinstance(block, Table):
        head = "".join(f"<th>{escape(name)}</th>" for name in block.header)
        rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in block.rows)
        return f'<div class="scroll" tabindex="0"><table><tr>{head}</tr>{rows}</table></div>'
    return f"<figure>{to_svg(block)}</figure>"


def _cell(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
    return f"<td>{escape(text)}</td>"
