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
from peer.config import PeerConfig, configure
from peer.drivers.slots import in_slots
from registrar.config import config_for
from subspan.errors import RunError
from subspan.plugins.errors import PREFIX, PluginError
from subspan.protocol import endpoints
from subspan.protocol.access import Secret
from subspan.protocol.messages import Event, LogQuery, Published, Tick
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Endpoint, Reply, Request
from testbed.engine.backend import SERVICES, Backend, ProcessSpec, worker_name
from testbed.engine.content import Content
from testbed.engine.keys import authority_secret
from testbed.engine.network.timers import call_slots
from testbed.engine.orders import WorkerConfig
from testbed.scenario.setup import Setup


class Swarm:
    def __init__(
        self, setup: Setup, backend: Backend, secret: Secret, log: Callable[..., None]
    ) -> None:
        self.worker_of = backend.place(setup.topology.nodes, setup.topology.source)
        self.workers: dict[int, str] = {}  # the addresses of those that are alive
        self.lost: set[str] = set()  # peers, with their worker
        self.running: set[str] = set()  # services
        self.busy: set[str] = set()
        self.may_be_away = False  # whether the run goes on while a worker does not answer
        self._setup = setup
        self._backend = backend
        self._secret = secret
        self._log = log
        self._worker_tokens = {i: secrets.token_hex(16) for i in sorted({*self.worker_of.values()})}
        self._addresses = {name: backend.reserve(name) for name in SERVICES}
        self._read = dict.fromkeys(SERVICES, 0)
        self._rounds: list[Round] = []
        self._publishers: list[str] = []

    async def start(self, content: Content) -> None:
        source = self.worker_of[self._setup.topology.source]
        readers = [source] if content.spool else list(self._worker_tokens)  # see `store.py`
        await self._backend.send_file(content.path, readers)
        starting = [asyncio.ensure_future(self.start_service(name)) for name in SERVICES]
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

    async def start_service(self, service: str) -> None:
        scenario, addresses = self._setup.scenario, self._addresses
        authority = authority_secret(scenario.seed)
        config: msgspec.Struct
        if service == "registrar":
            config = config_for(self._setup, addresses["controller"])
            config = replace(config, authority=authority, publishers=self._publishers)
        else:
            told = scenario.seed, scenario.topology.receivers, scenario.inference, scenario.defence
            config = ControllerConfig(
                addresses["registrar"], *told, self._rounds, authority, scenario.protocol
            )
        spec = self._spec(service, config)
        await self._backend.start(
            service, replace(spec, token=self._secret.operator, address=addresses[service])
        )
        self.running.add(service)
        self.busy.add(service)
        self._read[service] = 0

    async def kill_service(self, service: str) -> None:
        self.running.discard(service)
        await self._backend.kill(service)

    async def signal_worker(self, node: str, *, stop: bool) -> None:
        """A real signal. The engine then has to notice by itself, as with any other death."""
        name = worker_name(self.worker_of[node])
        if stop:
            self._backend.stop(name)
        else:
            await self._backend.kill(name)

    async def ask(
        self, service: str, endpoint: Endpoint[Request, Reply], message: Request
    ) -> Reply | None:
        """None if the service is out, or has just died."""
        if service not in self.running:
            return None
        call = Call(self._addresses[service], endpoint, message, self._secret.operator)
        answer = await self._backend.call(service, call, may_be_away=False)
        reply: Reply | None = await self._judge(service, call, answer)
        if reply is None:
            self.running.discard(service)
            self._log("lost", process=service)
        return reply

    async def ask_aside(
        self, service: str, endpoint: Endpoint[Request, Reply], message: Request
    ) -> Reply | None:
        """For an onlooker, whose questions must not change the run whatever comes of them."""
        if service not in self.running:
            return None
        call = Call(self._addresses[service], endpoint, message, self._secret.operator)
        reply: Reply | Failure = await self._backend.call(service, call, may_be_away=False)
        return None if isinstance(reply, Failure) else reply

    async def tick(self, service: str, slot: int) -> list[Event]:
        """End a slot at a service, and return what it has logged since the last time."""
        ticked = await self.ask(service, endpoints.TICK, Tick(slot))
        if ticked is None:
            return []
        (self.busy.add if ticked.busy else self.busy.discard)(service)
        return await self.read_log(service) if ticked.events > self._read[service] else []

    async def announce(self, publishers: list[str]) -> None:
        """Tell the registrar who publishes the next generations, or else tell it at its restart."""
        message = Published(len(self._publishers), publishers)
        self._publishers += publishers
        await self.ask("registrar", endpoints.PUBLISHED, message)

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
        """The replies of those that answer."""
        calls = {
            index: Call(self.workers[index], endpoint, message, self._worker_tokens[index])
            for index, message in messages.items()
        }
        before = set(self._backend.away)
        named = {worker_name(index): call for index, call in calls.items()}
        replies = await self._backend.call_each(named, may_be_away=self.may_be_away)
        answers = {
            index: answer
            for (index, call), reply in zip(calls.items(), replies, strict=True)
            if (answer := await self._judge(worker_name(index), call, reply)) is not None
        }
        for index in calls:
            name = worker_name(index)
            away = name in self._backend.away
            if index not in answers and not away:
                del self.workers[index]
                self.lost.update(self._nodes_of(index))
                self._log("lost", *self._nodes_of(index), process=self._backend.label(name))
            elif away != (name in before):
                self._log("away" if away else "back", *self._nodes_of(index))
        return answers

    async def tell_workers(
        self, endpoint: Endpoint[Request, Reply], message: Request
    ) -> dict[int, Reply]:
        return await self.ask_workers(endpoint, dict.fromkeys(sorted(self.workers), message))

    def _nodes_of(self, index: int) -> list[str]:
        return [name for name, worker in self.worker_of.items() if worker == index]

    async def _judge(self, name: str, call: Call, reply: Any) -> Any:
        """None if the process cannot be reached."""
        if not isinstance(reply, Failure):
            return reply
        if PREFIX in reply.reason:
            raise PluginError(reply.reason[reply.reason.index(PREFIX) :])
        if reply.kind != "unreachable":
            raise RunError(f"the {name} failed on {call.endpoint.path}: {reply.reason}")
        if name not in self._backend.away:
            await self._backend.kill(name)
        return None

    def _spec(self, role: str, config: msgspec.Struct) -> ProcessSpec:
        return ProcessSpec(role, msgspec.msgpack.encode(config), self._setup.plugins)

    def _peer_config(self, content: Content) -> PeerConfig:
        scenario, paths = self._setup.scenario, self._setup.paths
        config = replace(configure("", scenario), registrar=self._addresses["registrar"])
        if content.manifest.messages:
            config = replace(config, logged_generations=1)
        if paths is not None:
            # On a new connection a deployed peer greets first, which takes time.
            greets = paths.model == "tcp" and paths.connections == "cold"
            return replace(config, tick=paths.tick, options={"greet": greets} | config.options)
        observed = scenario.inference.method != "off"
        return in_slots(config, content.manifest.generations, observed=observed)

    async def _start_worker(self, index: int, content: Content) -> None:
        scenario = self._setup.scenario
        config = WorkerConfig(
            index=index,
            token=self._worker_tokens[index],
            worker_of=self.worker_of,
            credentials={name: self._secret.credential(name) for name in self._nodes_of(index)},
            peer=self._peer_config(content),
            timed=scenario.network is not None,
            call_slots=call_slots(self._setup, self._nodes_of(index)),
            signed=scenario.defence.signed,
            attackers=scenario.attacker,
            source=self._setup.topology.source,
            manifest=content.manifest,
            content=str(content.path),
            spool=None if content.spool is None else str(content.spool),
            deadline=scenario.testbed.deadline,
        )
        spec = self._spec("worker", config)
        self.workers[index] = await self._backend.start(worker_name(index), spec)
