"""task.json: all that a controller of another make must know, without any of our models."""

import json

from feedcore.signals import SIGNAL_UNITS
from hil.stand.setup import Setup
from plant_server.rig.tags import NAMESPACE_URI

FORMAT = 1


def task_text(setup: Setup) -> str:
    job, connection = setup.job, setup.profile.connection
    address = getattr(setup.profile.signals, job.control.signal).address
    task = {
        "format": FORMAT,
        "namespace": NAMESPACE_URI,
        "signal": job.control.signal,
        "signal_node": address[1],
        "unit": SIGNAL_UNITS[job.control.quantity],
        "reference": job.reference,
        "engage_above": job.engage_above,
        "period_ms": job.control.period_ms,
        "min_pct": job.override.clamp(0.0),
        "max_pct": job.override.max_pct,
        "air_pct": job.air_pct,
        "rise_pct_s": job.override.rise_pct_s,
        "overload_pct": job.guards.overload_pct,
        "overload_ms": job.guards.overload_ms,
        "blind_ms": job.guards.blind_ms,
        "watchdog_ms": setup.scenario.machine.watchdog.timeout_ms,
        "timeout_ms": connection.timeout_ms,
        "resume": connection.resume,
    }
    return json.dumps(task, indent=2) + "\n"
