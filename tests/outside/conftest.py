"""Subspan against the real programs that it must work with. `.ci/run` installs them."""

from tests.standalone.conftest import original, processes, tls  # noqa: F401
