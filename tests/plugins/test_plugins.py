import hashlib
import json
import subprocess
import sys

import pytest

import testbed
from subspan.errors import InputError
from tests.standalone.conftest import original, processes  # noqa: F401
from tests.standalone.support import status, until
from tests.support import ROOT, subspan

EXAMPLES = ROOT / "examples/plugins"
SMALL = {"topology.graph": "overlay:6", "content.size": 512, "content.packets": 8}
IMPORTS = "from testbed.plugins import *\n"
EARLIEST = """
@register("mine")
class Earliest(Method):
    class Options(Settings, frozen=True):
        name: str = "nobody"

    def senders(self, trace):
        return {("1", port): [self.options.name] for port in trace.histories["1"].ports}
"""
# Each fails in the fifth line of its file.
BROKEN = {
    "rewiring.policy": "class P(Policy):\n    def decide(self, _):\n        1 / 0\n"
    "    restart = observe = lambda *_: None",
    "fault.kind": "class F(LinkFault):\n    def apply(self, *_):\n        1 / 0\n    needs = set()",
    "attacker.report": "class B(Behaviour):\n    def report(self, _):\n        1 / 0",
    "content.scheme": "class S(Scheme):\n    def choose(self, _):\n        1 / 0",
    "inference.method": "class M(Method):\n    def senders(self, _):\n        1 / 0",
}


@pytest.fixture
def plugin(tmp_path):
    def write(code, name="mine"):
        (path := tmp_path / f"{name}.py").write_text(IMPORTS + code)
        return path

    return write


def run(plugins, transport="memory", **keys):
    settings = SMALL | {key.replace("__", "."): value for key, value in keys.items()}
    return testbed.run(settings=settings, plugins=plugins, transport=transport, workers=2)


def example(name, **options):
    return testbed.run(EXAMPLES / f"{name}.toml", plugins=[EXAMPLES / f"{name}.py"], **options)


async def test_a_policy_of_two_halves_gives_one_digest_in_a_notebook_and_in_workers():
    result = example("starving", transport="memory")
    assert result.rewiring.count > 0 and result.digest == example("starving", workers=2).digest
    calm = example("starving", transport="memory", settings={"rewiring.policy": "none"})
    assert result.delivery.slots < 0.7 * calm.delivery.slots


def test_a_run_records_its_plugin_and_repeats_from_its_folder(tmp_path):
    result = example("on_off", transport="memory", out=tmp_path, settings={"testbed.report": False})
    sha256 = hashlib.sha256((EXAMPLES / "on_off.py").read_bytes()).hexdigest()
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stored["plugins"] == [{"name": "on_off", "sha256": sha256}]
    assert stored["attack"]["evicted"] == ["4"]
    again = testbed.run(tmp_path / "scenario.toml", plugins=tmp_path / "plugins/on_off.py")
    assert again.digest == result.digest


def test_a_scenario_loads_no_code_even_after_a_run_that_did():
    example("handover", transport="memory")
    with pytest.raises(InputError, match=r"unknown fault.kind 'handover'.*--plugin"):
        testbed.run(EXAMPLES / "handover.toml", transport="memory")


@pytest.mark.parametrize(
    ("name", "key", "value", "complaint"),
    [
        ("handover", "fault.options.every", 1, r"fault.options.every: expected int >= 2"),
        ("handover", "fault.options.evry", 5, "did you mean 'fault.options.every'"),
        ("handover", "fault.kind", "partition", "partition fault needs"),
        ("on_off", "attacker.report", "clean", "unknown key 'attacker.options.off'"),
        ("starving", "rewiring.options.moves", "many", "rewiring.options.moves: expected int"),
    ],
)
def test_options_are_checked_like_our_own_settings(name, key, value, complaint):
    with pytest.raises(InputError, match=complaint):
        example(name, settings={key: value})


def test_an_inference_method_is_scored_and_its_run_opens_without_it(plugin, tmp_path):
    keys = ["inference.method=mine", "inference.options.name=0", "content.size=64"]
    keys += ["testbed.report=false"]
    done = subspan(
        *("run", "--topology", "line:3", "--plugin", plugin(EARLIEST), "--out", tmp_path / "run"),
        *(word for key in keys for word in ("--set", key)),
    )
    assert "1 of 2 links were inferred; 1 is unresolved" in done.stdout, done.stderr
    assert testbed.infer(tmp_path / "run")["edges"] == [["0", "1"], ["1", "2"]]


def test_an_inference_method_reads_a_stored_trace(plugin, tmp_path):
    settings = SMALL | {"topology.graph": "line:3", "testbed.report": False}
    testbed.run(settings=settings, transport="memory", out=tmp_path / "run")
    path = plugin(EARLIEST.replace("nobody", "2"))
    done = subspan("infer", tmp_path / "run", "--plugin", path, "--method", "mine", "--json")
    assert json.loads(done.stdout)["edges"] == [["2", "1"]], done.stderr
    broken = plugin('@register("bad")\n' + BROKEN["inference.method"], "bad")
    with pytest.raises(InputError, match="line 5: ZeroDivisionError"):
        testbed.infer(tmp_path / "run", method="bad", plugins=broken)


@pytest.mark.parametrize("transport", ["memory", "http"])
@pytest.mark.parametrize("key", BROKEN)
def test_an_error_in_a_run_names_the_file_and_line(plugin, key, transport):
    path = plugin('@register("mine")\n' + BROKEN[key])
    attacker = {"attacker.node": "1"} if key == "attacker.report" else {}
    with pytest.raises(InputError, match=rf"{path}, line 5: ZeroDivisionError"):
        run([path], transport, **{key: "mine"}, **attacker)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("\ndef f(:", "line 3: SyntaxError"),
        ("import absent", "line 2: ModuleNotFoundError"),
        ("", "registers nothing"),
        ('@register("x")\nclass P(Policy): ...', "line 2.*must define decide, observe, restart"),
        ('@register("clean")\nclass B(Behaviour): ...', "one of Subspan's own"),
        ('@register("x")\nclass B: ...', "must be a subclass"),
        ("@register\nclass B(Behaviour): ...", "register needs a name"),
        ('@register("mine")\nclass M(Method):\n  def senders(self, _): ...', "line 4: senders ret"),
    ],
)
def test_a_faulty_file_is_refused_by_its_cause(plugin, code, complaint):
    with pytest.raises(InputError, match=complaint):
        run([plugin(code)], inference__method="mine")


@pytest.mark.parametrize("choice", ["Mix(0)", "0"])
def test_a_scheme_is_told_what_it_may_choose(plugin, choice):
    path = plugin(
        "from testbed.plugins import Mix, Scheme\n"
        f'@register("mine")\nclass S(Scheme):\n  def choose(self, link): return {choice}'
    )
    with pytest.raises(InputError, match=r"S\.choose returned .* recodes = True"):
        run([path], content__scheme="mine")


def test_missing_and_clashing_plugins_are_refused(plugin):
    for given, complaint in [
        (["absent.py"], "cannot read"),
        (["absent"], "neither a .py file nor an installed module"),
        ([plugin(EARLIEST), plugin(EARLIEST + "\n", "twin")], "both register 'mine'"),
    ]:
        with pytest.raises(InputError, match=complaint):
            run(given)


@pytest.mark.usefixtures("no_sweep_report")
def test_a_sweep_runs_again_only_what_an_edited_plugin_touches(plugin, tmp_path):
    def sweep(name):
        path, done = plugin(EARLIEST.replace("nobody", name)), []
        rows = testbed.sweep(
            out=tmp_path / "sweep",
            grid={"inference.method": ["mine", "views"]},
            settings=SMALL | {"topology.graph": "line:3"},
            seeds=1,
            jobs=1,
            plugins=[path],
            on_progress=lambda count, _: done.append(count),
        )
        return done[0], [row.mean for row in rows if row.measure == "links_wrong"]

    assert [sweep("0"), sweep("2")] == [(0, [0, 0]), (1, [1, 0])]


@pytest.mark.packaging
def test_an_installed_package_offers_a_plugin_by_an_entry_point(plugin, tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/__init__.py").touch()
    plugin(EARLIEST, "theirs/method")
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[subspan.plugins]\nmine = theirs.method\n")
    keys = "inference.method=mine inference.options.name=0 content.size=64 testbed.report=false"
    flags = [word for key in keys.split() for word in ("--set", key)]
    where = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path)}}
    result = json.loads(subspan("run", "--topology", "line:2", "--json", *flags, **where).stdout)
    assert (result["plugins"][0]["name"], result["inference"]["right"]) == ("theirs.method", 1)


def test_a_class_of_a_script_runs_in_memory_and_is_refused_for_workers():
    code = f"""{IMPORTS}import testbed{EARLIEST}
settings = {{"inference.method": "mine", "content.size": 64}}
print(testbed.run(topology="line:2", settings=settings, transport="memory").inference.wrong)
testbed.run(topology="line:2", settings=settings)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "1\n" and "%%writefile" in done.stderr


@pytest.mark.slow
def test_each_service_runs_as_its_own_module_with_a_plugin(processes, original):  # noqa: F811
    def serve(service, *flags):
        plugin = "--plugin", EXAMPLES / "starving.py", "--set", "rewiring.policy=starving"
        return processes.serve("-m", service, *flags, *plugin, program=sys.executable).address

    listen = processes.reserve()
    controller = serve("controller", "--registrar", listen)
    serve("registrar", "--listen", listen, "--controller", controller)
    serve("peer", "--registrar", listen, "--file", original.path)
    peer = serve("peer", "--registrar", listen)
    until(lambda: status(peer).get("sha256") == original.sha256)


def test_a_scheme_gives_one_digest_in_memory_and_on_http():
    given = {"scenario": EXAMPLES / "flooding.toml", "plugins": EXAMPLES / "flooding.py"}
    given["settings"] = {"topology.graph": "regular:6,3", "testbed.report": False}
    in_memory, on_http = (testbed.run(**given, transport=each) for each in ("memory", "http"))
    assert in_memory.ok and in_memory.digest == on_http.digest
    assert len((EXAMPLES / "flooding.py").read_text().splitlines()) < 60


def test_a_scheme_runs_between_standalone_peers(original):  # noqa: F811
    settings = {"content.scheme": "flooding", "content.packets": 8, "content.packet_size": 1024}
    given = {"settings": settings, "plugins": EXAMPLES / "flooding.py"}
    with (
        testbed.registrar(**given) as registrar,
        testbed.peer(registrar.address, file=original.path, **given),
        testbed.peer(registrar.address, **given) as peer,
    ):
        assert until(lambda: peer.status().get("sha256")) == original.sha256


def test_a_scheme_s_options_are_checked():
    with pytest.raises(InputError, match=r"content\.options\.sparre.*content\.options\.spare"):
        testbed.run(settings={"content.options.sparre": 0.1})


NUMPY_SCHEME = """
import numpy as np
from msgspec import Struct

class Has(Struct):
    generation: int

@register("mine")
class Drawing(Scheme):
    recodes, Notice = True, Has

    def finished(self, generation):
        for link in self.links.parents:
            link.tell(Has(self.file.generation))

    def heard(self, link, notice):
        self.links.note_wants(link, np.int64(notice.generation))
        self.file.expect(np.int64(0))

    def update(self):
        self.wake_at(np.int64(self.now + 2) if self.is_source else np.float32(self.now + 1))

    def ready_links(self):
        return (link for link in self.links.children if self.file.held(np.int64(link.wants)))

    def choose(self, link):
        file, generation = self.file, np.int64(link.wants)
        if file.publishes(generation) and file.is_finished(generation):
            return Piece(generation, self.rng.integers(file.needed(generation)))
        assert len(file.pieces(generation)) <= file.held(generation)
        return CHOICE
"""


def test_a_scheme_may_use_numpy_s_integers(plugin):
    code = NUMPY_SCHEME.replace("CHOICE", "Mix(generation)")
    keys = {"content__size": 1024, "content__packet_size": 64, "inference__method": "off"}
    assert run(plugin(code), content__scheme="mine", **keys).ok


@pytest.mark.parametrize("choice", ["Mix(0.0)", "Piece(0, None)", "(0, 0)"])
def test_a_choice_that_is_no_packet_is_named(plugin, choice):
    with pytest.raises(InputError, match=r"Drawing\.choose returned .* fields are integers"):
        run(plugin(NUMPY_SCHEME.replace("CHOICE", choice)), content__scheme="mine")


LOOSE = """
import msgspec, numpy as np

@register("mine")
class Sometimes(Behaviour):
    raises_false_alarms = 0

    def pollutes(self, child, slot):
        return np.int64(slot) % 2 == 0

    def mark(self, slot, stamp):
        return np.int64(slot), np.int64(stamp)

@register("mine")
class Flips(LinkFault):
    needs = set()

    def apply(self, flight, slot):
        packet, data = flight.packet, bytearray(flight.packet.data)
        data[-1] ^= slot % 3 == 0
        numbers = {"slot": np.int64(packet.slot), "crc": np.uint32(packet.crc)}
        return [Flight(msgspec.structs.replace(packet, data=data, **numbers), np.int64(slot % 2))]
"""


@pytest.mark.parametrize(
    "keys", [{"attacker.node": "2", "attacker.report": "mine"}, {"fault.kind": "mine"}], ids=str
)
def test_a_plugin_may_be_loose_with_types_as_in_the_releases(plugin, keys):
    result = run(plugin(LOOSE), **keys)
    assert result.delivery.complete == result.delivery.peers
