"""One session with a machine: a reading is one request, and so is a command."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable

import structlog
from asyncua import ua

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Frame, Reading
from controller.core.job import Job
from controller.machine_profile.profile import RISKS_WITHOUT, MachineProfile
from controller.machine_profile.wiring import Wiring, WiringError, find_type_problems
from controller.opcua.nodes import FoundNode, find_absent, probe_nodes
from controller.opcua.subscription import Subscribed, subscribe
from feedcore.client.history import LinkHistory
from feedcore.client.machine_client import MachineClient
from feedcore.client.prepared import PreparedRead
from feedcore.client.session import as_link_error, explain_refusal, open_session
from feedcore.errors import LinkError

log = structlog.get_logger()


class OpcUaLink:
    def __init__(
        self, client: MachineClient, job: Job, profile: MachineProfile, nodes: dict[str, FoundNode]
    ) -> None:
        self.subscribed: Subscribed | None = None
        """Without it, every cycle reads."""
        self.on_failed_subscription: Callable[[str], None] | None = None
        """Is told the cause, and the link goes on by polling. Without it, the link is lost."""
        self.profile = profile
        """With its optional signals settled."""
        self._client = client
        self._url = profile.connection.url
        self._timeout_s = profile.connection.timeout_ms / 1000
        self._wiring = Wiring(job, profile, {name: node.data_type for name, node in nodes.items()})
        self.nodes = nodes
        self._inputs = [nodes[name] for name in self._wiring.inputs]
        self._frame_inputs = [nodes[name] for name in self._wiring.frame_inputs]
        self._cycle_request = PreparedRead.of(node.read_item() for node in self._inputs)
        self._frame_request = PreparedRead.of(node.read_item() for node in self._frame_inputs)
        names = list(self._wiring.inputs)
        self._signal_index = (
            names.index(job.control.signal) if job.control.signal in names else None
        )
        self._round_trip_s = 0.0
        self._frame_number: int | None = None
        self._frame_due = asyncio.Event()
        self._last_frame: Frame | None = None

    async def read(self) -> Reading:
        asked_s = time.monotonic()
        subscribed = self.subscribed
        if subscribed and not subscribed.is_audit_due(asked_s):
            values = subscribed.values
        else:
            values = await self._read(self._cycle_request)
            self._round_trip_s = time.monotonic() - asked_s
            if subscribed:
                self._audit(subscribed, values, asked_s)
        stamp = None if self._signal_index is None else values[self._signal_index].SourceTimestamp
        reading = self._wiring.reading(
            _raw_values(self._inputs, values),
            stamp and stamp.timestamp(),
            self._round_trip_s,
        )
        if reading.frame_number is None or reading.frame_number != self._frame_number:
            self._frame_number = reading.frame_number
            self._frame_due.set()
        return reading

    def _audit(self, subscribed: Subscribed, answers: list[ua.DataValue], asked_s: float) -> None:
        try:
            subscribed.audit(answers, asked_s)
        except LinkError as error:
            if not self.on_failed_subscription:
                raise
            self.subscribed = None
            self.on_failed_subscription(str(error))

    async def next_frame(self) -> Frame | None:
        """Waits until a cycle's reading shows that there may be a new frame."""
        await self._frame_due.wait()
        self._frame_due.clear()
        before, values = self._last_frame, await self._read(self._frame_request)
        self._last_frame = self._wiring.frame(_raw_values(self._frame_inputs, values))
        # Fetching one frame twice is no fault of the camera; a frozen one shows by its silence.
        return None if self._last_frame == before else self._last_frame

    async def _read(self, request: PreparedRead) -> list[ua.DataValue]:
        with as_link_error(f"lost the connection to {self._url}"):
            async with asyncio.timeout(self._timeout_s):
                return await self._client.services.read_prepared(request)

    async def write(self, command: Command) -> list[str]:
        """Returns what the machine refused, each as a phrase for a message."""
        raw = self._wiring.raw_command(command)
        items = [self.nodes[name].write_item(value) for name, value in raw.items()]
        with as_link_error(f"lost the connection to {self._url}"):
            async with asyncio.timeout(self._timeout_s):
                statuses = await self._client.uaclient.write(ua.WriteParameters(NodesToWrite=items))
        self._wiring.note_write(was_refused=not all(status.is_good() for status in statuses))
        return [
            f"{name} = {raw[name]:g} ({explain_refusal(status.name)})"
            for name, status in zip(raw, statuses, strict=True)
            if not status.is_good()
        ]


@contextlib.asynccontextmanager
async def connect(
    job: Job, profile: MachineProfile, *, writes: bool = True, history: LinkHistory | None = None
) -> AsyncIterator[OpcUaLink]:
    async with open_session(profile.connection, history) as client:
        with as_link_error(f"cannot connect to {profile.connection.url}"):
            absent = await find_absent(client, profile.signals_for(job))
            profile = profile.settled(absent)
            nodes, problems = await probe_nodes(client, profile.signals_for(job), writes=writes)
        if problems:
            data_types = {name: node.data_type for name, node in nodes.items()}
            problems |= find_type_problems(job, profile, data_types)
            raise WiringError(problems, profile.signals_for(job))
        for name in absent:
            log.warning("the machine lacks an optional signal", signal=name, so=RISKS_WITHOUT[name])
        link = OpcUaLink(client, job, profile, nodes)
        if profile.subscription:
            link.subscribed = await subscribe(
                client,
                {name: nodes[name] for name in profile.inputs_for(job)},
                signal_name=job.control.signal,
                interval_ms=profile.subscription.interval_ms or job.control.period_ms,
                stale_ms=job.guards.stale_ms,
                timeout_ms=profile.connection.timeout_ms,
            )
        yield link


def _raw_values(nodes: list[FoundNode], answers: list[ua.DataValue]) -> list[object]:
    return [node.raw_value(answer) for node, answer in zip(nodes, answers, strict=True)]
