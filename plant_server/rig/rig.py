"""A machine on the bench: sampled at 100 Hz, timed and recorded. The caller supplies the time."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from feedcore.bounds import greater
from feedcore.errors import InputError
from feedcore.recording.messages import (
    MARK,
    PLANT,
    PLANT_PICTURE,
    PLANT_STARTED,
    PLANT_TROUBLE,
    Body,
    Sink,
    discard,
)
from plant_server.faults.base import SensorStatus, Trouble, WriteFate
from plant_server.faults.request import parse_request
from plant_server.machine.dynamics import SAMPLE_S, TICKS_PER_SAMPLE
from plant_server.machine.events import Site
from plant_server.machine.marks import BENCH_RESET, FAULTS_CLEARED, LIVE, Mark
from plant_server.rig.journal import Journal
from plant_server.rig.machine import Machine
from plant_server.rig.sample import Sample
from plant_server.rig.tags import FRAME_FIELD, FRAME_FIELDS, PROCESS_FIELDS, Tag, machine_tags

if TYPE_CHECKING:
    from plant_server.camera.feed import CameraFeed

LATE_AFTER_MS = SAMPLE_S * 1000

FRAME_FORGOTTEN_AFTER_MS = 500

StartWhen = Literal["now", "armed", "called"]
_Getter = tuple[Callable[[Sample], Any], list[int]]
"""For the fields that a sample holds as they are shown; and the places of the others."""


class Rig:
    """Times are in milliseconds on the caller's clock, which starts at 0."""

    def __init__(
        self, machine: Machine, sink: Sink, start_when: StartWhen, *, real_time: bool = False
    ) -> None:
        self.machine = machine
        self.tags = machine_tags(machine.spec)
        self._shown_otherwise = _shown_otherwise(machine)
        self._getters: dict[tuple[str, ...], _Getter] = {}
        self.started_ms: int | None = None
        self.sample_ms = 0
        self.sample: Sample
        self.journal = Journal()
        self._sink = sink
        self._start_when = start_when
        self._real_time = real_time
        self._now_ms = 0
        self._late_ticks = 0
        self._read_sample_ms: int | None = None
        self._latency_ms: float | None = None
        self._frames_read = 0
        self._read_frame_number: int | None = 0
        self._told_trouble = self.trouble
        self._camera = _make_camera(machine)
        self._early_marks: dict[tuple[str, str], None] = {}
        self._take_sample(0.0)

    @property
    def next_sample_ms(self) -> int:
        return self.sample_ms + TICKS_PER_SAMPLE

    @property
    def trouble(self) -> Trouble:
        return self.machine.faults.trouble

    @property
    def is_tripped(self) -> bool:
        return self.sample.tripped

    @property
    def sensor_status(self) -> SensorStatus:
        return self.sample.sensor_status

    @property
    def frame_number(self) -> int | None:
        return self.sample.frame_number

    def inject(self, request: object) -> str:
        """Start a fault or an operator's event; returns its name."""
        event, has_bench = parse_request(request), self._sink is not discard or self.journal.is_read
        if event.needs_camera and not self._camera:
            raise InputError(f"{event.kind}: this machine has no camera")
        if event.needs_segments and self.machine.runs_program:
            raise InputError(f"{event.kind}: is for a workpiece without a program")
        if event.site != Site.PLANT and not has_bench:
            raise InputError(f"{event.kind}: needs a bench between plant and controller")
        return self.machine.inject(event)

    def mark(self, kind: str, name: str) -> None:
        """Record what a client did. Before cycle start it waits, and is recorded at time 0."""
        if self.started_ms is None:
            self._early_marks[kind, name] = None
        else:
            time_s = self.sample.time_s
            self._tell(MARK, time_s, Mark(time_s, self.sample.position_mm, kind, name, False))

    def clear_faults(self) -> None:
        self.mark(FAULTS_CLEARED, "Bench.ClearFaults")
        self.machine.clear_injected()

    def start(self) -> None:
        """Cycle start, at the next sample."""
        if not self.machine.running:
            self._start_when = "now"

    def reset(self) -> None:
        self.mark(BENCH_RESET, "Bench.Reset")
        self.machine.reset()
        self.started_ms = None
        self._start_when = "called"

    def advance_to(self, now_ms: float) -> bool:
        """Run every tick that is due, however late. True if there is a new `sample`."""
        sample_before_ms, end_ms = self.sample_ms, int(now_ms)
        while self._now_ms < end_ms:
            next_sample_ms = self.sample_ms + TICKS_PER_SAMPLE
            until_ms = end_ms if end_ms < next_sample_ms else next_sample_ms
            self.machine.step(until_ms - self._now_ms)
            self._now_ms = until_ms
            if until_ms == next_sample_ms:
                self._take_sample(now_ms - until_ms if self._real_time else 0.0)
        return self.sample_ms != sample_before_ms

    def value(self, field: str) -> Any:
        """What a tag shows."""
        if field in FRAME_FIELDS and (camera := self._camera):
            return camera.data() if field == FRAME_FIELD else getattr(camera.spec, field)
        show = self._shown_otherwise.get(field)
        return show(self.sample) if show else getattr(self.sample, field)

    def values(self, fields: tuple[str, ...]) -> list[Any]:
        """`value` of each, at a fraction of the cost if the same ones are asked for again."""
        get, others = self._getters.get(fields) or self._make_getter(fields)
        values = list(get(self.sample)[:-1])
        for at in others:
            values[at] = self.value(fields[at])
        return values

    def _make_getter(self, fields: tuple[str, ...]) -> _Getter:
        special = FRAME_FIELDS | self._shown_otherwise.keys()
        # One more, so that even a single field gives a tuple.
        get = attrgetter(*("time_s" if field in special else field for field in fields), "time_s")
        self._getters[fields] = get, [at for at, field in enumerate(fields) if field in special]
        return self._getters[fields]

    def note_read(self, tag: Tag) -> None:
        if tag.field in PROCESS_FIELDS:
            self._read_sample_ms = self.sample_ms
        elif tag.field == "frame_number" and self._read_sample_ms is not None:
            # A controller that is back from an outage has not yet fetched a frame, and uses none.
            is_forgotten = self.sample_ms - self._read_sample_ms > FRAME_FORGOTTEN_AFTER_MS
            self._read_sample_ms = None if is_forgotten else self._read_sample_ms
        if tag.field == FRAME_FIELD and self._read_frame_number != self.sample.frame_number:
            self._read_frame_number = self.sample.frame_number
            self._frames_read += 1

    def fate_of_write(self, tag: Tag) -> WriteFate:
        trouble = self.machine.faults.trouble
        is_spared = trouble.only_override_writes and tag.field != "commanded_override_pct"
        return WriteFate.ACCEPTED if is_spared else trouble.writes

    def write(self, tag: Tag, value: float, now_ms: float) -> None:
        """Apply an accepted write; advance to `now_ms` first."""
        self.machine.plc.write(tag.field, value)
        if tag.field == "commanded_override_pct" and self._read_sample_ms is not None:
            # Loop latency: the age of the sample on which this command rests.
            self._latency_ms = greater(self._latency_ms or 0.0, now_ms - self._read_sample_ms)
            self._read_sample_ms = None

    def _take_sample(self, lag_ms: float) -> None:
        machine = self.machine
        if self._start_when == "now" or (self._start_when == "armed" and machine.plc.armed):
            machine.start()
            self._start_when, self.started_ms, self._late_ticks = "called", self._now_ms, 0
            if self._camera:
                self._camera.restart(self._now_ms)
            self._sink(PLANT_STARTED, 0.0, {"started_ms": self._now_ms})
        elif machine.time_s >= machine.next_part_s:
            machine.start_next_part()
        self._late_ticks += lag_ms > LATE_AFTER_MS
        self.sample_ms = self._now_ms
        sample = self.sample = machine.sample()
        sample.lag_ms, sample.late_ticks, sample.part = lag_ms, self._late_ticks, machine.part
        sample.latency_ms, self._latency_ms = self._latency_ms, None
        if camera := self._camera:
            camera.advance_to(self._now_ms, sample.true_chip_size_mm2)
            sample.frame_number, sample.frames_read = camera.number, self._frames_read
        if machine.faults.trouble is not self._told_trouble:
            self._told_trouble = self.trouble
            self._tell(PLANT_TROUBLE, sample.time_s, self.trouble)
        if self.started_ms is not None:
            if self._early_marks:
                for kind, name in self._early_marks:
                    self.mark(kind, name)
                self._early_marks.clear()
            for mark in machine.marks:
                self._tell(MARK, mark.time_s, mark)
            if camera and self._sink is not discard and (picture := camera.picture(self._now_ms)):
                self._sink(PLANT_PICTURE, sample.time_s, picture)
            self._tell(PLANT, sample.time_s, sample)
        else:
            self._early_marks |= {
                (mark.kind, mark.name): None for mark in machine.marks if LIVE in mark.name
            }
        machine.marks.clear()

    def _tell(self, topic: str, time_s: float, payload: Body) -> None:
        self._sink(topic, time_s, payload)
        if self.journal.is_read:
            self.journal.add(topic, time_s, payload)


def _shown_otherwise(machine: Machine) -> dict[str, Callable[[Sample], object]]:
    """The fields whose nodes do not show what the sample holds."""
    shown: dict[str, Callable[[Sample], object]] = {"faults": attrgetter("faults.text")}
    if not machine.spec.inhibit_signal:
        shown["inhibit"] = lambda _: False
        # Or the override would give it away.
        shown["override_pct"] = lambda s: s.adaptive_override_pct * s.operator_override_pct / 100
    if not machine.runs_program:
        # Segments lie along X.
        shown["x_mm"] = attrgetter("position_mm")
        shown["y_mm"] = shown["z_mm"] = lambda _: 0.0
        shown["program_name"], shown["program_line"] = lambda _: "", lambda _: 0
    return shown


def _make_camera(machine: Machine) -> "CameraFeed | None":
    if machine.spec.camera is None:
        return None
    # Imported late: a plant without a camera need not load OpenCV.
    from plant_server.camera.feed import CameraFeed

    return CameraFeed(
        machine.spec.camera,
        machine.seed,
        lambda pixels: machine.faults.spoil_frame(pixels, machine.time_s),
        lambda: machine.faults.chip_form,
    )
