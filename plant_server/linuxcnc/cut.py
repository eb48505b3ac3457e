"""A scenario's process, sensors and workpiece, moved by LinuxCNC in place of the emulated servo."""

from feedcore.errors import InputError
from plant_server.linuxcnc.link import Snapshot
from plant_server.machine.dynamics import TICK_S
from plant_server.machine.sensor import Sensor
from plant_server.machine.spindle import Spindle
from plant_server.scenarios.scenario import PlantScenario

# The force law divides by the spindle's speed.
LEAST_RPM = 1.0
BACKWARD_MM = 0.001


def length_mm(scenario: PlantScenario) -> float:
    """Found from the share that one second cuts, which works for a measured trace too."""
    workpiece, second_mm = scenario.build_workpiece(), scenario.machine.programmed_feed_mm_min / 60
    workpiece.move_to(second_mm, 1.0)
    return second_mm / workpiece.progress


class ModelledCut:
    """The workpiece begins at Z0 and lies toward -Z. A tool that goes back finds a fresh part."""

    def __init__(self, scenario: PlantScenario) -> None:
        if scenario.workpiece.program:
            raise InputError(
                "--scenario: this one cuts a part program, and on LinuxCNC the load is modelled "
                "only along Z; expected a scenario of segments or a trace, such as turning-step"
            )
        spec = scenario.machine
        self._workpiece = scenario.build_workpiece()
        self._air = scenario.build_workpiece()  # never entered
        self._met = self._air
        self._process = spec.process.build()
        self._spindle = Spindle(spec.spindle)
        self._sensors = {
            "force_n": Sensor(spec.force_sensor, "force"),
            "spindle_load_pct": Sensor(spec.load_sensor, "load"),
            "chip_size_mm2": Sensor(spec.chip_sensor, "chip"),
        }
        for sensor in self._sensors.values():
            sensor.seed(scenario.seed)
        self._along_mm = self._feed_mm_min = self._part_s = 0.0
        self._seed, self._parts_cut = scenario.seed, 0
        self._workpiece.load_part(self._seed, 0)

    def advance(self, ticks: int, seen: Snapshot) -> None:
        """Move evenly to where LinuxCNC is now. Only feed moves cut."""
        along_mm, speed_rpm = -seen.work_mm[2], max(seen.spindle_rpm, LEAST_RPM)
        feed_mm_min = abs(seen.feed_mm_min) if seen.is_feed_move else 0.0
        workpiece, process = self._workpiece, self._process
        force, load, chip = self._sensors.values()
        if along_mm < self._along_mm - BACKWARD_MM or along_mm <= 0:
            if self._part_s:
                self._parts_cut += 1
                workpiece.load_part(self._seed, self._parts_cut)
            self._along_mm, self._part_s = along_mm, 0.0
        for left in range(ticks, 0, -1):
            self._along_mm += (along_mm - self._along_mm) / left
            self._feed_mm_min += (feed_mm_min - self._feed_mm_min) / left
            if self._along_mm > 0:
                self._part_s += TICK_S
                workpiece.move_to(self._along_mm, self._part_s)
            self._met = workpiece if seen.is_feed_move and workpiece.progress < 1 else self._air
            process.step(self._met, max(0.0, self._feed_mm_min), speed_rpm)
            force.step(process.force_n)
            load.step(self._spindle.load_pct(process.power_w))
            chip.step(process.chip_size_mm2)

    def sample(self) -> dict[str, float]:
        process, met = self._process, self._met
        for sensor in self._sensors.values():
            sensor.drift_to(self._part_s)
        return {
            **{field: sensor.sample() for field, sensor in self._sensors.items()},
            "depth_mm": met.depth_mm,
            "in_cut": met.in_cut,
            "true_force_n": process.force_n,
            "true_chip_size_mm2": process.chip_size_mm2,
            "true_ra_um": process.ra_um() if met.in_cut else 0.0,
        }
