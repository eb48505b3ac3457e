"""The machine profile: where a machine keeps each signal, and how its values are scaled."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.core.job import Job
from controller.machine_profile.signal_kinds import (
    Area,
    Feed,
    Flag,
    Force,
    Length,
    Load,
    Output,
    StatusSignal,
    UnitChoice,
)
from controller.machine_profile.signal_kinds import Signal as Signal
from feedcore.client.connection import Connection
from feedcore.config import (
    ConfigPath,
    Document,
    Section,
    find_file,
    key_error,
    load,
    read_toml,
    validate,
)
from feedcore.errors import InputError

BUILT_IN_PROFILES = Path(__file__).parent / "shipped"
OUTPUT_NAMES = ("override", "spindle_override", "heartbeat", "hold_request", "enable")
"""In the order written: the machine must have a fresh override before it is armed."""
PROCESS_NAMES = ("force", "spindle_load", "chip_size", "camera")
FRAME_NAMES = ("camera", "camera_encoding", "camera_width", "camera_height", "camera_mm_per_px")
"""Read together, and only when there is a new frame."""
AXIS_NAMES = ("position_x", "position_y", "position_z")
PLACE_NAMES = ("program_name", "program_line", *AXIS_NAMES)
"""Where the tool is in its program. They are the last inputs."""
RISKS_WITHOUT = {
    "operator_override": "the controller cannot see the operator's dial, and will work against it",
    **dict.fromkeys(
        ("inhibit", "feed_hold", "program_status"), "the controller will not pause with the machine"
    ),
    "tool_id": "the controller cannot tell one tool from the next",
    "spindle_speed": "the controller may take the spindle's run-up for a cut",
    "program_name": "a map cannot tell one program from the next by its name",
    "program_line": "a map has only the position to go by",
    **dict.fromkeys(AXIS_NAMES, "neither a map nor the guards can follow the tool along this axis"),
}
"""Of the signals that may be optional."""
# The job decides whether the speed is.
_MAY_BE_OPTIONAL = [name for name in RISKS_WITHOUT if name != "spindle_speed"]


class SignalMap(Section):
    force: Force | None = None
    spindle_load: Load | None = None
    chip_size: Area | None = None
    camera: Signal | None = None
    camera_frame_number: Signal | None = None
    camera_encoding: Signal | None = None
    camera_width: Signal | None = None
    camera_height: Signal | None = None
    camera_mm_per_px: Signal | None = None
    actual_feed: Feed | None = None
    programmed_feed: Feed | None = None
    feed_unit: UnitChoice | None = None
    actual_override: Signal | None = None
    operator_override: Signal | None = None
    program_status: StatusSignal | None = None
    feed_hold: Flag | None = None
    inhibit: Flag | None = None
    tool_id: Signal | None = None
    tripped: Flag | None = None
    spindle_speed: Signal | None = None
    rearm: Flag | None = None
    override: Output
    spindle_override: Signal | None = None
    enable: Signal | None = None
    heartbeat: Signal | None = None
    hold_request: Signal | None = None
    program_name: Signal | None = None
    program_line: Signal | None = None
    position_x: Length | None = None
    position_y: Length | None = None
    position_z: Length | None = None

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        for name, signal in self:
            if signal and signal.optional and name not in _MAY_BE_OPTIONAL:
                raise key_error(name, f"expected optional only on {', '.join(_MAY_BE_OPTIONAL)}")
        if self.spindle_speed is None and self.has_feed_per_revolution:
            raise key_error("spindle_speed", "missing; a feed per revolution needs it")
        if self.spindle_load and self.spindle_load.learn_idle_up_to_pct:
            for name in ("spindle_speed", "actual_feed"):
                if getattr(self, name) is None:
                    raise key_error(name, "missing; learning the idle load needs it")
        return self

    @property
    def has_feed_per_revolution(self) -> bool:
        units = [feed.unit for feed in (self.actual_feed, self.programmed_feed) if feed]
        units += self.feed_unit.states.values() if self.feed_unit else []
        return any(unit and unit.endswith("/rev") for unit in units)


class Subscription(Section):
    interval_ms: Annotated[float, Field(ge=1, le=10_000)] | None = None
    """None: the job's period."""


class CameraSource(Section):
    """A camera on this computer or a video file; or what the server does not say of its frames."""

    device: Annotated[int, Field(ge=0, le=99)] | None = None
    video: ConfigPath | None = None
    encoding: Literal["raw", "jpeg", "png"] = "raw"
    width_px: Annotated[int, Field(ge=1)] | None = None
    height_px: Annotated[int, Field(ge=1)] | None = None
    mm_per_px: Annotated[float, Field(ge=1e-9, le=1e6)] | None = None

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if self.device is not None and self.video:
            raise key_error("video", "expected either device or video")
        return self

    @property
    def local(self) -> int | Path | None:
        return self.video or self.device


class MachineProfile(Document):
    description: str = ""
    tested_against: str = ""
    connection: Connection
    signals: SignalMap
    subscription: Subscription | None = None
    """Without one, each cycle polls."""
    camera: CameraSource = CameraSource()
    always_read_place: bool = False
    """Otherwise only a job with [learn] pays for reading the program and its line."""

    def inputs_for(self, job: Job) -> dict[str, Signal]:
        """What is read each cycle."""
        unused = {*OUTPUT_NAMES, *PROCESS_NAMES} - {job.control.signal} | {*FRAME_NAMES}
        if not self.frame_inputs_for(job):
            unused.add("camera_frame_number")
        if not (self.always_read_place or job.learn):
            # The axes tell a tool that leaves a shoulder from one that breaks.
            can_break = job.control.quantity != "chip_size"
            unused.update(set(PLACE_NAMES).difference(AXIS_NAMES if can_break else ()))
        if self.signals.override.read_back:
            unused.remove("override")
        inputs = {name: signal for name, signal in self.signals if signal and name not in unused}
        if (speed := self.signals.spindle_speed) and not self.needs_spindle_speed(job):
            inputs["spindle_speed"] = speed.model_copy(update={"optional": True})
        return inputs

    def needs_spindle_speed(self, job: Job) -> bool:
        """Otherwise it only helps the guards, which do without it where it fails."""
        load = self.signals.spindle_load if job.control.signal == "spindle_load" else None
        return bool(
            "spindle_speed" in job.extra_needs
            or self.signals.has_feed_per_revolution
            or (load and load.learn_idle_up_to_pct)
        )

    def frame_inputs_for(self, job: Job) -> dict[str, Signal]:
        if job.control.signal != "camera" or self.camera.local is not None:
            return {}
        return {name: signal for name in FRAME_NAMES if (signal := getattr(self.signals, name))}

    def signals_for(self, job: Job) -> dict[str, Signal]:
        return self.inputs_for(job) | self.frame_inputs_for(job) | self.outputs_for(job)

    def outputs_for(self, job: Job) -> dict[str, Signal]:
        names = [n for n in OUTPUT_NAMES if n != "spindle_override" or job.override.moves_spindle]
        return {name: signal for name in names if (signal := getattr(self.signals, name))}

    def settled(self, absent: Collection[str]) -> "MachineProfile":
        """Without the optional signals that a machine lacks; the others are then required."""
        changes = {
            name: None if name in absent else signal.model_copy(update={"optional": False})
            for name, signal in self.signals
            if signal and (signal.optional or name in absent)
        }
        return self.model_copy(update={"signals": self.signals.model_copy(update=changes)})

    def with_place(self) -> "MachineProfile":
        """For a recording that a map may be learnt from later, or a controller that is not ours."""
        return self.model_copy(update={"always_read_place": True})

    def with_url(self, url: str | None) -> "MachineProfile":
        connection = self.connection.model_copy(update={"url": url or self.connection.url})
        return self.model_copy(update={"connection": connection})


def find_profile(name_or_path: str | Path) -> Path:
    return find_file(name_or_path, BUILT_IN_PROFILES, "profile")


class _ConnectionAlone(Document):
    connection: Connection


def load_connection(name_or_path: str | Path) -> Connection:
    """From a profile whose signals may be missing or unfinished."""
    path = find_profile(name_or_path)
    tables = {key: each for key, each in read_toml(path).items() if key in ("format", "connection")}
    return validate(_ConnectionAlone, tables, path).connection


def _camera_needs(job: Job, profile: MachineProfile, path: Path) -> dict[str, str]:
    camera = profile.camera
    has_scale = job.vision.scale_mm_per_px or camera.mm_per_px
    if camera.local is not None:
        if not has_scale:
            raise InputError(f"{path}: camera.mm_per_px: missing; expected it here or in the job")
        return {}
    needs = {"camera": "[camera] names no device or video"}
    if not has_scale:
        needs["camera_mm_per_px"] = "neither [camera] nor the job gives mm_per_px"
    for name, given in (("width", camera.width_px), ("height", camera.height_px)):
        if not given:
            needs[f"camera_{name}"] = f"[camera] gives no {name}_px"
    return needs


def load_profile(name_or_path: str | Path, job: Job) -> MachineProfile:
    """Load a profile and make sure that it has all that the job needs."""
    path = find_profile(name_or_path)
    return check_needs(load(MachineProfile, path), job, path)


def check_needs(profile: MachineProfile, job: Job, path: Path) -> MachineProfile:
    needs: dict[str, str] = {job.control.signal: "the job controls this signal"}
    if job.control.signal == "camera":
        needs = _camera_needs(job, profile, path)
    for name, reason in (needs | job.extra_needs).items():
        if getattr(profile.signals, name) is None:
            raise InputError(f"{path}: signals.{name}: missing; expected a node, as {reason}")
    if job.learn and not any(getattr(profile.signals, n) for n in AXIS_NAMES):
        raise InputError(
            f"{path}: signals.position_x: missing; expected a node for each axis that the machine "
            f"has ({', '.join(AXIS_NAMES)}), as [learn] needs the position"
        )
    return profile
