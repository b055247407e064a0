"""Renders charts with vl-convert, which needs no browser and no network."""

from pathlib import Path
from typing import Any

import vl_convert

from subspan.errors import InputError

FORMATS = ("svg", "png", "pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#888888"]

_THEME = {
    "font": "sans-serif",
    # Text is measured in Arial's widths, and a browser's own font may be a seventh wider.
    "padding": {"left": 28, "right": 28, "top": 5, "bottom": 5},
    "range": {"category": PALETTE},
    "view": {"stroke": None},
    "axis": {
        "titlePadding": 8,
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
    },
    "axisQuantitative": {"labelSeparation": 8, "labelFlush": False},
    "legend": {"columnPadding": 24, "labelFontSize": 11, "titleFontWeight": "normal"},
    "header": {"labelFontSize": 12},
}


def to_svg(chart: Any) -> str:
    """For a page, whose style sheet colours the text and axes."""
    return vl_convert.vegalite_to_svg(_spec(chart) | {"background": None}, allowed_base_urls=[])


def save_chart(chart: Any, path: Path) -> None:
    spec, form = _spec(chart), path.suffix.lstrip(".")
    if form == "svg":
        path.write_text(vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]), encoding="utf-8")
    elif form == "png":
        path.write_bytes(vl_convert.vegalite_to_png(spec, scale=3, allowed_base_urls=[]))
    elif form == "pdf":
        path.write_bytes(vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[]))
    else:
        raise InputError(f"charts are saved as {', '.join(FORMATS)}, not {form!r}")


def _spec(chart: Any) -> dict[str, Any]:
    spec: dict[str, Any] = chart.to_dict(validate=False)
    return spec | {"config": _THEME}
