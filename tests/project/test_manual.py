"""The manual's commands print what it shows, its examples work, and what it points to exists."""

import re
import runpy
from importlib import import_module
from types import SimpleNamespace

import pytest

import testbed
from peer.faults import LINK_FAULTS
from testbed.scenario.faults import NODE_FAULTS
from tests.support import ROOT


def script(name):
    return SimpleNamespace(**runpy.run_path(ROOT / f"docs/make_{name}.py"))


OUTPUTS = script("outputs")
PAGES = [*OUTPUTS.PAGES, ROOT / "benchmarks/README.md"]
EXAMPLES = sorted((ROOT / "examples").rglob("*.toml"))


def name(path):
    return str(path.relative_to(ROOT))


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.parametrize("page", OUTPUTS.runnable(), ids=name)
def test_a_page_s_commands_work(page, tmp_path):
    text = page.read_text()
    assert text == OUTPUTS.refreshed(text, tmp_path), f"run docs/make_outputs.py {name(page)}"


@pytest.mark.parametrize(
    ("stale", "fresh"),
    [
        ("took 5 slots\n", "sent\ntook 7 slots\ndone\n"),
        ("...\ntook 5 slots\n...\n", "...\ntook 7 slots\n...\n"),
        ("sent\n...\ngone\n", "sent\n...\ndone\n"),
    ],
)
def test_stale_output_is_replaced(stale, fresh, tmp_path):
    page = "```sh\necho sent; echo took 7 slots; echo done\n```\nSo:\n```text\n{}```\n"
    assert OUTPUTS.refreshed(page.format(stale), tmp_path) == page.format(fresh)


def test_a_command_that_fails_fails_its_page(tmp_path):
    with pytest.raises(RuntimeError, match="status 1"):
        OUTPUTS.refreshed("```sh\nfalse\ntrue\n```\n", tmp_path)


@pytest.mark.slow
def test_the_pictures_show_today_s_runs():
    for file, picture in script("pictures").pictures().items():
        assert (ROOT / "docs/images" / file).read_text() == picture, "run docs/make_pictures.py"


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=name)
def test_an_example_runs_and_its_faults_take_effect(example):
    transport = "http" if example.stem in ("kill", "stop") else "memory"
    plugins = [example.with_suffix(".py")] if example.parent.name == "plugins" else []
    fewer = {"topology.graph": "regular:12,8"} if example.stem == "gossip" else {}  # of 1,000
    result = testbed.run(example, settings=fewer, transport=transport, workers=4, plugins=plugins)
    assert result.ok, result.failed
    assert all(effect.applied for effect in result.faults)
    assert not result.attack.missed or example.stem == "shadow"
    assert result.rewiring.count or result.rewiring.policy == "none"


def test_every_kind_of_fault_has_an_example():
    assert {*LINK_FAULTS, *NODE_FAULTS} <= {example.stem for example in EXAMPLES}


@pytest.mark.parametrize("page", ["scenarios", "api"])
def test_a_page_that_is_written_from_the_source_is_up_to_date(page):
    written = (ROOT / f"docs/{page}.md").read_text()
    assert written == script(page).reference(), f"run docs/make_{page}.py"


@pytest.mark.parametrize(
    "module", ["testbed", "testbed.plugins", "subspan.coding", "subspan.network", "subspan.theory"]
)
def test_every_public_name_has_its_signature(module):
    signed = re.findall(r"(?m)^(?:class )?(\w+)(?:\(|$|  # )", (ROOT / "docs/api.md").read_text())
    assert set(import_module(module).__all__) - set(signed) == set()


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/README.md").read_text())
    assert {page.name for page in (ROOT / "docs").glob("*.md")} - set(listed) == {"README.md"}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    packages = "subspan|peer|registrar|controller|testbed|tests|benchmarks|examples|docs"
    for path, test in re.findall(rf"`((?:{packages})/[\w/.-]+)(?:::(\w+))?`", text):
        assert (ROOT / path).exists(), path
        assert not test or f"def {test}(" in (ROOT / path).read_text(), test
