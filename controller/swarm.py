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
        self.reported: Counter[str] = Counter()
        self._addresses = directory.departed | directory.members
        self._secret = secret

    def source_of(self, generation: int) -> str:
        """In a stream, that is its publisher."""
        publishers = self.directory.publishers
        return publishers[generation] if generation < len(publishers) else self.directory.source

    def peers(self, generation: int) -> list[str]:
        """The members that have to be sent it."""
        source = self.source_of(generation)
        return [name for name in self.directory.members if name != source]

    def is_peer(self, name: str, generation: int) -> bool:
        """Now, or before it left."""
        return name in self._addresses and name != self.source_of(generation)

    def ask(
        self, endpoint: Endpoint[Request, Reply], questions: Mapping[str, Request]
    ) -> Conversation[dict[str, Reply | Failure]]:
        known = [name for name in questions if name in self._addresses]
        calls = [
            Call(self._addresses[name], endpoint, questions[name], self._secret.control(name))
            for name in known
        ]
        replies: list[Any] = (yield calls) if calls else []
        unknown = Failure("unreachable", "the registrar does not know it")
        answers = dict.fromkeys(questions, unknown) | dict(zip(known, replies, strict=True))
        for name, answer in answers.items():
            if not isinstance(answer, Failure):
                self.reported[name] += len(msgspec.msgpack.encode(answer))
        return answers

    def ask_all(
        self, endpoint: Endpoint[Request, Reply], names: Iterable[str], question: Request
    ) -> Conversation[dict[str, Reply | Failure]]:
        return self.ask(endpoint, dict.fromkeys(names, question))
