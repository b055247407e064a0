"""The registrar, the controller and the workers of one run, and what to do when one is lost."""

import asyncio
import secrets
from collections.abc import Callable, Mapping
from typing import Any

import msgspec
from msgspec.structs import replace

from controller import routes
from controller.attack import Round
from controller.config import ControllerConfig
from registrar.config import RegistrarConfig
from subspan.errors import RunError
from subspan.protocol import endpoints
from subspan.protocol.access import Secret
from subspan.protocol.messages import Empty, Event, LogQuery, Tick
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Endpoint, Reply, Request
from testbed.running.child import Birth
from testbed.running.content import Content
from testbed.running.deployment import Deployment, InMemory
from testbed.running.keys import authority_secret
from testbed.running.orders import HostConfig
from testbed.scenario.setup import Setup

SERVICES = ("controller", "registrar")  # in the order of their ticks: sanctions, then new links


class Crew:
    def __init__(self, setup: Setup, deployment: Deployment, workers: int, secret: Secret) -> None:
        self.worker_of = {name: i % workers for i, name in enumerate(setup.topology.nodes)}
        self.workers: dict[int, str] = {}
        self.on_loss: Callable[[str, list[str]], None] = lambda process, nodes: None
        self._setup = setup
        self._deployment = deployment
        self._secret = secret
        self._deadline = setup.scenario.testbed.deadline
        self._worker_tokens = {index: secrets.token_hex(16) for index in range(workers)}
        self._addresses = {name: deployment.reserve(name) for name in SERVICES}
        self._running: set[str] = set()
        self._busy: set[str] = set()
        self._read = dict.fromkeys(SERVICES, 0)
        self._rounds: list[Round] = []

    async def start(self, content: Content) -> None:
        self.content = content
        starting = [asyncio.ensure_future(self.revive(name)) for name in SERVICES]
        starting += [
            asyncio.ensure_future(self._start_worker(index, content))
            for index in self._worker_tokens
        ]
        try:
            await asyncio.gather(*starting)
        finally:
            for task in starting:
                task.cancel()
            await asyncio.gather(*starting, return_exceptions=True)

    def is_running(self, service: str) -> bool:
        return service in self._running

    def is_busy(self, service: str) -> bool:
        return service in self._busy

    async def revive(self, service: str) -> None:
        config: RegistrarConfig | ControllerConfig
        config = self._setup.registrar_config(self._addresses["controller"])
        if service == "controller":
            config = self._setup.controller_config(self._addresses["registrar"])
            config = replace(config, rounds=self._rounds)
        config = replace(config, authority=authority_secret(self._setup.scenario.seed))
        address, token = self._addresses[service], self._secret.operator
        birth = Birth(service, msgspec.msgpack.encode(config), token, address)
        await self._deployment.start(service, birth)
        self._running.add(service)
        self._busy.add(service)
        self._read[service] = 0

    async def put_out(self, service: str) -> None:
        self._running.discard(service)
        await self._deployment.kill(service)

    async def hit_worker(self, node: str, *, stop: bool) -> None:
        """A real signal. The launcher then has to notice by itself, as with any other death."""
        name = f"worker-{self.worker_of[node]}"
        if stop:
            self._deployment.stop(name)
        else:
            await self._deployment.kill(name)

    async def ask(
        self, service: str, endpoint: Endpoint[Request, Reply], message: Request
    ) -> Reply | None:
        """None if the service is out, or has just died."""
        if service not in self._running:
            return None
        call = Call(self._addresses[service], endpoint, message, self._secret.operator)
        reply: Reply | None = await self._call(service, call)
        if reply is None:
            self._running.discard(service)
            self.on_loss(service, [])
        return reply

    async def tick(self, service: str, slot: int) -> list[Event]:
        """End a slot at a service, and return what it has logged since the last time."""
        ticked = await self.ask(service, endpoints.TICK, Tick(slot))
        if ticked is None:
            return []
        (self._busy.add if ticked.busy else self._busy.discard)(service)
        return await self.read_log(service) if ticked.events > self._read[service] else []

    async def read_log(self, service: str) -> list[Event]:
        log = await self.ask(service, endpoints.LOG, LogQuery(self._read[service]))
        if log is None:
            return []
        self._read[service] = log.total
        if service == "controller":  # kept here, so that the evidence outlives the process
            new = await self.ask(service, routes.ROUNDS, LogQuery(len(self._rounds)))
            self._rounds += new.rounds if new else []
        return log.events

    async def ask_workers(
        self, endpoint: Endpoint[Request, Reply], messages: Mapping[int, Request]
    ) -> dict[int, Reply]:
        """The replies of those that are still alive."""
        replies = await asyncio.gather(
            *(
                self._call(
                    f"worker-{index}",
                    Call(self.workers[index], endpoint, message, self._worker_tokens[index]),
                )
                for index, message in messages.items()
            )
        )
        answers = dict(zip(messages, replies, strict=True))
        for index in [index for index, reply in answers.items() if reply is None]:
            del self.workers[index], answers[index]
            self.on_loss(f"worker-{index}", [n for n, i in self.worker_of.items() if i == index])
        return answers

    async def tell_workers(
        self, endpoint: Endpoint[Request, Reply], message: Request
    ) -> dict[int, Reply]:
        return await self.ask_workers(endpoint, dict.fromkeys(sorted(self.workers), message))

    async def _call(self, name: str, call: Call) -> Any:
        transport = self._deployment.transport
        if isinstance(self._deployment, InMemory):
            reply = await transport.call(call)
        else:
            reply = await self._call_while_alive(call)
        if not isinstance(reply, Failure):
            return reply
        if reply.kind != "unreachable":
            raise RunError(f"the {name} failed on {call.endpoint.path}: {reply.reason}")
        await self._deployment.kill(name)
        if cause := self._deployment.crashed(name):
            raise RunError(f"the {name} crashed: {cause}")
        return None

    async def _call_while_alive(self, call: Call) -> Any:
        """A long call is fine while the process still answers others."""
        transport, deadline = self._deployment.transport, self._deadline
        if call.endpoint is routes.CONCLUDE:  # inference holds the process, and needs the time
            return await transport.call(call)
        probe = Call(call.address, endpoints.PING, Empty(), call.token, deadline)
        pending = asyncio.ensure_future(transport.call(call))
        try:
            while not (await asyncio.wait([pending], timeout=min(1.0, deadline)))[0]:
                reply = await transport.call(probe)
                if (
                    isinstance(reply, Failure)
                    and reply.kind == "unreachable"
                    and not pending.done()
                ):
                    return reply
            return pending.result()
        finally:
            pending.cancel()

    async def _start_worker(self, index: int, content: Content) -> None:
        setup, scenario = self._setup, self._setup.scenario
        own = [name for name, worker in self.worker_of.items() if worker == index]
        config = HostConfig(
            index=index,
            token=self._worker_tokens[index],
            worker_of=self.worker_of,
            credentials={name: self._secret.credential(name) for name in own},
            seed=scenario.seed,
            registrar=self._addresses["registrar"],
            protocol=scenario.protocol,
            rewiring=scenario.rewiring,
            signed=scenario.defence.signed,
            observed_generations=scenario.inference.generations,
            attackers=scenario.attacker,
            source=setup.topology.source,
            manifest=content.manifest,
            content=str(content.path),
            spool=None if content.spool is None else str(content.spool),
            deadline=self._deadline,
        )
        birth = Birth("worker", msgspec.msgpack.encode(config))
        self.workers[index] = await self._deployment.start(f"worker-{index}", birth)
