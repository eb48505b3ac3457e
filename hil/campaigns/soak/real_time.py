"""A soak against a plant and a controller that run elsewhere: as children, or in containers."""

import asyncio
import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable

import aiohttp

from feedcore.errors import LinkError, NoResultError
from feedcore.process.realtime import freeze_heap, in_background, tidy_heap
from feedcore.recording import messages
from feedcore.recording.messages import Body
from hil.campaigns.soak.bystanders import hang_and_kill_clients
from hil.campaigns.soak.operator import Operator
from hil.campaigns.soak.processes import Reach
from hil.campaigns.soak.resources import UsageReport, read_own, reading_from
from hil.campaigns.soak.schedule import schedule_faults
from hil.campaigns.soak.watch import SoakWatch
from hil.stand.ending import INTERRUPTED
from hil.stand.real_time import RealTimeStand
from hil.stand.remote_plant import POLL_EVERY_S, RemotePlant
from hil.stand.scrape import scrape
from hil.stand.setup import Setup

START_WITHIN_S = 120.0
SILENT_FOR_AT_MOST_S = 15.0
LOOK_EVERY_S = 2.0
MOST_MISSED_LOOKS = 3
_REFUSALS = {"login": "user name or password", "certificate": "certificate"}
_FROM_PLANT = (messages.PLANT, messages.MARK)


class RealTimeSoak:
    def __init__(
        self, setup: Setup, watch: SoakWatch, on_look: Callable[[], None], interrupt: asyncio.Event
    ) -> None:
        self.stand = RealTimeStand(self._take, interrupt)
        self._setup, self._watch, self._on_look = setup, watch, on_look
        self._has_started = False
        self._first_readings: dict[str, UsageReport] = {}
        self._misses: Counter[str] = Counter()
        self._lost: str | None = None
        self._refused: str | None = None
        self._link_problem = "it sends nothing"

    async def run(self, reach: Reach) -> None:
        """Once the stand is set up."""
        self._reach, self._remote = reach, RemotePlant(reach.plant)
        self._heard_s = self._begun_s = time.monotonic()
        watch, can_signal = self._watch, "controller" in self.stand.ends
        operator = Operator(
            watch, schedule_faults(self._setup, watch.duration_s, can_signal=can_signal)
        )
        jobs = (
            self._remote.follow(self.stand.from_plant, self._note_loss),
            self._look(),
            hang_and_kill_clients(reach.plant, lambda: watch.counts.update(["clients_killed"])),
        )
        async with contextlib.AsyncExitStack() as stack:
            freeze_heap()
            tasks = [await stack.enter_async_context(in_background(job)) for job in jobs]
            while not watch.is_over:
                await asyncio.sleep(POLL_EVERY_S)
                for task in tasks:
                    if task.done():
                        task.result()
                if (
                    problem := INTERRUPTED
                    if self.stand.interrupt.is_set()
                    else self._find_problem()
                ):
                    raise NoResultError(problem)
                if self._remote.connected.is_set() and (keys := operator.act()):
                    with contextlib.suppress(LinkError):
                        await self._remote.inject(keys)

    def _find_problem(self) -> str | None:
        if death := self.stand.find_death():
            # A process that dies under way is just what a soak looks for.
            if self._has_started:
                self._watch.note_failure(death[0].upper() + death[1:])
            return self.stand.find_death("ended early")
        if self._lost:
            self._watch.note_failure(self._lost.capitalize())
            return self._lost
        if self._refused and not self._has_started:
            return (
                f"no controller has armed the machine, and the plant refused a client's "
                f"{self._refused}; check the controller's [connection], and the plant's log"
            )
        if self._has_started and self._remote.gaps:
            return "some of the plant's samples were lost, or the plant was started again"
        silent_s = time.monotonic() - self._heard_s
        if self._has_started and silent_s > SILENT_FOR_AT_MOST_S:
            return f"lost the plant: {self._link_problem}"
        if silent_s > START_WITHIN_S:
            cause = (
                "no controller armed it" if self._remote.connected.is_set() else self._link_problem
            )
            return f"the machine did not start within {START_WITHIN_S:g} s: {cause}"
        return None

    def _note_loss(self, error: LinkError) -> None:
        self._link_problem = str(error)

    def _take(self, topic: str, time_s: float, payload: Body) -> None:
        if topic in (messages.CONTROLLER, messages.CONTROLLER_FAILURE):
            self._watch.take(topic, time_s, payload)
        elif topic in _FROM_PLANT and (
            self._has_started or (topic == messages.PLANT and payload.armed)
        ):
            self._has_started, self._heard_s = True, time.monotonic()
            self._watch.take(topic, time_s, payload)

    async def _look(self) -> None:
        timeout = aiohttp.ClientTimeout(total=LOOK_EVERY_S / 2)
        async with aiohttp.ClientSession(timeout=timeout) as web:
            while True:
                await asyncio.sleep(LOOK_EVERY_S)
                for process, url in self._reach.metrics_urls.items():
                    reading = reading_from(figures := await scrape(web, url))
                    self._note_refusal(figures)
                    self._watch.add_usage(process, reading)
                    self._note_life(process, reading)
                self._watch.add_usage("bench", read_own())
                self._on_look()
                tidy_heap()

    def _note_refusal(self, figures: dict[str, float]) -> None:
        """A refused controller gives up, and elsewhere only the plant's metrics tell of it."""
        # The proxy, by which the controller comes, listened a moment before the soak began.
        since_s = time.monotonic() - self._begun_s + LOOK_EVERY_S / 2
        for kind, words in _REFUSALS.items():
            if figures.get(f"feedbench_plant_refused_{kind}_age_seconds", math.inf) < since_s:
                self._refused = words

    def _note_life(self, process: str, reading: UsageReport | None) -> None:
        """Of a process elsewhere, only its metrics tell that it has died."""
        if process in self.stand.ends or not self._has_started:
            return
        first = self._first_readings.get(process) or reading
        self._misses[process] = 0 if reading else self._misses[process] + 1
        if reading and first:
            self._first_readings[process] = first
            if abs(reading.started_s - first.started_s) > 1:
                self._lost = f"the {process} was started again"
        elif self._misses[process] >= MOST_MISSED_LOOKS:
            self._lost = f"the {process}'s metrics do not answer"
