"""What a reader sees of each kind of run: in light and dark, on a desk and on a phone."""

import json
import shutil
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import testbed
from tests.reports.support import click_node, legend, open_offline
from tests.support import play

EXAMPLES = Path(__file__).parents[2] / "examples"
DESK, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 844}
TINY = {"content__size": 1024, "content__packets": 2, "inference__method": "off"}

# Pairs of texts in one chart whose boxes overlap, and texts that its edge cuts off.
COLLISIONS = """() => [...document.querySelectorAll("figure > svg")].flatMap((chart) => {
    const frame = chart.getBoundingClientRect();
    const texts = [...chart.querySelectorAll("text")]
        .filter((text) => text.getAttribute("opacity") !== "0" && text.textContent)
        .map((text) => [text.textContent, text.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
    return texts.flatMap(([words, box], at) => [
        ...texts.slice(0, at).filter(([, other]) => meet(box, other)).map(([o]) => [words, o]),
        ...(box.left < frame.left - 1 || box.right > frame.right + 1 ? [[words]] : []),
    ]);
})"""
# The name of the style sheet's colour at a point of the first picture.
COLOUR_AT = """([x, y]) => {
    const canvas = document.querySelector(".picture > canvas");
    const parts = [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
    const hex = "#" + parts.map((part) => part.toString(16).padStart(2, "0")).join("");
    const style = getComputedStyle(canvas);
    return ["sea", "land", "bad"].find((name) => style.getPropertyValue(`--${name}`) === hex);
}"""
SCREEN_POINT = "name => view.picture.points[view.data.names.indexOf(name)]"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    testbed.run(EXAMPLES / "demo.toml", transport="memory", out=folder)
    return folder


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    network = {"underlay": "backbone:world", "upload": "50 Mbit", "model": "ideal", "tick": "5 ms"}
    play("regular:1000,4", network=network, testbed__report=True, out=folder, **TINY)
    return folder


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stream")
    keys = {"content__messages": 3, "content__interval": "2 s", "content__publishers": "random"}
    network = {"underlay": "regions:five", "upload": "50 Mbit"}
    play("regular:60,4", network=network, testbed__report=True, out=folder, **TINY, **keys)
    return folder


@pytest.fixture(scope="module")
def inferred(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inferred")
    testbed.infer(EXAMPLES / "logs", truth=EXAMPLES / "logs/truth.csv", out=folder)
    return folder


@pytest.mark.parametrize("sample", ["demo", "world", "stream", "inferred"])
def test_a_page_fits_every_screen_in_light_and_dark(request, page, sample):
    open_offline(page, request.getfixturevalue(sample))
    picture, looks = page.locator(".picture > canvas").first, set()
    for screen in DESK, PHONE:
        page.set_viewport_size(screen)
        for scheme, is_light in ("light", True), ("dark", False):
            page.emulate_media(color_scheme=scheme)
            page.wait_for_function(
                """isLight => {
                    const canvas = document.querySelector(".picture > canvas");
                    const [red] = canvas.getContext("2d").getImageData(1, 1, 1, 1).data;
                    return canvas.width === canvas.clientWidth && red > 128 === isLight;
                }""",
                arg=is_light,
            )
            looks.add(picture.evaluate("canvas => canvas.toDataURL()"))
            assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
            assert page.evaluate(COLLISIONS) == []
            figures, drawing = page.locator(".figures").bounding_box(), picture.bounding_box()
            assert figures["y"] < drawing["y"] < screen["height"] - 150  # on the first screen
    assert len(looks) == 4 and 2 <= page.locator(".figures li").count() <= 4


def test_the_demo_has_one_symbol_for_its_attacker_and_a_legend_of_what_is_there(demo, page):
    open_offline(page, demo)
    assert page.locator(".figures b").all_inner_texts()[0] == "35 of 35"
    assert page.evaluate("view.picture.labels.written")[:2] == ["source: 0 NL", "evicted: 7 FR"]
    assert {"attacker, evicted", "done"} <= set(legend(page))
    assert not {"attacker", "suspect", "polluted", "down", "has a part"} & set(legend(page))
    page.get_by_role("button", name="First eviction").click()
    assert "polluted" in legend(page) and "done" not in legend(page)
    page.get_by_role("button", name="Start").click()
    assert {"attacker", "has nothing yet"} <= set(legend(page)) and "cut link" not in legend(page)
    assert page.evaluate(COLOUR_AT, page.evaluate(SCREEN_POINT, "7")) == "bad"


def test_the_coasts_lie_where_the_peers_are(demo, page):
    open_offline(page, demo)
    expect(page.locator(".caption").first).to_contain_text("Natural Earth")
    known = json.loads((demo / "timeline.json").read_text())["positions"]
    (x0, y0), (x1, y1) = (page.evaluate(SCREEN_POINT, name) for name in ("32", "17"))
    (lon0, lat0), (lon1, lat1) = known["32"], known["17"]  # Iceland and Israel

    def ground(lon, lat):
        x = x0 + (lon - lon0) / (lon1 - lon0) * (x1 - x0)
        return page.evaluate(COLOUR_AT, [x, y0 + (lat - lat0) / (lat1 - lat0) * (y1 - y0)])

    assert [ground(5, 38.5), ground(-14, 45), ground(32, 43.5)] == ["sea"] * 3
    assert [ground(3, 34), ground(-5.5, 38.3), ground(38, 51)] == ["land"] * 3


def test_a_thousand_peers_sit_in_named_cities_and_show_links_on_request(world, page):
    open_offline(page, world)
    sites = json.loads((world / "timeline.json").read_text())["sites"]
    cities = {site["name"][:24] for site in sites}
    assert len(cities & set(page.evaluate("view.picture.labels.written"))) >= 10
    assert legend(page) == ["source", "done"]
    page.get_by_label("Draw 2,000 more links").check()
    assert legend(page) == ["source", "done", "link"]
    page.get_by_label("Draw 2,000 more links").uncheck()

    site = next(site for site in sites if len(site["peers"]) == 1 and site["peers"] != ["0"])
    page.locator("#chooser").select_option(label=site["peers"][0])
    for _ in range(4):
        page.get_by_label("Zoom in").click()
    page.locator("#chooser").select_option(index=0)
    click_node(page, site["peers"][0])
    expect(page.locator("#node")).to_contain_text(f"In {site['name']}.")
    assert "link of the chosen node" in legend(page)

    busiest = json.loads((world / "result.json").read_text())["network"]["busiest"]
    assert not any(label.isdigit() for cable in busiest for label in cable["labels"])
    expect(page.locator("section", has_text="Load on")).to_contain_text(
        busiest[0]["labels"][0][:18]
    )


def test_the_share_of_the_bytes_is_explained_beside_that_of_the_packets(world, page):
    open_offline(page, world)
    result = json.loads((world / "result.json").read_text())
    packets = result["delivery"]["useful_packets"] / result["delivery"]["packets"]
    size = result["network"]["bytes_useful"] / result["network"]["bytes_sent"]
    section = page.locator("section", has_text="Where the bytes went")
    expect(section.locator("p")).to_contain_text(f"{packets:.0%} brought new data")
    shares = [text.split("%")[0] for text in section.locator(".role-mark text").all_text_contents()]
    assert shares[0] == f"{100 * size:.0f}" and sum(map(int, shares)) == pytest.approx(100, abs=1)


def test_any_message_of_a_stream_plays_from_its_publisher(stream, page):
    open_offline(page, stream)
    assert {"europe", "asia", "rest"} <= set(page.evaluate("view.picture.labels.written"))
    messages = json.loads((stream / "result.json").read_text())["network"]["messages"]
    assert len({message["publisher"] for message in messages}) > 1
    for number, message in enumerate(messages, 1):
        publisher, seconds = message["publisher"], message["seconds"]
        page.locator("#message").select_option(label=f"message {number}, from {publisher}")
        end = f"{seconds['max']:g} s"
        expect(page.locator("#clock")).to_have_text(f"{end} of {end}: 59 of 59 peers done")
        assert page.evaluate("view.picture.labels.written")[0] == f"publisher: {publisher}"
        page.get_by_role("button", name="Half done").click()
        expect(page.locator("#clock")).to_contain_text(f"{seconds['p50']:g} s of")
        page.get_by_role("button", name="Start").click()
        assert legend(page) == ["publisher", "has nothing yet", "link"]
    page.locator("#play").click()
    expect(page.locator("#clock")).to_contain_text("59 of 59")
    page.locator("#message").select_option(label="the whole stream")
    expect(page.locator("#clock")).to_contain_text("60 of 60")


def test_an_inferred_map_has_its_latencies_on_the_links(inferred, page):
    open_offline(page, inferred)
    table = page.locator("section", has_text="A latency is")
    latencies = set(table.locator("td:nth-child(4)").all_inner_texts()) - {""}
    assert len(latencies) == 9 and latencies <= set(page.evaluate("picture.labels.written"))
    assert legend(page) == ["source", "peer", "has an unresolved link", "inferred link"]
    page.locator("#chooser").select_option(label="D")
    assert page.locator("#node td:first-child").all_inner_texts() == [
        "to A",
        "from E",
        "from A",
        "to E",
    ]


def test_ten_thousand_peers_make_a_small_page_that_draws_no_tangle(world, tmp_path, page):
    """The thousand of the world, ten times over and without their places."""
    folder = shutil.copytree(world, tmp_path / "run")
    timeline = json.loads((folder / "timeline.json").read_text())
    links = nx.random_regular_graph(8, 10_000, seed=1).to_directed().edges
    timeline |= {
        "nodes": [str(node) for node in range(10_000)],
        "links": [(str(u), str(v), 1) for u, v in links],
        "sites": [],
        "steps": [
            (slot, str(int(node) + 1000 * copy), *rest)
            for slot, node, *rest in timeline["steps"]
            for copy in range(10)
        ],
    }
    (folder / "timeline.json").write_text(json.dumps(timeline))
    assert testbed.report(folder)[0].stat().st_size < 2**21
    open_offline(page, folder)
    expect(page.locator("#clock")).to_contain_text("9,999 of 9,999 peers done")
    expect(page.locator(".caption")).to_contain_text("The source is in the middle")
    assert legend(page) == ["source", "done"]
    spots = "new Set(view.picture.points.map((point) => String(point.map(Math.round)))).size"
    assert page.evaluate(spots) == 10_000
