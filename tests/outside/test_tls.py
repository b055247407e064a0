"""The manual's certificates pass strict verification. `make python313` tries the real one."""

import os
import re
import ssl
import subprocess
import sys

import pytest

import testbed
from subspan.errors import InputError
from subspan.protocol.http import Tls
from tests.outside.programs import installed
from tests.support import ROOT

PLAIN = """
new="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
openssl req -x509 $new -subj /CN=authority -keyout ca.key -out ca.pem
openssl req $new -subj /CN=host -keyout host.key |
    openssl x509 -req -CA ca.pem -CAkey ca.key -out host.pem \
    -extfile <(echo subjectAltName=IP:127.0.0.1)
"""


@pytest.fixture
def strict(monkeypatch):
    """Gives an older Python the default flags of 3.13."""
    usual = ssl.create_default_context

    def create(*arguments, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    if sys.version_info < (3, 13):
        monkeypatch.setattr(ssl, "create_default_context", create)


def certify(recipe, folder):
    installed("openssl")
    subprocess.run(["bash", "-ec", recipe], cwd=folder, check=True, capture_output=True)
    return Tls(folder / "host.pem", folder / "host.key", folder / "ca.pem")


def manuals_recipe():
    manual = (ROOT / "docs/deployment.md").read_text()
    return re.search(r"(?ms)^## TLS$.*?^```sh\n(.*?)^```", manual)[1]


def fetch_with(recipe, original, folder):
    tls = certify(recipe, folder)
    with testbed.share(original.path, tls=tls) as shared:
        return testbed.fetch(shared.address, folder / "copy", tls=tls, patience=8).sha256


@pytest.mark.parametrize("strictly", [False, True])
def test_the_manuals_recipe_works(original, tmp_path, request, strictly):
    if strictly:
        request.getfixturevalue("strict")
    assert fetch_with(manuals_recipe(), original, tmp_path) == original.sha256


@pytest.mark.slow
@pytest.mark.fresh_processes
@pytest.mark.parametrize("trusted", [True, False])
def test_the_fetch_command_trusts_the_system_s_authorities_and_no_others(
    original, tmp_path, trusted
):
    tls = certify(manuals_recipe(), tmp_path)
    environment = os.environ | {"SSL_CERT_FILE": str(tls.authority) if trusted else os.devnull}
    with testbed.share(original.path, tls=tls) as shared:
        main = "import testbed.cli; testbed.cli.main()"
        command = sys.executable, "-c", main, "fetch", shared.address, "--out", tmp_path / "copy"
        done = subprocess.run(command, env=environment, capture_output=True, timeout=60)
    assert (done.returncode == 0) == trusted, done.stderr


@pytest.mark.usefixtures("strict")
def test_a_plain_authority_is_refused_with_a_pointer_to_the_recipe(original, tmp_path):
    with pytest.raises(InputError, match=r'key usage.*3\.13.*"TLS" in docs/deployment\.md'):
        fetch_with(PLAIN, original, tmp_path)
