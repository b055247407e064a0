"""The picture on a page: its markup, its data and its script."""

from typing import Any

import msgspec

from testbed.reports.document import Markup, asset
from testbed.reports.layout import Layout, layout_data

_DRAWING = ("text.js", "symbols.js", "placing.js", "labels.js", "picture.js")


def stage(markup: str, data: dict[str, Any], layout: Layout) -> Markup:
    """`markup` names an asset, and `data` has the nodes' `names`."""
    whole = data | {"layout": layout_data(layout, data["names"])}
    encoded = msgspec.json.encode(whole).decode().replace("<", "\\u003c")
    return Markup(f'{asset(markup)}<script id="data" type="application/json">{encoded}</script>')


def script(*own: str) -> str:
    return "\n".join(['"use strict";', *map(asset, (*_DRAWING, *own))])
