import os
import sys

import pytest
from hypothesis import settings

# Each of the hundreds of processes that the tests start would spend a tenth of a second on
# numpy's idle threads, and as much on reading the system's certificates, which no test trusts.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "SSL_CERT_FILE": os.devnull}
# Where nothing was compiled at installation, as with uv, each would also compile all it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for key in [key for key in os.environ if key.startswith("SUBSPAN_")]:
        if not key.startswith(("SUBSPAN_KERNEL", "SUBSPAN_BASE", "SUBSPAN_TEST")):
            monkeypatch.delenv(key)
