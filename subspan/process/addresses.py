"""Where a service listens, and where it tells others to find it."""

import contextlib
import socket
from dataclasses import dataclass

from yarl import URL

from subspan.errors import InputError
from subspan.protocol.http.transport import split_address
from subspan.protocol.service import Service
from subspan.protocol.transport import Transport

_EVERYWHERE = ("0.0.0.0", "::")


def as_url(address: str) -> str:
    """
    >>> as_url("example:7000"), as_url("https://[::1]:443/")
    ('http://example:7000', 'https://[::1]:443')
    """
    scheme = address.partition("://")[0] if "://" in address else "http"
    if scheme not in ("http", "https"):
        raise InputError(f"{address!r} is not an http or https address")
    return f"{scheme}://{join(*split_address(address))}"


def join(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def own_host(towards: str) -> str:
    """This machine's address as another service sees it. OSError if there is no way there."""
    family, kind, _, _, target = min(  # IPv4 first, as that is where services listen by default
        socket.getaddrinfo(*split_address(towards), type=socket.SOCK_DGRAM)
    )
    with socket.socket(family, kind) as probe:
        probe.connect(target)  # picks a route and sends nothing
        return str(probe.getsockname()[0])


@dataclass(frozen=True)
class Place:
    listen: str = "127.0.0.1:0"
    advertise: str | None = None  # HOST or HOST:PORT, after https:// if a proxy adds the TLS

    def __post_init__(self) -> None:
        split_address(self.listen)
        self._advertised()

    @property
    def needs_a_host(self) -> bool:
        return self.advertise is None and split_address(self.listen)[0] in _EVERYWHERE

    def beside(self, offset: int) -> "Place":
        """For another service of the same process: a later port, unless the system picks them."""
        (host, port), (told_host, told_port) = split_address(self.listen), self._advertised()
        told = self.advertise
        if told_host and told_port:
            told = ("https://" if self._behind_tls else "") + join(told_host, told_port + offset)
        return Place(join(host, port and port + offset), told)

    async def serve(self, transport: Transport, service: Service) -> str:
        """Start listening, and return the address to give to others."""
        listening = await transport.serve(service, self.listen)
        (host, port), (told_host, told_port) = split_address(listening), self._advertised()
        host = socket.gethostname() if self.needs_a_host else told_host or host
        scheme = "https" if self._behind_tls else listening.partition("://")[0]
        return f"{scheme}://{join(host, told_port or port)}"

    def check_family(self, towards: str) -> None:
        """Refuse to listen on IPv4 alone where others would be told an IPv6 address."""
        host, port = split_address(self.listen)
        with contextlib.suppress(OSError):  # no way there yet, so nothing is known
            if self.needs_a_host and ":" not in host and ":" in own_host(towards):
                raise InputError(
                    f"{towards} is reached over IPv6, but {host} is IPv4 alone: "
                    f"use --listen '[::]:{port}', or --advertise an IPv4 address"
                )

    @property
    def _behind_tls(self) -> bool:
        return (self.advertise or "").startswith("https://")

    def _advertised(self) -> tuple[str | None, int | None]:
        if self.advertise is None:
            return None, None
        try:
            url = URL(self.advertise if "://" in self.advertise else f"//{self.advertise}")
            host, port = url.host, url.explicit_port
        except ValueError:
            host, port = None, None
        if not host or host in _EVERYWHERE or " " in host:
            raise InputError(f"others cannot reach {self.advertise!r}: advertise HOST or HOST:PORT")
        if port and not split_address(self.listen)[1]:
            raise InputError("to advertise a port, listen on a fixed one")
        return host, port
