"""The plant's part of a scenario file, and the machine built from it."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from feedcore.config import (
    Document,
    find_file,
    key_error,
    merge_tables,
    read_toml,
    validate,
)
from feedcore.errors import InputError
from plant_server.faults import Event
from plant_server.machine.events import Site
from plant_server.program.moves import PartProgram
from plant_server.rig.machine import ONE_PART, Machine, MachineSpec
from plant_server.rig.program_machine import ProgramMachine
from plant_server.rig.segment_machine import SegmentMachine
from plant_server.scenarios.program_defaults import ANY_PROGRAM_MACHINE, allowed_time_s, fitted_to
from plant_server.workpiece.base import Workpiece
from plant_server.workpiece.blank import Blank, SegmentBlankSpec
from plant_server.workpiece.program import ProgramSpec, ProgramWorkpiece
from plant_server.workpiece.segments import Segment, SegmentWorkpiece, lay_out
from plant_server.workpiece.trace import TraceSpec, TraceWorkpiece

BUILT_IN_SCENARIOS = Path(__file__).parent
SCENARIO_FILE_NAME = "scenario.toml"
MAX_SEED = 2**32 - 1
MAX_DURATION_S = 24 * 3600.0
MAX_PARTS = 10_000


class WorkpieceSpec(SegmentBlankSpec):
    segments: list[Segment] = Field(default_factory=list)
    trace: TraceSpec | None = None
    program: ProgramSpec | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if sum(map(bool, (self.segments, self.trace, self.program))) != 1:
            raise key_error("segments", "expected either segments, a trace or a program")
        stretches = lay_out(self.segments)
        for key, value in () if self.segments else SegmentBlankSpec():
            if getattr(self, key) != value:
                where = "; a program's stock varies under [workpiece.program]"
                raise key_error(key, f"expected segments{where if self.program else ''}")
        least_mm = self.allowance_mm - self.allowance_scatter_mm
        for stretch in stretches:
            depth_mm = max(stretch.start_depth_mm, stretch.end_depth_mm)
            if depth_mm and depth_mm * self._depth_factor(-1) + least_mm <= 0:
                problem = f"with its scatter, this leaves nothing of a depth of {depth_mm:g} mm"
                raise key_error("allowance_mm", problem)
        return self

    @property
    def files(self) -> list[Path]:
        return self.program.files if self.program else [self.trace.file] if self.trace else []


class PlantScenario(Document):
    name: Annotated[str, Field(min_length=1, max_length=120)]
    description: Annotated[str, Field(max_length=2000)] = ""
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 1
    duration_s: Annotated[float, Field(ge=0.1, le=MAX_DURATION_S)] = 60.0
    """Of each part."""
    parts: Annotated[int, Field(ge=1, le=MAX_PARTS)] = 1
    machine: MachineSpec = MachineSpec()
    workpiece: WorkpieceSpec
    events: list[Event] = Field(default_factory=list)
    # The bench checks these; the plant has no use for them.
    job: Any = None
    profile: Any = None
    judge: Any = None
    checks: Any = None

    @model_validator(mode="wrap")
    @classmethod
    def _fit_to_program(cls, data: Any, check: ModelWrapValidatorHandler[Self]) -> Self:
        workpiece = data.get("workpiece") if isinstance(data, dict) else None
        if not isinstance(workpiece, dict) or workpiece.get("program") is None:
            return check(data)
        scenario = check(merge_tables({"machine": ANY_PROGRAM_MACHINE}, data))
        assert scenario.workpiece.program
        try:
            program = scenario.workpiece.program.read()
            machine = fitted_to(program, scenario.machine)
            limit_s = scenario.duration_s
            if "duration_s" not in data:
                limit_s = min(allowed_time_s(program, machine), MAX_DURATION_S)
        except InputError as error:
            raise key_error("workpiece.program", str(error)) from None
        _check_lines(scenario.events, program)
        return scenario.model_copy(update={"machine": machine, "duration_s": limit_s})

    @model_validator(mode="after")
    def _check_process(self) -> Self:
        process, has_program = self.machine.process, bool(self.workpiece.program)
        if has_program and not process.cuts_programs:
            raise key_error("machine.process.kind", 'cuts no part program; expected "mechanistic"')
        if not has_program and not process.cuts_segments:
            raise key_error("machine.process.kind", "expected a workpiece with a program")
        if not has_program and self.machine.motion:
            raise key_error("machine.motion", "expected a workpiece with a program")
        if self.workpiece.trace and not self.machine.process.trace_force:
            raise key_error("workpiece.trace", "expected segments; a trace drives only turning")
        return self

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        for number, event in enumerate(self.events, start=1):
            if event.at_line is not None and not self.workpiece.program:
                raise key_error(f"events[{number}].at_line", "expected a workpiece with a program")
            if event.needs_segments and self.workpiece.program:
                raise key_error(f"events[{number}].kind", "expected a workpiece without a program")
            if event.needs_camera and not self.machine.camera:
                raise key_error(f"events[{number}].kind", "expected a machine with a camera")
        return self

    def has_events_at(self, site: Site) -> bool:
        return any(event.site == site for event in self.events)

    def blank(self, number: int) -> Blank:
        """The first part's number is 0."""
        return (self.workpiece.program or self.workpiece).blank(self.seed, number)

    def with_scatter(self, scatter_pct: float) -> Self:
        """Hardness and depth vary this much either way; on a program, its median depth of cut."""
        if self.workpiece.trace:
            raise InputError(f"{self.name}: a measured trace cannot vary from part to part")
        hardness: dict[str, Any] = {"hardness_scatter_pct": scatter_pct}
        changes = hardness | {"allowance_scatter_pct": scatter_pct, "allowance_scatter_mm": 0.0}
        if program := self.workpiece.program:
            scatter_mm = round(program.build().median_depth_mm * scatter_pct / 100, 4)
            varied = program.model_copy(update=hardness | {"allowance_scatter_mm": scatter_mm})
            changes = {"program": varied}
        return self.model_copy(update={"workpiece": self.workpiece.model_copy(update=changes)})

    def build_workpiece(self) -> Workpiece:
        if self.workpiece.program:
            return self.workpiece.program.build()
        spec = self.workpiece.trace
        if spec is None:
            return SegmentWorkpiece(self.workpiece.segments, self.workpiece)
        trace = spec.read()
        assert self.machine.process.trace_force
        speed_rpm = self.machine.spindle.speed_rpm
        feed_mm_rev = spec.recorded_feed_mm_rev or self.machine.programmed_feed_mm_min / speed_rpm
        force_n_per_mm = self.machine.process.trace_force(feed_mm_rev)
        return TraceWorkpiece(spec, trace, feed_mm_rev * speed_rpm, force_n_per_mm)

    def build_machine(self, *, repeat: bool = False, parts: range | None = None) -> Machine:
        """It cuts the scenario's parts, or those with these numbers, or one after another."""
        workpiece = self.build_workpiece()
        parts = ONE_PART if repeat else parts or range(self.parts)
        spec, events, seed = self.machine, self.events, self.seed
        if isinstance(workpiece, ProgramWorkpiece):
            return ProgramMachine(spec, workpiece, events, seed=seed, repeat=repeat, parts=parts)
        return SegmentMachine(spec, workpiece, events, seed=seed, repeat=repeat, parts=parts)


def _check_lines(events: list[Event], program: PartProgram) -> None:
    lines = {move.line for move in program.moves}
    for number, event in enumerate(events, start=1):
        if (line := event.at_line) is not None and line not in lines:
            nearest = min(lines, key=lambda each: (abs(each - line), -each))
            raise key_error(
                f"events[{number}].at_line",
                f"nothing moves at line {line} of {program.name}; the nearest move is at {nearest}",
            )


def find_scenario(name_or_path: str | Path) -> Path:
    """A built-in name, a TOML file, or a folder made by `feedbench init`."""
    path = find_file(name_or_path, BUILT_IN_SCENARIOS, "scenario")
    return path / SCENARIO_FILE_NAME if path.is_dir() else path


def read_scenario(path: Path) -> dict[str, Any]:
    return {"name": path.stem, **read_toml(path)}


def load_plant_scenario(name_or_path: str | Path) -> PlantScenario:
    path = find_scenario(name_or_path)
    return validate(PlantScenario, read_scenario(path), path)
