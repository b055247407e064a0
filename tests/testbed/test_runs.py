import csv
import hashlib
import json
import os

import pytest

import testbed
from tests.support import NO_REPORT, play, subspan, subspan_json


@pytest.mark.slow
def test_one_seed_gives_one_digest_on_any_transport_and_another_seed_another():
    keys = {"attacker": {"node": "4"}, "rewiring__policy": "random", "content__packet_size": 32}
    runs = [play("overlay:20", **keys).result]
    runs += [play("overlay:20", transport="http", workers=n, **keys).result for n in (1, 2, 5)]
    assert len({run.digest for run in runs}) == 1
    assert all((run.attack, run.inference) == (runs[0].attack, runs[0].inference) for run in runs)
    assert runs[0].rewiring.count and runs[0].attack.suspects
    assert play("overlay:20", seed=2, **keys).result.digest != runs[0].digest


@pytest.mark.fresh_processes
def test_the_main_job(tmp_path):
    (tmp_path / "controller.py").write_text("raise SystemExit('the wrong controller')")
    (sent := tmp_path / "talk.mp4").write_bytes(os.urandom(1_200_001))
    token = {"SUBSPAN_TOKEN": "a-secret-of-this-test"}
    arguments = "run --topology zoo:Geant2012 --file talk.mp4 --workers 2 --out run --json"
    done = subspan(*arguments.split(), cwd=tmp_path, env=token)
    assert done.returncode == 0, done.stderr
    result, folder = json.loads(done.stdout), tmp_path / "run"
    delivery, inference = result["delivery"], result["inference"]
    assert result == json.loads((folder / "result.json").read_text())
    assert (delivery["peers"], delivery["complete"], delivery["generations"]) == (36, 36, 2)
    assert delivery["sha256"] == hashlib.sha256(sent.read_bytes()).hexdigest()
    assert inference["right"] == inference["links"] == len(inference["edges"]) > 100

    copies = list(folder.glob("files/*/talk.mp4"))
    assert len(copies) == 3 and all(copy.read_bytes() == sent.read_bytes() for copy in copies)
    assert subspan_json("infer", folder / "trace.jsonl")["edges"] == inference["edges"]
    assert subspan_json("locate", folder / "attack.msgpack")["suspects"] == []
    with (folder / "tables/links.csv").open() as table:
        assert [row["grade"] for row in csv.DictReader(table)] == ["right"] * inference["links"]
    assert len(list(folder.glob("logs/*.log"))) == 4 and not (folder / ".scratch").exists()
    stored = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert not any(token["SUBSPAN_TOKEN"].encode() in content for content in stored)
    assert testbed.run(folder / "scenario.toml", transport="memory").digest == result["digest"]


@pytest.mark.parametrize("size", [0, 1, 2047, 2049, 9000])
@pytest.mark.parametrize("field", [256, 65536])
def test_files_of_any_size_arrive(tmp_path, size, field):
    (sent := tmp_path / "data").write_bytes(os.urandom(size))
    keys = {"content__file": sent, "content__field": field, "content__packet_size": 64}
    assert play("paper:seven", out=tmp_path / "run", testbed__copies="all", **keys).result.ok
    copies = [copy.read_bytes() for copy in tmp_path.glob("run/files/*/data")]
    assert copies == [sent.read_bytes()] * 6


@pytest.mark.parametrize("field", [2, 9, 257])
@pytest.mark.parametrize("coding", ["vectors", "subspace"])
@pytest.mark.sampled(2)
def test_any_prime_power_works(field, coding):
    keys = {"content__field": field, "content__coding": coding, "content__packets": 16}
    result = play("paper:tree", content__size=300, **keys).result
    assert result.ok and result.delivery.complete == 3


@pytest.mark.parametrize("method", ["views", "gen", "tree"])
def test_each_method_of_inference_works_over_http(method):
    result = play("tree:12", transport="http", inference__method=method).result
    assert result.inference.right == result.inference.links == 11
    assert all(result.inference.reported_bytes.values())


async def test_it_runs_inside_a_running_loop():
    assert testbed.run(topology="line:3", settings={"content.size": 10}, workers=1).ok


def test_a_run_folder_is_never_overwritten_unasked(tmp_path):
    run = ["run", "--topology", "line:2", "--transport", "memory", NO_REPORT, "--out"]
    first = subspan_json(*run, tmp_path / "run")
    (tmp_path / "run/notes.txt").write_text("mine")
    refused = subspan(*run, tmp_path / "run", "--seed", 2)
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    assert json.loads((tmp_path / "run/result.json").read_text()) == first
    assert subspan_json(*run, tmp_path / "run", "--seed", 2, "--overwrite") != first
    assert (tmp_path / "run/notes.txt").read_text() == "mine"
    assert subspan(*run, tmp_path, "--overwrite").returncode == 2


@pytest.mark.parametrize(
    "arguments",
    [
        "missing.toml",
        "--file missing.bin",
        "--topology missing.graphml",
        "--set content.feild=2",
        "--set content.field=6",
        "--set attacker.node=nobody",
        "--set content.packet_size=1GB",
        "--transport pigeon",
        "--workers 0",
    ],
)
def test_bad_input_gets_one_line_and_status_2_before_anything_starts(tmp_path, arguments):
    done = subspan("run", "--json", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert not list(tmp_path.iterdir())


def test_a_failed_check_is_status_1_and_is_put_in_words(tmp_path):
    arguments = "run --topology line:3 --transport memory --set protocol.max_slots=5"
    done = subspan(*arguments.split(), NO_REPORT, cwd=tmp_path)
    assert done.returncode == 1 and "2 of 2 peers did not get the file" in done.stdout
