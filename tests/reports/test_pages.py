"""The pages, in a real browser."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

import testbed
from subspan.errors import InputError
from tests.reports.support import click_node, legend, open_offline
from tests.support import SUBSPAN, play, subspan

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"


def test_a_report_works_offline_by_mouse_and_keyboard(page, tmp_path):
    fault = {"kind": "loss", "rate": 0.1, "start": 2, "end": 9}
    play("zoo:Geant2012", attacker={"node": "7"}, fault=fault, testbed__report=True, out=tmp_path)
    open_offline(page, tmp_path)
    assert page.locator("h2").all_inner_texts() == [
        "Bottlenecks",
        "Findings",
        "Inferred against true links",
        "Rank against time",
        "Distances between subspaces",
        "New and wasted packets",
        "Faults",
        "Evidence and assumptions",
    ]
    expect(page.locator(".verdicts")).to_contain_text("Node 7 (FR) was caught")
    expect(page.locator("#evidence")).to_contain_text("Node 7 (FR) attacks")

    def picture():
        return page.evaluate("document.getElementById('swarm').toDataURL()")

    at_the_end = picture()
    page.locator("#slot").fill("0")
    expect(page.locator("#clock")).to_contain_text("slot 0 of")
    assert picture() != at_the_end
    page.locator("#slot").press("End")
    expect(page.locator("#clock")).to_contain_text("35 of 35 peers done")
    click_node(page, "7")
    for fact in ("It is evicted", "got the same error", "from 34"):
        expect(page.locator("#node")).to_contain_text(fact)
    page.locator("#chooser").press("ArrowDown")
    expect(page.locator("#node")).to_contain_text("Holds 100%")
    page.locator("#play").press("Enter")
    expect(page.locator("#clock")).to_contain_text(": 0 of 35 peers done")
    expect(page.locator("#play")).to_have_text("Play")


def test_hostile_names_stay_text_everywhere(page, tmp_path):
    names = ["S", SCRIPT, FORMULA, "\x1b[2J[red]x", "../up"]
    links = [{"source": u, "target": v} for u, v in zip(names, names[1:] + names[:1], strict=True)]
    (graph := tmp_path / f"{FORMULA}<i>.json").write_text(json.dumps({"links": links}))
    settings = (
        f"attacker.node={SCRIPT}",
        "fault.kind=loss",
        "fault.rate=0.1",
        f"fault.node={SCRIPT}",
    )
    options = [
        "--topology",
        graph,
        "--file",
        graph,
        "--transport",
        "memory",
        "--out",
        tmp_path / "r",
    ]
    done = subspan("run", "--verbose", *options, *(f"--set={each}" for each in settings))
    assert done.returncode == 0 and "\x1b" not in done.stdout
    assert SCRIPT in done.stdout and r"\x1b[2J[red]x" in done.stdout

    for table in (tmp_path / "r/tables").iterdir():
        with table.open() as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert f"'{FORMULA}" in cells and not any(cell.startswith("=") for cell in cells)
    assert len(list((tmp_path / "r/files").glob("*/*"))) == 3 and not (tmp_path / "r/up").exists()

    testbed.report(tmp_path / "r")  # from the stored tables alone
    open_offline(page, tmp_path / "r")
    assert page.locator("script").count() == 2 and page.locator("i").count() == 0
    expect(page.locator("#evidence")).to_contain_text(SCRIPT)
    expect(page.locator("figure").last).to_contain_text(SCRIPT[:12])
    click_node(page, FORMULA)
    expect(page.locator("#node h3").first).to_have_text(FORMULA)
    expect(page.locator("#node table")).to_contain_text(f"from {SCRIPT}")


def test_the_live_view_turns_a_peer_into_an_attacker_and_shows_it_located(page, tmp_path):
    settings = "testbed.pace=0.05", "content.size=64KiB", "content.packet_size=256"
    command = [SUBSPAN, "run", "--watch", "--json", *(f"--set={each}" for each in settings)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as run:
        try:
            url = run.stderr.readline().removeprefix("watch: ").strip()
            address, token = url.split("#")
            for wrong, status in (({}, 401), ({"Authorization": "Bearer x"}, 403)):
                refused = page.request.post(f"{address}v1/crash", data={"node": "9"}, headers=wrong)
                assert refused.status == status
            page.goto(url)
            for node, button in (("4", "#attack"), ("18", "#crash"), ("2", "#cut")):
                page.locator("#chooser").select_option(
                    label=page.evaluate(
                        "name => title(view.data, view.data.names.indexOf(name))", node
                    )
                )
                with page.expect_response("**/v1/" + button[1:]) as reply:
                    page.locator(button).click()
                assert reply.value.ok
            expect(page.locator("#so-far")).to_contain_text("Located: 4 DE")
            expect(page.locator("#evidence")).to_contain_text("Node 4 (DE) attacks")
            result = json.loads(run.communicate(timeout=60)[0])
        finally:
            run.kill()
    assert result["attack"]["evicted"] == ["4"] and result["delivery"]["down"] == ["18"]
    assert [effect["kind"] for effect in result["faults"]] == ["crash", "loss", "loss"]
    stored = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(token.encode() in content for content in stored)


@pytest.mark.parametrize(
    ("graph", "keys"),
    [
        ("line:2", {"inference__method": "off"}),
        ("waves:4,4", {"rewiring__policy": "random", "protocol__clock": "free"}),
        ("dag:12", {"fault": {"kind": "crash", "node": "0"}}),
    ],
)
def test_unusual_runs_have_a_report_too(page, tmp_path, graph, keys):
    slots = play(graph, testbed__report=True, out=tmp_path, **keys).result.delivery.slots
    open_offline(page, tmp_path)
    expect(page.locator("#clock")).to_contain_text(f"slot {slots} of {slots}")


@pytest.mark.slow
def test_charts_export_for_a_paper(tmp_path):
    play("paper:seven", out=tmp_path)
    for form, start in (("svg", b"<svg"), ("png", b"\x89PNG"), ("pdf", b"%PDF")):
        _, *charts = testbed.report(tmp_path, export=form)
        assert [chart.stem for chart in charts] == ["ranks", "distances", "links"]
        assert all(chart.read_bytes().startswith(start) for chart in charts)


def test_a_folder_that_is_no_run_or_a_newer_one_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"result\.json"):
        testbed.report(tmp_path)
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="has format 2"):
        testbed.report(tmp_path)


def test_a_bottleneck_shows_live_and_in_the_report(page, tmp_path):
    keys = {"content.size": 2048, "content.packets": 32, "testbed.pace": 0.1}
    command = [
        SUBSPAN,
        "run",
        "--watch",
        "--json",
        "--transport=memory",
        "--topology=clusters:10,10",
    ]
    command += [f"--set={key}={value}" for key, value in keys.items()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    drawn = """() => {
        const { nodes, links } = view.state;
        const feeding = links.filter((link) => link.kind === "choke");
        return [nodes.filter((node) => node.behind).length, feeding.length];
    }"""
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as run:
        try:
            page.goto(run.stderr.readline().removeprefix("watch: ").strip())
            expect(page.locator("#so-far")).to_contain_text("A bottleneck: ")
            expect(page.locator("#evidence")).to_contain_text(
                "10 peers (10 to 19) are behind the link"
            )
            result = json.loads(run.communicate(timeout=60)[0])
        finally:
            run.kill()
    assert "behind a bottleneck" in legend(page)
    assert page.evaluate(drawn) == [10, 1]
    assert result["digest"] == play("clusters:10,10").result.digest


def test_the_live_view_follows_a_stream_and_its_report_plays_each_message(page, tmp_path):
    keys = {"content.size": 1024, "content.messages": 3, "content.interval": 12}
    keys |= {"content.packets": 8, "content.publishers": "random", "testbed.pace": 0.05}
    command = [SUBSPAN, "run", "--watch", "--json", "--transport=memory", "--topology=regular:8,3"]
    command += [f"--set={key}={value}" for key, value in keys.items()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as run:
        try:
            page.goto(run.stderr.readline().removeprefix("watch: ").strip())
            expect(page.locator("main:has(#so-far) #events")).to_contain_text("published message 1")
            expect(page.locator("#message option")).to_have_count(4)
            assert run.wait(timeout=60) == 0
        finally:
            run.kill()


@pytest.mark.parametrize(
    "stored", ["format-1/run", "format-1/calm", "format-2/paper", "format-2/seconds"]
)
def test_a_release_s_run_folder_gets_today_s_page(page, tmp_path, stored):
    folder = shutil.copytree(Path(__file__).parents[1] / "project" / stored, tmp_path / "run")
    testbed.report(folder)
    open_offline(page, folder)
    delivery = json.loads((folder / "result.json").read_text())["delivery"]
    done = f"{delivery['complete']} of {delivery['peers']}"
    expect(page.locator(".figures b").first).to_have_text(done)
    expect(page.locator("#clock")).to_contain_text(f"{done} peers done")
