"""The wire of a lockstep run. It goes through the profile, so a wrong one shows here too."""

from collections.abc import Mapping

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Frame, Reading
from controller.core.job import Job
from controller.machine_profile.profile import OUTPUT_NAMES, MachineProfile, Signal
from controller.machine_profile.wiring import Wiring, WiringError, find_type_problems
from feedcore.config import suggest
from feedcore.errors import NoResultError
from plant_server.faults.base import SensorStatus, WriteFate
from plant_server.rig.rig import Rig
from plant_server.rig.tags import BENCH_PREFIX, NAMESPACE_INDEX, NAMESPACE_URI, SENSOR_FIELDS, Tag

_STALE, _ACCEPTED = SensorStatus.STALE, WriteFate.ACCEPTED
_DISOWNED = (SensorStatus.BAD, SensorStatus.UNCERTAIN)
_OF_ANOTHER_MACHINE = (
    f"expected node ids in the bench's namespace {NAMESPACE_URI}, as in the profile `bench`; "
    "to test another machine's profile, use `feedbench suite --machine`"
)


class DirectLink:
    def __init__(self, tags: Mapping[str, Tag], job: Job, profile: MachineProfile) -> None:
        signals = profile.signals_for(job)
        found = {name: _find_tag(name, signal, tags) for name, signal in signals.items()}
        self._tags = {name: tag for name, tag in found.items() if isinstance(tag, Tag)}
        data_types = {name: tag.data_type for name, tag in self._tags.items()}
        if problems := {name: each for name, each in found.items() if isinstance(each, str)}:
            if not self._tags:
                problems = dict.fromkeys(problems, _OF_ANOTHER_MACHINE)
            raise WiringError(problems | find_type_problems(job, profile, data_types))
        self._wiring = Wiring(job, profile, data_types)
        self._input_fields = tuple(self._tags[name].field for name in self._wiring.inputs)
        self._stamp_ms = 0
        self._frame_fields = [self._tags[name].field for name in self._wiring.frame_inputs]
        self._signal_tag = self._tags[job.control.signal]
        self._cycle_tag = self._tags.get(
            "camera_frame_number" if self._frame_fields else job.control.signal
        )
        self._frame_number: int | None = None

    def read(self, rig: Rig) -> Reading:
        if self._cycle_tag:
            rig.note_read(self._cycle_tag)
        status, values = rig.sample.sensor_status, rig.values(self._input_fields)
        if status != _STALE:
            self._stamp_ms = rig.sample_ms
        if status in _DISOWNED:
            shown = zip(self._input_fields, values, strict=True)
            values = [None if field in SENSOR_FIELDS else value for field, value in shown]
        return self._wiring.reading(values, self._stamp_ms / 1000)

    def new_frame(self, rig: Rig) -> Frame | None:
        if rig.frame_number == self._frame_number:
            return None
        self._frame_number = rig.frame_number
        rig.note_read(self._signal_tag)
        return self._wiring.frame([rig.value(field) for field in self._frame_fields])

    def write(self, rig: Rig, command: Command, now_ms: float) -> list[str]:
        """Returns what the machine refused."""
        refused, takes_all = [], rig.trouble.writes == _ACCEPTED
        for name, value in self._wiring.raw_command(command).items():
            tag = self._tags[name]
            if not tag.accepts(value):
                raise NoResultError(f"the machine refused {name} = {value:g} (BadOutOfRange)")
            if takes_all or (fate := rig.fate_of_write(tag)) == _ACCEPTED:
                rig.write(tag, value, now_ms)
            elif fate == WriteFate.REFUSED:
                refused.append(f"{name} = {value:g} (BadDeviceFailure)")
        self._wiring.note_write(was_refused=bool(refused))
        return refused


def _find_tag(name: str, signal: Signal, tags: Mapping[str, Tag]) -> Tag | str:
    """The tag, or why there is none."""
    if signal.address is None or signal.index is not None:
        return "expected a node id without path or index, as the bench runs on ids alone"
    namespace, identifier = signal.address
    if namespace not in (NAMESPACE_URI, NAMESPACE_INDEX):
        return f"expected the bench's namespace {NAMESPACE_URI}, got {namespace}"
    allowed = [
        id_
        for id_, tag in tags.items()
        if not id_.startswith(BENCH_PREFIX) and (tag.writable or name not in OUTPUT_NAMES)
    ]
    if identifier not in allowed:
        problem = f"{identifier!s} is no node that a controller may use for this"
        return f"{problem}; {suggest(str(identifier), allowed)}"
    return tags[str(identifier)]
