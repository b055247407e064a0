import ipaddress
import tomllib

import pytest
import yaml

import testbed
from subspan.errors import InputError
from subspan.scenario.reading import load_scenario
from tests.standalone.support import TOKEN
from tests.support import ROOT, subspan


def services(*arguments, **options):
    return yaml.safe_load(testbed.compose(*arguments, **options))["services"]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/faults/*.toml")), ids=lambda p: p.stem)
def test_the_file_holds_the_whole_scenario(path):
    held = services(path)["observer"]["environment"]["SUBSPAN_SCENARIO_TOML"]
    assert load_scenario(tomllib.loads(held)) == load_scenario(path)


def test_peers_share_containers():
    made = services(settings={"topology.graph": "line:12"}, peers_per_container=5)
    assert made["peer"]["deploy"]["replicas"] == 3


def test_only_the_observer_sees_files_and_nobody_the_token(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBSPAN_TOKEN", TOKEN)
    (file := tmp_path / "a $5: file").write_text("x")
    text = testbed.compose(settings={"topology.graph": "line:3", "content.file": file})
    made = yaml.safe_load(text)["services"]
    assert [name for name in made if "volumes" in made[name]] == ["observer"]
    assert made["observer"]["volumes"][1]["source"] == f"{tmp_path}/a $$5: file"
    assert 'file = "/input/file/a $$5: file"' in text
    assert TOKEN not in text


def test_a_stack_publishes_and_builds_nothing():
    made = services(settings={"topology.graph": "line:4"}, stack=True)
    assert not {"ports", "build", "depends_on"} & {key for each in made.values() for key in each}
    assert made["observer"]["command"] == ["observer", "--peers", "3"]


def test_a_generated_file_confines_its_containers_as_the_repositorys_does():
    shipped = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    made = services(settings={"topology.graph": "line:3"})
    keys = "entrypoint networks init cap_drop cap_add security_opt user ports".split()
    assert {name: [each.get(key) for key in keys] for name, each in made.items()} == {
        name: [each.get(key) for key in keys] for name, each in shipped.items()
    }


def test_a_bad_scenario_is_refused_before_any_container_starts():
    with pytest.raises(InputError, match="99"):
        testbed.compose(settings={"topology.graph": "line:3", "attacker.node": "99"})
    with pytest.raises(InputError, match="at least 1"):
        testbed.compose(peers_per_container=0)


def test_an_existing_file_is_kept(tmp_path):
    (tmp_path / "mine.yml").write_text("mine")
    done = subspan("compose", "--set", "topology.graph=line:3", "--out", "mine.yml", cwd=tmp_path)
    assert done.returncode == 2 and "--overwrite" in done.stderr
    assert (tmp_path / "mine.yml").read_text() == "mine"


@pytest.mark.parametrize(("size", "least"), [(100, None), (301, 611), (1001, 2011)])
def test_a_large_stack_has_an_address_for_every_container_and_node(size, least):
    text = testbed.compose(settings={"topology.graph": f"line:{size}"}, stack=True)
    network = yaml.safe_load(text)["networks"]["swarm"]
    if least is None:
        assert "ipam" not in network
    else:
        subnet = ipaddress.ip_network(network["ipam"]["config"][0]["subnet"])
        assert subnet.is_private and least <= subnet.num_addresses < 2 * least


@pytest.mark.parametrize(("subnet", "cause"), [("10.9.0.0/28", "too small"), ("10.9/8", "IPv4")])
def test_a_subnet_that_cannot_serve_is_refused(subnet, cause):
    with pytest.raises(InputError, match=cause):
        testbed.compose(settings={"topology.graph": "line:20"}, subnet=subnet)


def test_a_stack_keeps_all_but_the_peers_on_one_node():
    made = services(settings={"topology.graph": "line:4"}, stack=True)
    assert [name for name in made if "placement" not in made[name]["deploy"]] == ["peer"]
