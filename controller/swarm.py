"""The controller's way to ask peers, and its count of the bytes that they answer with."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from subspan.coding import Manifest, get_field
from subspan.protocol.access import Secret
from subspan.protocol.messages import Directory
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Conversation, Endpoint, Reply, Request


class Swarm:
    def __init__(self, directory: Directory, manifest: Manifest, secret: Secret) -> None:
        self.directory = directory
        self.manifest = manifest
        self.field = get_field(manifest.field)
        self.peers = [name for name in directory.members if name != directory.source]
        self.reported: Counter[str] = Counter()
        self._addresses = directory.departed | directory.members
        self._secret = secret

    def is_peer(self, name: str) -> bool:
        """Now, or before it left."""
        return name in self._addresses and name != self.directory.source

    def ask(
        self, endpoint: Endpoint[Request, Reply], questions: Mapping[str, Request]
    ) -> Conversation[dict[str, Reply | Failure]]:
        calls = [
            Call(self._addresses[name], endpoint, question, self._secret.control(name))
            for name, question in questions.items()
        ]
        replies: list[Any] = (yield calls) if calls else []
        answers = dict(zip(questions, replies, strict=True))
        for name, answer in answers.items():
            if not isinstance(answer, Failure):
                self.reported[name] += len(msgspec.msgpack.encode(answer))
        return answers

    def ask_all(
        self, endpoint: Endpoint[Request, Reply], names: Iterable[str], question: Request
    ) -> Conversation[dict[str, Reply | Failure]]:
        return self.ask(endpoint, dict.fromkeys(names, question))
