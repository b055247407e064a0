"""Who may do what, through real sockets."""

import json
import subprocess

import msgspec
import pytest

from controller import routes
from registrar.config import RegistrarConfig
from registrar.core import Registrar
from subspan.errors import InputError
from subspan.protocol import endpoints
from subspan.protocol import messages as m
from subspan.protocol.access import Secret
from subspan.protocol.evidence import EvidenceQuery
from subspan.protocol.frames import Packet, encode_frames
from subspan.protocol.http import HttpTransport, Tls
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call
from subspan.protocol.settings import Fault
from tests.protocol.swarm import TOKEN, Swarm

PACKET = encode_frames([Packet(b"\1" * 72)])

OPERATOR_ONLY = [
    ("A", endpoints.IMPAIR, m.Impairments({0: Fault("loss", rate=1.0)})),
    ("B", endpoints.IMPAIR, m.Impairments({})),
    ("B", endpoints.MISBEHAVE, m.Misbehave(None)),
    ("S", endpoints.SOURCE, m.SourceQuery(0)),
    ("B", endpoints.CHECKS, m.Vectors(0, bytes(72 * 4))),
    ("B", endpoints.EVIDENCE, EvidenceQuery(0, 1, 1, 16)),
    ("B", endpoints.HISTORY, m.Empty()),
    ("registrar", endpoints.SANCTION, m.Sanctions()),
    ("registrar", endpoints.DIRECTORY, m.Empty()),
    ("controller", endpoints.TICK, m.Tick(1)),
    ("controller", routes.CONCLUDE, m.Empty()),
]


@pytest.fixture
async def swarm():
    async with Swarm() as running:
        yield running


async def test_control_routes_take_the_operators_token_and_nothing_that_a_peer_has(swarm):
    secret = swarm.secret
    known_to_a = [secret.credential("A"), secret.ticket("A", "B"), secret.invitation()]
    for to, endpoint, message in OPERATOR_ONLY:
        # An attacker sees the token with which the controller calls it, and may replay it.
        for token in known_to_a + ([] if to == "A" else [secret.control("A")]):
            assert (await swarm.post(to, endpoint.path, message, token))[0] == 403, endpoint.path
        assert (await swarm.post(to, endpoint.path, message))[0] == 401
        assert (await swarm.post(to, endpoint.path, message, TOKEN))[0] == 200


async def test_a_peer_speaks_only_as_itself(swarm):
    own = swarm.secret.credential("A")
    for to, path, message in [
        ("registrar", "/v1/join", lambda name: m.Join(name, swarm.addresses["A"])),
        ("controller", "/v1/alarm", lambda name: m.Alarm(name, 0, "a failed hash")),
    ]:
        assert (await swarm.post(to, path, message("A"), own))[0] == 200
        assert (await swarm.post(to, path, message("B"), own))[0] == 403
        assert (await swarm.post(to, path, message("B"), "B" + own[1:]))[0] == 403
    claim = m.Join("A", swarm.addresses["A"], manifest=swarm.manifest)
    assert b"only the source" in (await swarm.post("registrar", "/v1/join", claim, own))[1]


async def test_a_link_takes_only_its_own_ticket(swarm):
    ticket = swarm.secret.ticket
    for wrong in (ticket("S", "A"), ticket("A", "S"), swarm.secret.credential("A"), "A:"):
        assert (await swarm.post("B", "/v1/packets", PACKET, wrong))[0] == 403
    assert json.loads((await swarm.get("B", "/v1/status"))[1])["rank"] == 0
    assert (await swarm.post("B", "/v1/packets", PACKET, ticket("A", "B")))[0] == 200
    assert json.loads((await swarm.get("B", "/v1/status"))[1])["rank"] == 1


async def test_an_invitation_gets_a_new_name_and_not_a_taken_one(swarm):
    invitation = swarm.secret.invitation()
    status, body = await swarm.post("registrar", "/v1/enrol", m.Enrol("new"), invitation)
    assert (status, msgspec.msgpack.decode(body)) == (
        200,
        {"token": swarm.secret.credential("new")},
    )
    for taken in "AS":
        assert (await swarm.post("registrar", "/v1/enrol", m.Enrol(taken), invitation))[0] == 409
    assert (await swarm.post("registrar", "/v1/enrol", m.Enrol("other")))[0] == 401


async def test_without_a_secret_a_service_stays_on_loopback():
    with pytest.raises(InputError, match="only in a swarm with a secret"):
        await HttpTransport().serve(Registrar(RegistrarConfig("S"), Secret(None)), "0.0.0.0:0")


def test_a_short_secret_is_refused():
    with pytest.raises(InputError, match="at least 16"):
        Secret("hunter2")


async def test_a_file_crosses_over_tls_and_a_stranger_s_certificate_is_refused(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=subspan -addext"
    names, files = "subjectAltName=IP:127.0.0.1", ["-out", certificate, "-keyout", key]
    try:
        subprocess.run(["openssl", *request.split(), names, *files], check=True)  # noqa: ASYNC221
    except FileNotFoundError:
        pytest.skip("openssl is needed to make a certificate")
    async with Swarm(tls=Tls(certificate, key, authority=certificate)) as swarm:
        swarm.start()
        assert await swarm.finished() == swarm.manifest.sha256
        assert swarm.addresses["B"].startswith("https://")
        wary = HttpTransport()
        reply = await wary.call(Call(swarm.addresses["B"], endpoints.PING, m.Empty(), TOKEN))
        await wary.close()
        assert isinstance(reply, Failure) and "certificate" in reply.reason
