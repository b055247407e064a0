"""What a newcomer sees first: the help, the notes and the logs."""

import inspect
import json
import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

import testbed
from subspan.errors import InputError
from subspan.scenario.reading import Text, load_scenario
from testbed.cli import COMMANDS, make_app
from tests.standalone.support import get, until
from tests.support import ROOT, subspan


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


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_examples_that_parse_and_no_python_types(name):
    app = make_app(name)
    shown = CliRunner().invoke(app, [name, "--help"]).output
    assert not re.search(r"<\w+>|\b(TEXT|INTEGER|FLOAT|PATH|None)\b|[{}]|\[\[", shown)
    command = typer.main.get_command(app).commands[name]
    # The oldest typer loses an argument's help when it meets a new click.
    excused = "argument" if typer.__version__.startswith("0.18.") else None
    assert all(each.help for each in command.params if each.param_type_name != excused)
    examples = re.findall(rf"(?m)^    subspan {name}\b(.*)", shown)
    assert examples
    for example in examples:
        command.make_context(name, shlex.split(example))


def test_the_keys_listed_are_those_that_set_takes():
    listed = [each["key"] for each in testbed.keys("")]
    assert {"seed", "content.size", "network.hosts.upload", "attacker.node"} <= set(listed)
    reference = (ROOT / "docs/scenarios.md").read_text()
    assert len(listed) == len(re.findall(r"(?m)^\| `", reference))
    for key in listed:
        try:
            load_scenario(None, {key: Text("?")})
        except InputError as error:
            assert "unknown key" not in str(error) and "not a key" not in str(error)
    shown = subspan("keys", "pollutes").stdout
    assert shown.startswith('attacker.pollutes = "payload"') and "payload, vector, both" in shown
    assert subspan("keys", "pigeon").returncode == 2
