import hashlib
import random
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from subspan.protocol.http import Tls
from tests.standalone.support import Processes


@pytest.fixture
def processes(tmp_path):
    yield (started := Processes(tmp_path))
    started.close()


@pytest.fixture
def original(tmp_path):
    data, path = random.Random(1).randbytes(50_001), tmp_path / "original"
    path.write_bytes(data)
    return SimpleNamespace(path=path, data=data, sha256=hashlib.sha256(data).hexdigest())


@pytest.fixture
def tls(tmp_path):
    if shutil.which("openssl") is None:
        pytest.skip("openssl is needed to make a certificate")
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    about = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [*request.split(), *about.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    return Tls(certificate, key, certificate)
