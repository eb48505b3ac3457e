"""The machine on which the standard cases run: a lathe, or a ball-end mill for chip size."""

import math
import random
from typing import Any

from controller.core.exchange.reading import Reading
from controller.core.guards.ceilings import Ceilings
from controller.core.job import Job
from feedcore.config import merge_tables, read_toml
from hil.campaigns.suite.fitting.subject import Subject
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS

Table = dict[str, Any]

# The figures below are assumed.
# Each lag is the stated one, times or over a factor in this range: never what the job says.
LAG_FACTORS = (1.15, 1.4)
# A ceiling that would bind below this lowers the programmed feed, as its programmer would have.
CEILING_AT_PCT = 125.0
_LATHE_FORCE_N = 560.0
_LATHE_POWER_KW_PCT = 140.0
_LOAD_SENSOR = {"noise_pct": 10.0, "noise_floor": 0.02}
_FROM_THE_USERS = {"servo", "watchdog", "force_sensor", "load_sensor", "chip_sensor", "camera"}


def standard_machine(subject: Subject) -> Table:
    """With the lags that the job states; or the drive, sensors and feed of the user's scenario."""
    job, signals = subject.job, subject.profile.signals
    machine = _mill() if job.control.quantity == "chip_size" else _lathe(subject)
    machine["servo"] = {
        "lag_ms": job.adaptive.servo_lag_ms,
        "dead_time_ms": round(job.adaptive.dead_time_ms),
    }
    machine["watchdog"] = {"timeout_ms": subject.profile.connection.watchdog_ms}
    if subject.scenario:
        theirs = subject.scenario.machine
        machine |= theirs.model_dump(mode="json", include=_FROM_THE_USERS, exclude_unset=True)
    if subject.scenario and subject.scenario.workpiece.segments:
        machine["programmed_feed_mm_min"] = theirs.programmed_feed_mm_min
        machine["spindle"]["speed_rpm"] = theirs.spindle.speed_rpm
        if getattr(theirs.process, "kind", None) == machine["process"]["kind"] == "ball_end":
            machine["process"] = theirs.process.model_dump(mode="json", exclude_none=True)
    else:
        # At this spindle's speed a turn is not the user's. The job's signal lag stands for it.
        machine.get("force_sensor", {}).pop("over_turn", None)
        machine["programmed_feed_mm_min"] *= min(1.0, ceiling_pct(job, machine) / CEILING_AT_PCT)
    if machine["process"]["kind"] == "turning":
        machine["process"]["lag_rev"] = _lag_rev(subject, machine)
    if job.control.signal != "camera":
        machine.pop("camera", None)
    # A controller that passes its limits must be caught by the judge, not stopped by the machine.
    machine["max_override_pct"] = 1000.0
    return with_handshake_of(machine, bool(signals.enable), bool(signals.heartbeat))


def with_handshake_of(machine: Table, has_enable: bool, has_heartbeat: bool) -> Table:
    watchdog = {"has_enable": has_enable, "has_heartbeat": has_heartbeat}
    return merge_tables(machine, {"watchdog": watchdog})


def with_varied_lags(machine: Table, draw: random.Random) -> Table:
    def varied(value: float) -> float:
        return round(value * draw.uniform(*LAG_FACTORS) ** draw.choice((-1, 1)), 4)

    servo, process = machine["servo"], machine["process"]
    changes: Table = {
        "servo": {
            "lag_ms": min(10_000.0, max(1.0, varied(servo.get("lag_ms", 130.0)))),
            "dead_time_ms": min(10_000, round(varied(servo.get("dead_time_ms", 20.0)))),
        }
    }
    if process.get("lag_rev"):
        changes["process"] = {"lag_rev": min(100.0, varied(process["lag_rev"]))}
    elif "filter_rad_s" in process:
        changes["process"] = {"filter_rad_s": varied(process["filter_rad_s"])}
    else:
        for sensor in ("force_sensor", "load_sensor"):
            lag_ms = machine.get(sensor, {}).get("filter_ms", 0.0)
            changes[sensor] = {"filter_ms": min(10_000.0, varied(lag_ms))}
    return merge_tables(machine, changes)


def ceiling_pct(job: Job, machine: Table) -> float:
    """Of the job's [chip_limit] and [finish], at this machine's feed and speed."""
    reading = Reading(
        None,
        programmed_feed_mm_min=machine["programmed_feed_mm_min"],
        spindle_rpm=machine["spindle"]["speed_rpm"],
    )
    return Ceilings(job).highest_pct(reading, math.inf)


def sensor_of(job: Job) -> str:
    """The machine's table for the job's signal."""
    return f"{job.control.signal.split('_')[-1]}_sensor"


def _mill() -> Table:
    machine: Table = read_toml(BUILT_IN_SCENARIOS / "ball-end-step.toml")["machine"]
    return machine


def _lathe(subject: Subject) -> Table:
    """Sized so that the job's reference is an ordinary cut on it."""
    job, load = subject.job, subject.profile.signals.spindle_load
    machine: Table = read_toml(BUILT_IN_SCENARIOS / "turning-step.toml")["machine"]
    machine["process"]["mc"] = min(0.9, max(0.0, 1 - 0.98 * job.adaptive.feed_exponent))
    if job.control.signal == "spindle_load":
        machine["load_sensor"] = _LOAD_SENSOR
        machine["spindle"]["rated_power_kw"] = _LATHE_POWER_KW_PCT / job.reference
        # Only the idle load that the profile takes out again.
        machine["spindle"]["idle_load_pct"] = min(99.0, load.idle_pct) if load else 0.0
    else:
        size = job.reference / _LATHE_FORCE_N
        machine["process"]["kc_n_mm2"] *= size
        machine["force_sensor"]["noise_floor"] *= size
        machine["force_sensor"]["resolution"] *= size
    return machine


def _lag_rev(subject: Subject, machine: Table) -> float:
    if subject.scenario and (lag_rev := getattr(subject.scenario.machine.process, "lag_rev", None)):
        return float(lag_rev)
    sensor = machine.get(sensor_of(subject.job), {})
    lag_ms = max(0.0, subject.job.adaptive.signal_lag_ms - sensor.get("filter_ms", 0.0))
    return float(min(100.0, lag_ms * machine["spindle"]["speed_rpm"] / 60_000))
