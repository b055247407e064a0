"""Random DOT programs mean what Graphviz says that they mean."""

import random
import shutil
import subprocess

import pytest

from subspan.network.draft import Draft
from subspan.network.readers import read_graph

EDGES = 'BEG_G{print("#")} E{print($.tail.name, " ", $.head.name, " r", $.rate, " d", $.dir)}'


def program(rng):
    kind, arrow = rng.choice([("graph", "--"), ("digraph", "->")])

    def attributes():
        rate = [f"rate={rng.randint(2, 9)}"] * rng.randrange(2)
        way = [f"dir={rng.choice(['forward', 'back', 'both', 'none'])}"] * (rng.random() < 0.3)
        return f"[{', '.join([*rate, *way, 'color=red'])}]"

    def end(depth):
        if depth < 2 and rng.random() < 0.2:
            return subgraph(depth)
        return rng.choice("abcde") + rng.choice(["", "", ":p"])

    def subgraph(depth):
        return rng.choice(["", "subgraph s ", "subgraph s ", "subgraph t "]) + block(depth + 1)

    def block(depth):
        statements = []
        for _ in range(rng.randint(1, 5 - 2 * depth)):
            chance = rng.random()
            if chance < 0.25:
                statements.append(f"edge {attributes()}")
            elif chance < 0.5 and depth < 2:
                statements.append(subgraph(depth))
            else:
                ends = [end(depth) for _ in range(rng.randint(2, 3))]
                statements.append(f" {arrow} ".join(ends) + attributes())
        return "{ " + "; ".join(statements) + " }"

    return f"{rng.choice(['', 'strict '])}{kind} {{ a; {block(0)[2:]}"


@pytest.mark.skipif(shutil.which("gvpr") is None, reason="needs Graphviz")
def test_random_programs_agree_with_graphviz(write):

    rng = random.Random(1)
    programs = [program(rng) for _ in range(300)]
    listing = subprocess.run(
        ["gvpr", "-q", EDGES], input="\n".join(programs), capture_output=True, text=True, check=True
    )
    for text, edges in zip(programs, listing.stdout.split("#\n")[1:], strict=True):
        wanted = {}
        for u, v, rate, way in map(str.split, edges.splitlines()):
            way = way[1:] or ("forward" if "digraph" in text else "none")
            for link in {"forward": [(u, v)], "back": [(v, u)]}.get(way, [(u, v), (v, u)]):
                if u != v:
                    wanted[link] = max(wanted.get(link, 0), float(rate[1:] or 1))
        draft = Draft("random")
        read_graph(write(text), draft)
        assert draft.links == wanted, text


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("strict graph { a -- b [rate=5]; b -- a [rate=2] }", {"ab": 2, "ba": 2}),
        ("strict digraph { a -> b; edge [rate=5]; a -> b }", {"ab": 1}),
        ("digraph { a -> b [key=x, rate=5]; a -> b [key=x, rate=2] }", {"ab": 2}),
        ("digraph { a; b -> a [dir=back] }", {"ab": 1}),
        ("graph { a -- b [dir=forward] }", {"ab": 1}),
        ("digraph { subgraph s { a } edge [rate=4]; subgraph s { a -> b } }", {"ab": 4}),
        ("digraph { a; { subgraph s { c } } a -> subgraph s { b } }", {"ab": 1}),
    ],
)
def test_strict_keys_directions_and_scopes(read, text, links):
    assert {u + v: rate for (u, v), rate in read(text, source="a").links.items()} == links
