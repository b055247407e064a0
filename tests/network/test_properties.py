"""Any graph reads back equal from any format, and text that is no graph is refused."""

import contextlib
import json
import random
import sysconfig
import time
import tracemalloc
from pathlib import Path
from pydoc_data.topics import topics

import networkx as nx
import pytest
import yaml

from subspan.errors import InputError
from subspan.network import load_topology, load_underlay
from subspan.network.readers import FORMATS
from tests.network.writers import WRITERS
from tests.support import ROOT


def random_graph(rng, directed, lone_nodes):
    """All that node 0 reaches, and then some nodes with no edges."""
    graph, size = nx.DiGraph() if directed else nx.Graph(), rng.randint(3, 14)
    graph.add_nodes_from(range(size + lone_nodes))
    pairs = [(rng.randrange(node), node) for node in range(1, size)]
    pairs += [rng.sample(range(size), 2) for _ in range(rng.randrange(2 * size))]
    for u, v in pairs:
        graph.add_edge(u, v, ms=rng.randint(2, 300), mbit=rng.choice([10, 155, 1000]))
    return graph


def test_every_format_has_a_writer():
    assert {name.split()[0] for name in WRITERS} == set(FORMATS)


@pytest.mark.parametrize("form", WRITERS)
def test_random_graphs_read_back_equal(read, form):
    writer, rng = WRITERS[form], random.Random(form)
    for attempt in range(30):
        directed = rng.choice(writer.directions)
        graph = random_graph(rng, directed, rng.randrange(3) * writer.keeps_lone_nodes)
        told = form.split()[0] if attempt % 3 == 0 or form == "adjacency" else None
        text, name = writer.write(graph), writer.name
        found = read(text, source=name(0), directed=directed and writer.told_direction, format=told)
        links = {(name(u), name(v)): data for u, v, data in graph.to_directed().edges(data=True)}
        assert {*found.nodes, *found.set_aside} == set(map(name, graph)), text
        assert found.links == dict.fromkeys(links, 1), text
        latency = {link: data["ms"] / 1000 for link, data in links.items()}
        bandwidth = {link: data["mbit"] * 1e6 for link, data in links.items()}
        assert found.latency == (latency if "latency" in writer.keeps else {}), text
        assert found.bandwidth == (bandwidth if "bandwidth" in writer.keeps else {}), text


@pytest.mark.parametrize("form", WRITERS)
def test_damage_ends_in_a_graph_or_a_refusal(write, form):
    rng, refused = random.Random(form), 0
    text = WRITERS[form].write(random_graph(rng, directed=False, lone_nodes=0))
    for _ in range(60):
        cut, other = sorted(rng.sample(range(len(text)), 2))
        insert = rng.choice(["", "\n", " ", ",", '"', "[", "-", "*", ":", "9" * 30, "²", "&"])
        damaged = rng.choice([text[:cut], text[cut:], text[:cut] + insert + text[other:]])
        try:
            assert load_underlay(write(damaged), format=rng.choice([None, None, *FORMATS])).nodes
        except InputError:
            refused += 1
    assert refused


def prose(rng):
    words = " ".join(topics.values()).split()  # Python's manual
    words = [word for word in words if word.rstrip(".,").isalpha()]
    for _ in range(60):
        start, width = rng.randrange(len(words) - 400), rng.randint(2, 12)
        rows = [words[at : at + width] for at in range(start, start + 30 * width, width)]
        yield "\n".join(map(" ".join, rows[: rng.randint(8, 30)]))


def logs(rng):
    patterns = [
        "2024-03-0{n} 10:{m}:{m} INFO {word}",
        "2024-03-01T10:{m}:0{n}Z,{word},{n}",
        "Mar  {n} 10:00:{m} host{n} sshd[{m}]: {word} from 10.0.0.{n} to port {m}",
        '10.0.0.{n} - - [01/Mar/2024:10:{m}:00 +0000] "GET /{word} HTTP/1.1" 200 {m}',
        "[{m}.{m}{n}] {word}",
        "{level} {word}",
        "ts=17000000{m} level={level} msg={word}",
        '{{"level": "{level}", "from": {n}, "to": {m}}}',
        "64 bytes from 10.0.0.1: icmp_seq={n} ttl=64 time={m} ms",
        "17000000{m}.{n} 0.{m}",
    ]
    words, levels = ["started", "stopped", "failed", "connected"], ["INFO", "WARN", "ERROR"]
    for pattern in patterns * 5:
        yield "\n".join(
            pattern.format(
                n=rng.randint(1, 9),
                m=rng.randint(10, 59),
                word=rng.choice(words),
                level=rng.choice(levels),
            )
            for _ in range(rng.randint(1, 40))
        )


def configuration(rng):
    keys = "port user timeout retries workers logfile verbose bind compress source target".split()
    values = ["22", "8080", "root", "yes", "no", "/var/log/app", "30s", "10.0.0.1", "auto"]
    patterns = ["{} = {}", "{}={}", "{}: {}", "{} {}", "{} {};", "set {} {}", "export {}={}"]
    for _ in range(12):
        settings = {key: rng.choice(values) for key in rng.sample(keys, rng.randint(4, 9))}
        for pattern in patterns:
            title = rng.choice(["", "[server]\n", "# settings\n"])
            yield title + "\n".join(pattern.format(*pair) for pair in settings.items())
        yield json.dumps(settings, indent=1)
        yield yaml.safe_dump({"services": {"web": settings}, "list": list(settings)})
    yield "127.0.0.1 localhost\n::1 localhost ip6-localhost\n10.0.0.7 db"
    yield "nameserver 10.0.0.1\nnameserver 10.0.0.2"
    for path in ("pyproject.toml", "Makefile", "Dockerfile", "constraints.txt", ".gitignore"):
        yield (ROOT / path).read_text()


def source_code(rng):
    files = sorted(Path(sysconfig.get_path("stdlib")).glob("[a-h]*.py"))
    files += sorted(path for kind in ("c", "js", "css") for path in ROOT.glob(f"[st]*/**/*.{kind}"))
    for path in files:
        rows = path.read_text(encoding="utf-8").splitlines()
        start = rng.randrange(max(1, len(rows) - 12))
        yield "\n".join(rows[start : start + rng.randint(12, 200)])
    yield "import os\nimport re\nimport sys"
    yield "mov eax, ebx\nmov ebx, ecx\nadd eax, 1"


@pytest.mark.parametrize("texts", [prose, logs, configuration, source_code])
def test_text_that_is_no_graph_is_refused(read, texts):
    read_as_graphs = []
    for text in texts(random.Random(1)):
        with contextlib.suppress(InputError):
            read(text)
            read_as_graphs.append(text)
    assert read_as_graphs == []


LAUGHS = "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))
HOSTILE = {
    "aliases": f"a0: &a0 x\n{LAUGHS}topology:\n nodes: *a11",
    "an alias in itself": "topology: &a\n nodes: *a",
    "deep YAML": "topology:\n nodes: " + "[" * 10**5,
    "a count of vertices": "*Vertices 999999999999\n*Edges\n1 2",
    "a count of nodes": "999999999999 2\n0 1 1\n1 2 1",
    "a matrix that is announced": "*Vertices 9999\n*Matrix\n0 1",
    "open comments": "/* " * 30_000,
    "blank lines": "\n" * 60_000 + "x",
    "spaces": "graph" + " " * 60_000 + "x y z",
    "braces": "{a " * 10_000,
    "quotes": '"a ' * 10_000,
    "one line": "word " * 400_000,
    "entities": '<!DOCTYPE g [<!ENTITY a "aa">]><gexf>&a;</gexf>',
    "a long log": "2024-03-01 10:00:00 INFO started\n" * 3000,
}


def test_aliases_count_as_all_that_they_stand_for(read):
    with pytest.raises(InputError, match="limit of 5,000,000 YAML values"):
        read(HOSTILE["aliases"])


@pytest.mark.parametrize("name", HOSTILE)
@pytest.mark.slow
def test_a_refusal_takes_little_time_and_memory(write, name):
    path = write(HOSTILE[name])
    tracemalloc.start()
    began = time.process_time()
    try:
        with pytest.raises(InputError):
            load_topology(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert time.process_time() - began < 5 and peak < 2**26
