"""One offline HTML file. Every string is escaped unless it is marked as Markup."""

import base64
import hashlib
from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from testbed.reports.charts import to_svg

_LEAST_SCALE = 0.65


class Markup(str):
    """HTML of our own."""


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Section(NamedTuple):
    title: str  # may be empty
    blocks: Sequence[Any]  # paragraphs, Markup, tables and charts
    half: bool = False  # on a wide screen, it shares a row with another


def asset(name: str) -> str:
    return (resources.files("testbed.reports") / "assets" / name).read_text(encoding="utf-8")


def render(title: str, sections: Sequence[Section], script: str = "") -> str:
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
        f"script-src 'sha256-{digest}'"
    )
    body = "".join(map(_section, sections))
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


def _section(section: Section) -> str:
    start = '<section class="half">' if section.half else "<section>"
    heading = f"<h2>{escape(section.title)}</h2>" if section.title else ""
    return f"{start}{heading}{''.join(map(_block, section.blocks))}</section>"


def _block(block: Any) -> str:
    if isinstance(block, Markup):
        return block
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    if isinstance(block, Table):
        head = "".join(f"<th>{escape(name)}</th>" for name in block.header)
        rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in block.rows)
        return f'<div class="scroll" tabindex="0"><table><tr>{head}</tr>{rows}</table></div>'
    return _figure(to_svg(block))


def _figure(svg: str) -> str:
    """On a narrow screen a chart shrinks while its text can be read, and then scrolls."""
    width = float(svg.partition(' width="')[2].partition('"')[0])
    return f'<figure style="--least: {_LEAST_SCALE * width:.0f}px">{svg}</figure>'


def _cell(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)
    return f"<td>{escape(text)}</td>"
