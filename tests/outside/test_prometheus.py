import json
import urllib.request

import pytest

import testbed
from tests.outside.programs import installed, is_listening
from tests.standalone.support import get, until


def test_an_idle_service_gives_the_same_metrics_twice_and_names_their_format():
    with testbed.registrar() as registrar:
        url = f"{registrar.address}/metrics"
        with urllib.request.urlopen(url, timeout=30) as reply:
            assert reply.headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"
        first, second = ([n for n in get(url).splitlines() if "_slot" not in n] for _ in range(2))
    assert first == second and "# TYPE subspan_registrar_rewirings_total counter" in first


@pytest.mark.slow
def test_prometheus_scrapes_a_peer(processes, original, tmp_path):
    program, address = installed("prometheus"), processes.reserve()

    def scraped():
        found = json.loads(get(f"http://{address}/api/v1/query?query=%7Bjob=%22peer%22%7D"))
        return {each["metric"]["__name__"]: each["value"][1] for each in found["data"]["result"]}

    with testbed.peer(like=original.path, settings={"content.packets": 16}) as peer:
        targets = [{"targets": [peer.address.removeprefix("http://")]}]
        job = {"job_name": "peer", "scrape_interval": "500ms", "static_configs": targets}
        (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
        flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data"
        server = processes.start(*flags, f"--web.listen-address={address}", program=program)
        until(lambda: "ready to receive" in server.log.read_text() and is_listening(address), 30)
        values = until(lambda: (found := scraped()).get("up") == "1" and found, 30)
    assert (values["subspan_peer_packets"], values["subspan_peer_sent_packets_total"]) == (
        "16",
        "0",
    )
    assert not [name for name in values if name.endswith("_created")]
