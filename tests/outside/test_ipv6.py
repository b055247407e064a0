import socket

import pytest

import testbed
from subspan.errors import InputError
from tests.standalone.support import TOKEN


@pytest.fixture(autouse=True)
def _ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")


@pytest.mark.parametrize("sharer", ["127.0.0.1:0", "[::1]:0"])
def test_a_fetch_that_listens_everywhere_is_reached_by_either_family(original, tmp_path, sharer):
    with testbed.share(original.path, listen=sharer, token=TOKEN) as shared:
        options = {"listen": "[::]:0", "invitation": shared.invitation, "patience": 8}
        assert testbed.fetch(shared.address, tmp_path / "c", **options).sha256 == original.sha256


def test_ipv4_alone_is_refused_where_the_sharer_has_only_ipv6(original, tmp_path):
    with testbed.share(original.path, listen="[::1]:0", token=TOKEN) as shared:
        options = {"listen": "0.0.0.0:0", "invitation": shared.invitation, "patience": 2}
        with pytest.raises(InputError, match=r"IPv4 alone: use --listen '\[::\]:0'"):
            testbed.fetch(shared.address, tmp_path / "c", **options)
