"""What a newcomer sees first: the help, the notes and the logs."""

import inspect
import json

import pytest
import typer

from testbed.cli import make_app
from tests.standalone.support import get, until
from tests.support import subspan


@pytest.mark.parametrize("columns", ["60", "200"])
def test_the_help_gives_every_summary_whole(columns):
    shown = " ".join(subspan("--help", env={"COLUMNS": columns}).stdout.split())
    for name, command in typer.main.get_command(make_app()).commands.items():
        summary = inspect.cleandoc(command.help).partition("\n\n")[0]
        assert " ".join([name, *summary.split()]) in shown


@pytest.mark.parametrize(
    ("text", "notes"),
    [("", 1), ("# to do\n", 1), ("format = 1\n[content]\n", 1), ("seed = 0\n", 0)],
)
def test_an_empty_scenario_is_noted(tmp_path, text, notes):
    (tmp_path / "s.toml").write_text(text)
    flags = "--topology", "line:2", "--transport", "memory", "--set", "testbed.report=false"
    done = subspan("run", "s.toml", *flags, cwd=tmp_path)
    assert done.returncode == 0
    assert done.stderr.count("note: s.toml is an empty scenario") == notes


def test_a_service_logs_an_event_as_fields(processes, original):
    registrar = processes.serve("registrar")
    processes.serve("peer", "--registrar", registrar.address, "--file", original.path)
    until(lambda: '"members":1' in get(f"{registrar.address}/v1/status"))
    processes.serve("peer", "--registrar", registrar.address, "--name", "late")
    until(lambda: "join late" in registrar.log.read_text())
    lines = [json.loads(line) for line in registrar.log.read_text().splitlines()]
    (join,) = [line for line in lines if line.get("event") == "join"]
    assert (join["nodes"], join["message"]) == (["late"], f"slot {join['slot']}: join late")
