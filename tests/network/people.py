"""Random tables as people write them, each with the graph that it stands for."""

import json
import random
import string
from typing import NamedTuple

CITIES = "Oslo Rome Lima Perth Graz Kyiv Pune Cork Doha Riga Nice Baku Zürich".split()
FAMILIES = (
    CITIES,
    [*CITIES[:4], "New York", "San Jose", "São Paulo", "Cape Town", "Hong Kong"],
    list(string.ascii_lowercase),
    list("SABCDEFGHIJ"),
    [f"h{n}" for n in range(1, 13)],
    [f"us-east-{n}" for n in range(1, 13)],
    [f"10.0.0.{n}" for n in range(1, 13)],
    [str(n) for n in range(12)],
    [str(n) for n in range(1, 13)],
)
ENDS = [
    *[("source", "target")] * 3,
    ("from", "to"),
    ("src", "dst"),
    ("Source", "Destination"),
    ("FromNodeId", "ToNodeId"),
    ("node1", "node2"),
    ("u", "v"),
]
# A column's name, how its cells are written, and what they are multiplied by.
LATENCIES = [
    ("latency", "{} ms", 1),
    ("latency", "{}ms", 1),
    ("delay", "{} us", 1000),
    ("latency_ms", "{}", 1),
    ("Delay (ms)", "{}", 1),
    ("rtt_ms", "{}", 2),
    ("Round trip latency (ms)", "{}", 2),
    ("avg_rtt_us", "{}", 2000),
]
BANDWIDTHS = [("bandwidth", "{} Mbit"), ("bandwidth", "{}Mbps"), ("bw_mbps", "{}")]
CORNERS = [
    ("", 1, False),
    ("ms", 1, False),
    ("From/To", 1, False),
    ("Source", 1, False),
    ("RTT (ms)", 2, False),
    ("Latency (us)", 1000, False),
    ("to \\ from", 1, True),
]
SEPARATORS = [",", ",", ",", ";", "\t", " ", ", ", "|", "markdown"]


class Written(NamedTuple):
    text: str
    latency: dict  # seconds or None, for each link
    bandwidth: dict
    is_clear: bool  # so it must be read; any other table may be refused as unclear


def table(seed):
    rng = random.Random(seed)
    names = rng.choice(FAMILIES)[: rng.choice([2, 3, 3, 3, 4, 4, 4, 5, 5, 6, 9])]
    separator = rng.choice(SEPARATORS)
    if separator == " " and any(" " in name for name in names):
        separator = "\t"
    return (edge_list if rng.random() < 0.6 else matrix)(rng, names, separator)


def edge_list(rng, names, separator):
    pairs = [(names[rng.randrange(index)], name) for index, name in enumerate(names) if index]
    pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.choice([0, 0, 1, len(names)]))]
    pairs = list({frozenset(pair): pair for pair in pairs}.values())
    if rng.random() < 0.3:
        rng.shuffle(pairs)
    few = rng.random() < 0.5  # so that values repeat down a column
    ms = [rng.choice([1, 2, 5]) if few else rng.randint(2, 600) / 2 for _ in pairs]
    mbit = [rng.choice([12] if few else [10, 100, 155, 1000]) for _ in pairs]
    ends, has_header = rng.choice(ENDS), rng.random() < 0.85
    columns = [[name, *(pair[side] for pair in pairs)] for side, name in enumerate(ends)]
    is_timed, is_limited = rng.random() < 0.8, rng.random() < 0.6
    if is_timed:
        name, form, factor = rng.choice(
            [c for c in LATENCIES if separator != " " or " l" not in c[0]]
        )
        columns.append([name, *(form.format(f"{each * factor:.10g}") for each in ms)])
    if is_limited:
        name, form = rng.choice(BANDWIDTHS)
        columns.append([name, *map(form.format, mbit)])
    for name, cells in (("loss", ["0", "1%", "0.001"]), ("weight", "0123"), ("kind", ["fibre"])):
        if rng.random() < 0.15:
            columns.append([name, *(rng.choice(cells) for _ in pairs)])
    is_named = has_header and ends not in ENDS[-2:]
    if is_named and rng.random() < 0.4:
        rng.shuffle(columns)
    rows = list(zip(*columns, strict=True))[not has_header :]
    links = [(link, index) for index, pair in enumerate(pairs) for link in (pair, pair[::-1])]
    return Written(
        published(rng, rows, separator, has_header),
        {link: ms[index] / 1000 if is_timed and has_header else None for link, index in links},
        {link: mbit[index] * 1e6 for link, index in links if is_limited and has_header},
        is_named,
    )


def matrix(rng, names, separator):
    corner, factor, is_turned = rng.choice(CORNERS)
    layout = rng.choice(["both", "both", "both", "top", "left", "bare", "json"])
    if names[0].isdigit() or len(names) < 3:
        layout, names = ("both", CITIES[: len(names)])
    if layout != "both":
        corner, factor, is_turned = "", 1, False
        names = [str(index) for index in range(len(names))] if layout == "bare" else names
    step, is_skewed = rng.choice([1, 1, 10]), rng.random() < 0.5
    ms = {}
    for index, u in enumerate(names):
        for v in names[:index]:
            ms[u, v] = rng.randint(20 * step, 300 * step) / step
            ms[v, u] = ms[u, v] + is_skewed * rng.randint(0, 3)
    unit = rng.choice(["", "", "ms", " ms"]) if factor < 1000 else ""
    own = rng.choice(["0", "0", "2", "1.5", "-", "\u2014", "<1", *[""] * (separator != " ")])
    own = "0" if layout == "bare" and not own[:1].isdigit() else own
    cells = [
        [
            own if u == v else f"{ms[(v, u) if is_turned else (u, v)] * factor:.10g}{unit}"
            for v in names
        ]
        for u in names
    ]
    latency = {link: each / 1000 for link, each in ms.items()}
    if layout == "json":
        places = {
            u: dict(zip(names, row, strict=True)) for u, row in zip(names, cells, strict=True)
        }
        return Written(json.dumps(rng.choice([places, {"data": places}])), latency, {}, True)
    if layout in ("both", "left"):
        cells = [[name, *row] for name, row in zip(names, cells, strict=True)]
    if layout in ("both", "top"):
        top = [*map(rng.choice([str, str, str.upper]), names)] if layout == "both" else names
        cells.insert(0, [corner] * (layout == "both") + top)
    text = published(rng, cells, separator, layout in ("both", "top"))
    return Written(text, latency, {}, layout != "bare")


def published(rng, rows, separator, has_header):
    if separator == "markdown":
        lines = [f"| {' | '.join(row)} |" for row in rows]
        lines[1:1] = ["|" + rng.choice(["---|", " :-: |"]) * len(rows[0])] * has_header
    else:
        quote = '"{}"'.format if separator in ",;" and rng.random() < 0.1 else str
        lines = [separator.join(map(quote, row)) for row in rows]
    around = rng.choice(
        [
            *["{}\n"] * 6,
            "{}",
            "# our testbed\n{}\n",
            "{}\n\n\n",
            *["{}\nTable 2: Measured in May\n", "Our figures:\n\n```\n{}\n```\n"] * has_header,
        ]
    )
    return around.format("\n".join(lines))


def outcome(written, found):
    """`found` has the nodes, links, latencies and bandwidths that were read, or is None."""
    if found is None:
        return "refused"
    if {tuple(link) for link in found["links"]} != set(written.latency):
        return "wrong"
    if set(found["nodes"]) != {node for link in written.latency for node in link}:
        return "wrong"
    for quantity in ("latency", "bandwidth"):
        wanted = {link: each for link, each in getattr(written, quantity).items() if each}
        values = {(u, v): each for u, v, each in found[quantity] if u != v}
        if values.keys() != wanted.keys():
            return "links only" if values.keys() < wanted.keys() else "wrong"
        if any(abs(values[link] / each - 1) > 1e-9 for link, each in wanted.items()):
            return "wrong"
    return "right"
