"""Who may do what. Everything derives from the operator's secret, which no peer ever sees.

A peer's credential and a link's ticket are `name:signature`. Services reach a peer with a token
made for that peer alone, so an attacker cannot replay it against another.
"""

import hashlib
import hmac
import sys
from enum import Enum
from urllib.parse import quote, unquote

from subspan.errors import InputError
from subspan.protocol.messages import PeerKeys
from subspan.protocol.refusal import Refused

ANONYMOUS = ""  # the operator, or anybody where there is no secret
_SHORTEST_SECRET = 16


class Access(Enum):
    OPERATOR = "the operator's token"
    MEMBER = "a peer's credential"
    INVITED = "the swarm's invitation"
    LINK = "a ticket for this link"


class Secret:
    """The operator's token, or None for a swarm on loopback in which anybody may do anything."""

    def __init__(self, token: str | None) -> None:
        if token is not None and not (
            len(token) >= _SHORTEST_SECRET and all("!" <= letter <= "~" for letter in token)
        ):
            raise InputError(
                f"the token must have at least {_SHORTEST_SECRET} ASCII characters and no spaces"
            )
        self.operator = token or ""

    def invitation(self) -> str:
        return _sign(self.operator.encode(), "invitation")

    def authority(self) -> bytes:
        """The secret of the key that certifies peers' keys."""
        return _sign(self.operator.encode(), "authority").encode()

    def credential(self, name: str) -> str:
        return _named(self.operator.encode(), name)

    def control(self, name: str) -> str:
        return _sign(self.operator.encode(), f"control:{name}")

    def ticket(self, sender: str, receiver: str) -> str:
        return _named(self._link_key(receiver), sender)

    def keys(self, name: str) -> PeerKeys | None:
        if not self.operator:
            return None
        return PeerKeys([_digest(self.operator), _digest(self.control(name))], self._link_key(name))

    def _link_key(self, name: str) -> bytes:
        return _sign(self.operator.encode(), f"links:{name}").encode()


class Gate:
    """Lets everybody in, under the name that they claim."""

    guarded = False

    def identify(self, token: str, access: Access) -> str:
        """The name that the token speaks for, or ANONYMOUS. Raises Refused if it does not fit."""
        if not token.isascii():
            raise Refused("a token is ASCII text", 401)
        name = sys.intern(unquote(token.partition(":")[0])) if ":" in token else ANONYMOUS
        if self._admits(token, name, access):
            return name if access in (Access.MEMBER, Access.LINK) else ANONYMOUS
        if self._is_operator(token):
            return ANONYMOUS
        raise Refused(f"this route needs {access.value}", 403 if token else 401)

    def _admits(self, token: str, name: str, access: Access) -> bool:
        return True

    def _is_operator(self, token: str) -> bool:
        return False


class ServiceGate(Gate):
    """The gate of a service that holds the secret."""

    def __init__(self, secret: Secret) -> None:
        self._secret = secret
        self.guarded = bool(secret.operator)

    def _admits(self, token: str, name: str, access: Access) -> bool:
        if not self.guarded:
            return True
        if access is Access.MEMBER:
            return bool(name) and _same(token, self._secret.credential(name))
        return access is Access.INVITED and _same(token, self._secret.invitation())

    def _is_operator(self, token: str) -> bool:
        return _same(token, self._secret.operator)


class PeerGate(Gate):
    """The gate of a peer in a swarm with a secret. It is shut until the registrar sends keys."""

    guarded = True

    def __init__(self, keys: PeerKeys | None = None) -> None:
        self._keys = keys

    def _admits(self, token: str, name: str, access: Access) -> bool:
        if self._keys is None or access is not Access.LINK:
            return False
        return bool(name) and _same(token, _named(self._keys.link_key, name))

    def _is_operator(self, token: str) -> bool:
        return self._keys is not None and _digest(token) in self._keys.control_digests


def is_signed(credential: str) -> bool:
    """Whether a credential comes from a swarm that has a secret."""
    return bool(credential.partition(":")[2])


def _sign(key: bytes, text: str) -> str:
    return hmac.digest(key, text.encode(), "sha256").hex() if key else ""


def _named(key: bytes, name: str) -> str:
    return f"{quote(name, safe='')}:{_sign(key, f'name:{name}')}"


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given, wanted)
