"""Certificates for the HTTP transport."""

import ssl
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from subspan.errors import InputError


@dataclass(frozen=True)
class Tls:
    """What to serve with, and whom to trust. With no `authority`, the system's are trusted."""

    certificate: Path | None = None
    key: Path | None = None
    authority: Path | None = None

    def server_context(self) -> ssl.SSLContext | None:
        if self.certificate is None:
            if self.key is not None:
                raise InputError("a TLS key needs its certificate")
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.certificate, self.key)
        except OSError as error:
            raise InputError(f"cannot use the certificate {self.certificate}: {error}") from None
        return context

    def client_context(self) -> ssl.SSLContext | None:
        if self.authority is None:
            return None
        try:
            return ssl.create_default_context(cafile=self.authority)
        except OSError as error:
            raise InputError(f"cannot use the authority {self.authority}: {error}") from None


@cache
def system_trust() -> ssl.SSLContext:
    """Reading the system's authorities takes a twentieth of a second, so it waits for a use."""
    return ssl.create_default_context()
