"""Draws the paper's seven-node network from real runs: python docs/make_pictures.py

The pictures have no background, and every colour can be read on a light page and on a dark one.
"""

import csv
import json
import math
import tempfile
from pathlib import Path

import testbed

PLACES = {
    "S": (30, 130),
    "A": (170, 40),
    "B": (130, 130),
    "C": (170, 220),
    "D": (270, 130),
    "R1": (350, 40),
    "R2": (350, 220),
}
GREY, BLUE, RED, ORANGE, PURPLE, GREEN = (
    "#737d88", "#2f78d0", "#d43d3d", "#b9690e", "#9160d6", "#248a48",
)  # fmt: skip
RADIUS = 16
SLOW = [["A", "D"], ["C", "D"], ["A", "R1"], ["C", "R2"]]
CHOKED = {
    "topology": {"two_way": True},
    "fault": [{"kind": "limit", "link": link, "rate": 0.25} for link in SLOW],
}


def text(x, y, words, colour=GREY, anchor="middle"):
    return f'<text x="{x:.0f}" y="{y:.0f}" fill="{colour}" text-anchor="{anchor}">{words}</text>'


def link(sender, receiver, colour=GREY, *, arrow=True, dashed=False):
    (x1, y1), (x2, y2) = PLACES[sender], PLACES[receiver]
    length = math.hypot(x2 - x1, y2 - y1)
    dx, dy = (x2 - x1) / length, (y2 - y1) / length

    def point(back, aside=0):
        return f"{x2 - dx * back - dy * aside:.0f},{y2 - dy * back + dx * aside:.0f}"

    others = [place for name, place in PLACES.items() if name not in (sender, receiver)]
    if any(math.dist((x1, y1), p) + math.dist(p, (x2, y2)) < length + 2 for p in others):
        path = f"M{x1},{y1} Q{point(length / 2, 70)} {x2},{y2}"  # round the node in its way
    else:
        path = f"M{x1},{y1} L{point(RADIUS + 8 * arrow)}"
    style = f'stroke-width="{1.5 if colour == GREY else 3}"' + ' stroke-dasharray="5 4"' * dashed
    head = f"M{point(RADIUS)} L{point(RADIUS + 11, 5)} L{point(RADIUS + 11, -5)}"
    line = f'<path d="{path}" fill="none" stroke="{colour}" {style}/>'
    return line + f'<path d="{head}" fill="{colour}"/>' * arrow


def nodes(colours, notes=None):
    for name, (x, y) in PLACES.items():
        colour = colours.get(name, GREY)
        yield f'<circle cx="{x}" cy="{y}" r="{RADIUS}" fill="{colour}"/>'
        yield text(x, y + 5, name, "#fff")
        if note := (notes or {}).get(name):
            if name in ("B", "D"):
                yield text(x + RADIUS + 6, y + 5, note, colour, "start")
            else:
                yield text(x, y + (-23 if y < 130 else 34), note, colour)


def svg(parts, legend):
    lines = [text(14, 285 + 20 * i, w, colour, "start") for i, (colour, w) in enumerate(legend)]
    height = 278 + 20 * len(legend)
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="400" height="{height}" '
        f'viewBox="0 0 400 {height}" font-family="sans-serif" font-size="14">'
    )
    return "\n".join([head, *parts, *lines, "</svg>\n"])


def play(scenario):
    """The result, each node's rank in slot 6, and the events."""
    settings = {"content.size": "4 KiB", "testbed.report": False}
    with tempfile.TemporaryDirectory() as out:
        result = testbed.run(
            scenario, topology="paper:seven", settings=settings, transport="memory", out=out
        )
        rows = csv.DictReader(Path(out, "tables/ranks.csv").read_text().splitlines())
        ranks = {row["node"]: row["rank"] for row in rows if int(row["slot"]) <= 6}
        events = Path(out, "events.jsonl").read_text().splitlines()[1:]
    return result, ranks, [json.loads(line) for line in events]


def links(result):
    return [(each["sender"], each["receiver"]) for each in result.links]


def coding(result):
    done = {n["node"]: f"slot {n['completed']}" for n in result.nodes if n["completed"]}
    parts = [*(link(*ends) for ends in links(result)), *nodes({"S": BLUE}, done)]
    legend = [(BLUE, "The source S has 64 packets. A link carries one a slot.")]
    return svg(parts, [*legend, (GREY, "Beside each peer is the slot in which it had the file.")])


def inference(result, ranks):
    inferred = [
        link(*ends, BLUE if ends == ("A", "D") else GREY) for ends in result.inference.edges
    ]
    notes = {name: f"rank {rank}" for name, rank in ranks.items()}
    legend = [
        (GREY, f"The {len(inferred)} inferred links, and each node's rank in slot 6."),
        (BLUE, "S and A both held what this link carried. A held less."),
    ]
    return svg([*inferred, *nodes({"A": BLUE}, notes)], legend)


def attack(all_links):
    result, _, events = play({"attacker": [{"node": "A"}]})
    (finding,) = result.attack.findings
    disputed = {(each.sender, each.receiver) for each in finding.links}
    polluted = next(each["detail"]["polluted"] for each in events if each["kind"] == "verdict")
    colours = dict.fromkeys(polluted, ORANGE) | dict.fromkeys(result.attack.evicted, RED)
    notes = {name: f"from slot {slot}" for name, slot in polluted.items()}
    notes |= dict.fromkeys(result.attack.evicted, "evicted")
    parts = [link(*ends, RED if ends in disputed else GREY) for ends in all_links]
    legend = [
        (RED, "These links carried errors that their sender never got."),
        (ORANGE, "These honest peers were polluted."),
    ]
    return svg([*parts, *nodes(colours, notes)], legend)


def bottleneck(all_links):
    result = play(CHOKED)[0]
    (found,) = result.bottlenecks
    feeding = set(map(tuple, found.links))
    parts = [link(*ends, PURPLE if ends in feeding else GREY, arrow=False) for ends in all_links]
    parts += [link(*ends, GREEN, arrow=False, dashed=True) for ends in found.remedy.links]
    legend = [
        (GREY, f"The source sends {result.flow.source_rate:.1f} packets a slot."),
        (PURPLE, f"This group gets {found.rate:.1f} over the links that feed it."),
        (GREEN, "The remedy suggests the dashed links."),
    ]
    return svg([*parts, *nodes(dict.fromkeys(found.behind, PURPLE))], legend)


def rewiring(all_links):
    events = play(CHOKED | {"rewiring": {"policy": "alg2"}})[2]
    first = next(each for each in events if each["kind"] == "rewire")
    peer, old, new = first["nodes"]
    kept = [link(*ends, arrow=False) for ends in all_links if set(ends) != {peer, old}]
    moved = [link(old, peer, RED, arrow=False, dashed=True), link(new, peer, GREEN, arrow=False)]
    legend = [
        (RED, f"In slot {first['slot']}, {peer} asks to drop its neighbour {old}."),
        (GREEN, f"The registrar links it to {new} instead."),
    ]
    return svg([*kept, *moved, *nodes({peer: BLUE})], legend)


def pictures():
    result, ranks, _ = play({})
    return {
        "seven-coding.svg": coding(result),
        "seven-inference.svg": inference(result, ranks),
        "seven-attack.svg": attack(links(result)),
        "seven-bottleneck.svg": bottleneck(links(result)),
        "seven-rewiring.svg": rewiring(links(result)),
    }


if __name__ == "__main__":
    for name, picture in pictures().items():
        (Path(__file__).parent / "images" / name).write_text(picture)
