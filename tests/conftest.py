import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for key in [key for key in os.environ if key.startswith("SUBSPAN_")]:
        if not key.startswith(("SUBSPAN_KERNEL", "SUBSPAN_BASE", "SUBSPAN_TEST")):
            monkeypatch.delenv(key)
