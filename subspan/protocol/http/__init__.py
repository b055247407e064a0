"""The HTTP transport."""

from subspan.protocol.http.tls import Tls
from subspan.protocol.http.transport import HttpTransport

__all__ = ["HttpTransport", "Tls"]
