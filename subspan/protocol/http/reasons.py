"""Why a request failed, in words for whoever runs the service."""

import os
import ssl
from http.client import responses

import aiohttp
import msgspec

GATEWAY_STATUSES = (502, 503, 504)  # a proxy's ways to say that the service behind it is not there

# OpenSSL's X509_V_ERR_* for a certificate that is badly made: INVALID_CA, and those that only
# strict verification gives, from PATHLEN_INVALID_FOR_NON_CA to EC_KEY_EXPLICIT_PARAMS.
_BADLY_MADE = range(79, 95)
_RECIPE = 'see "TLS" in docs/deployment.md'


def status_reason(status: int, body: bytes) -> str:
    try:
        return msgspec.json.decode(body, type=dict[str, str])["error"]
    except (ValueError, KeyError):
        reason = f"HTTP status {status} {responses.get(status, '')}".rstrip()
        if status == 413:
            return f"{reason}; raise the proxy's limit on bodies (nginx: client_max_body_size)"
        return reason


def error_reason(error: Exception) -> str:
    cause = getattr(error, "certificate_error", error)  # aiohttp wraps it
    if isinstance(cause, ssl.SSLCertVerificationError):
        reason = f"CERTIFICATE_VERIFY_FAILED: {cause.verify_message}"
        if cause.verify_code in _BADLY_MADE:
            reason += "; Python 3.13 and later verify strictly, so make the certificates anew"
        return f"{reason}; {_RECIPE}"
    if isinstance(error, ConnectionError) and not isinstance(error, aiohttp.ClientError):
        return os.strerror(error.errno) if error.errno else "the connection was closed"
    return str(error) or type(error).__name__
