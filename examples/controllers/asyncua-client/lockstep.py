"""The client's logic without its network: feedbench suite --lockstep --controller lockstep.py"""

from feed_logic import FeedLogic, Inputs

from controller import Command


class Stepped:
    def __init__(self, job):
        task = {
            "reference": job.reference,
            "engage_above": job.engage_above,
            "period_ms": job.control.period_ms,
            "min_pct": job.override.clamp(0),
            "max_pct": job.override.max_pct,
            "air_pct": job.air_pct,
            "rise_pct_s": job.override.rise_pct_s,
            "overload_pct": job.guards.overload_pct,
            "overload_ms": job.guards.overload_ms,
            "blind_ms": job.guards.blind_ms,
            "resume": "manual",  # Where the profile says "auto", the bench presses the button.
        }
        self.logic, self.heartbeat = FeedLogic(task), 0

    def step(self, reading, now_s):
        inputs = Inputs(
            signal=reading.signal,
            feed_pct=reading.feed_pct or 0.0,
            override_pct=reading.actual_override_pct,
            knob_pct=reading.operator_override_pct,
            is_paused=not reading.running or reading.feed_hold or reading.inhibit,
            is_tripped=reading.tripped,
            is_button_down=reading.rearm,
            has_failed=reading.is_after_outage or reading.write_problem == "refused",
        )
        self.logic.step(inputs, now_s)
        self.heartbeat += 1
        return Command(self.logic.override_pct, self.heartbeat, self.logic.hold, self.logic.enable)


def make(job):
    return Stepped(job)
