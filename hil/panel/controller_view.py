"""What the controller's messages add up to: values, settings, alarms, and how fresh they are."""

import math
from typing import Any, Literal

from controller.core.exchange.command import Command
from controller.core.exchange.cycle import Cycle
from controller.core.exchange.notices import explain_notice
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import State
from controller.core.laws import law_named
from controller.core.laws.own import OwnLaw
from controller.runtime.panel_port import AHEAD, STATUS
from feedcore.recording import messages
from feedcore.recording.messages import Payload
from feedcore.signals import SIGNAL_UNITS, SignalName
from hil.judging.interventions import describe_order
from hil.panel.alarms import AlarmLog
from hil.panel.trend import Lamps, RunningAverage, Trend, TrendPoint
from hil.panel.wording import SIGNALS, explain_doubt, explain_state

SILENT_AFTER_S = 1.0
CYCLES_LATE_AFTER_S = 0.4
DOUBT_ALARM_AFTER_S = 0.25
LAMP_ALARM_AFTER_S = 2.0
DEFAULT_BAND_PCT = 5.0
BRAKES_WITHIN_S, HEAVIER_SHARE = 0.6, 1.2

Link = Literal["starting", "live", "controller_lost", "controller_paused", "machine_lost"]
LINK_ALARMS: dict[Link, str] = {
    "controller_lost": "The panel has lost the controller",
    "controller_paused": "The controller is paused or stuck",
    "machine_lost": "The controller has lost the machine",
}


class ControllerView:
    """Times are on the monotonic clock, which the controller shares."""

    def __init__(self, log: AlarmLog) -> None:
        self.trend = Trend()
        self.settings: dict[str, Any] | None = None
        self.values: dict[str, Any] | None = None
        self.ahead: dict[str, Any] | None = None
        """None unless the job learns."""
        self._reference: float | None = None
        self.picture: Payload | None = None
        self.picture_s = self.cycle_s = self._heard_s = -math.inf
        self._log = log
        self._average, self._lamps = RunningAverage(), Lamps()
        self._is_attached = self._has_machine = self._has_cycled = False
        self._trusted_s = self._attached_s = -math.inf
        self._late_after_s = CYCLES_LATE_AFTER_S

    def set_attached(self, is_attached: bool, now_s: float) -> None:
        self._is_attached, self._heard_s, self._has_cycled = is_attached, now_s, False
        self._attached_s = now_s
        self.ahead = self.ahead if is_attached else None

    def link(self, now_s: float) -> Link:
        if not self._is_attached:
            return "controller_lost" if self.settings else "starting"
        if now_s - self._heard_s > SILENT_AFTER_S:
            return "controller_paused"
        if not self._has_cycled:
            is_overdue = now_s - self._attached_s > 3 * SILENT_AFTER_S + self._late_after_s
            return "machine_lost" if is_overdue else "starting"
        is_late = self._heard_s - self.cycle_s > self._late_after_s
        return "machine_lost" if is_late or not self._has_machine else "live"

    def check_link(self, now_s: float) -> None:
        self._log.set("link", "alarm", LINK_ALARMS.get(self.link(now_s)))

    def take(self, topic: str, time_s: float, payload: Payload) -> None:
        self._heard_s = max(self._heard_s, time_s)
        if topic == STATUS:
            self._has_machine, self.settings = payload["connected"], _settings(payload)
            self._log.set("code", "alarm", payload.get("failure"))
            period_s = payload["job"]["control"]["period_ms"] / 1000
            self._late_after_s = max(CYCLES_LATE_AFTER_S, 3 * period_s)
        elif topic == messages.CONTROLLER and self.settings:
            _, reading, command = Cycle.from_stored(payload)
            self._take_cycle(time_s, reading, command, self.settings)
            self._reference = command.reference
        elif topic == AHEAD and self._reference:
            self.ahead = _ahead(payload, self._reference)
        elif topic == messages.CONTROLLER_PICTURE:
            self.picture, self.picture_s = payload, time_s
        elif topic == messages.CONTROLLER_ORDER:
            self._log.note(f"Operator: {describe_order(payload)}")
        elif topic == messages.CONTROLLER_START:
            self._log.note("Controller started with the job's settings")

    def _take_cycle(
        self, time_s: float, reading: Reading, command: Command, settings: Payload
    ) -> None:
        if time_s - self.cycle_s > self._late_after_s:
            self._lamps.reset()
            self._trusted_s = time_s
        self.cycle_s, self._has_machine, self._has_cycled = time_s, True, True
        signal, chips, reference = reading.signal, reading.chips, command.reference or 0.0
        average = self._average.add(signal, 1 if chips else settings["average_samples"])
        if chips and signal is not None:
            average = chips.average_mm2
        margin = reference * settings["lamp_band_pct"] / 100
        is_cutting = command.state not in (State.AIR, State.ENTRY, State.EXIT, State.DEGRADED)
        is_feeding = reading.running and not reading.feed_hold
        is_slow_on_purpose = average and average < reference and self._is_load_near()
        is_judged = is_cutting and is_feeding and not is_slow_on_purpose
        if is_judged and average and average > settings["engage_above"]:
            self._lamps.add(time_s, (average - reference) / margin)
        else:
            self._lamps.reset()
        override_pct = reading.actual_override_pct
        is_in_command = command.enable and not settings["shadow"]
        if override_pct is None and is_in_command:
            override_pct = command.override_pct * reading.operator_override_pct / 100
        point = TrendPoint(
            time_s, signal, average, reference - margin, reference + margin, override_pct
        )
        self.trend.add(point, self._late_after_s)
        self.values = {
            **point._asdict(),
            "state": command.state,
            "why": explain_state(reading, command),
            "holds_feed": command.hold_request,
            "lamp": self._lamps.lit,
            "commanded_pct": command.override_pct if command.enable else None,
            "knob_pct": reading.operator_override_pct,
            "feed_mm_min": reading.actual_feed_mm_min,
            "programmed_feed_mm_min": reading.programmed_feed_mm_min,
            "predicted_ra_um": command.predicted_ra_um,
        }
        self._raise_alarms(time_s, reading, command, settings["title"])

    def _is_load_near(self) -> bool:
        """The map has a load just ahead that is well above the one here."""
        points = self.ahead["points"] if self.ahead else ()
        near_pct = [pct for in_s, pct in points if in_s <= BRAKES_WITHIN_S and pct is not None]
        return bool(near_pct) and max(near_pct) > HEAVIER_SHARE * near_pct[0]

    def _raise_alarms(self, time_s: float, reading: Reading, command: Command, title: str) -> None:
        log, lamps = self._log, self._lamps
        why, doubt = explain_state(reading, command), explain_doubt(reading, command)
        if not doubt:
            self._trusted_s = time_s
        is_in_doubt = time_s - self._trusted_s > DOUBT_ALARM_AFTER_S
        is_off_target = lamps.lit_for_s > LAMP_ALARM_AFTER_S
        size = "large" if lamps.lit == "high" else "small"
        worn = "The tool may be worn: its load has crept up"
        log.set("trip", "alarm", f"Tripped: {why}" if command.state == State.TRIPPED else None)
        log.set("doubt", "warning", doubt if is_in_doubt else None)
        log.set("band", "warning", f"{title} stays too {size}" if is_off_target else None)
        log.set("wear", "warning", worn if command.wear_warning else None)
        notice = command.notice and explain_notice(command.notice)
        log.set("notice", "warning", notice and notice[0].upper() + notice[1:])


def _ahead(told: Payload, reference: float) -> dict[str, Any]:
    points = [
        (round(in_s, 2), None if load is None else round(100 * load / reference, 1))
        for in_s, load in told["points"]
    ]
    status = "Not on the map" if told["has_map"] else "No map yet: learning this part"
    return {"points": points, "status": status}


def _settings(status: Payload) -> dict[str, Any]:
    job = status["job"]
    control, has_camera = job["control"], job["control"]["signal"] == "camera"
    quantity: SignalName = "chip_size" if has_camera else control["signal"]
    # For a law that averages nothing, the page shows the division law's average.
    own_table = job.get(law_named(control["law"]).table_key(), {})
    averaged = (job["division"] | own_table)["average_samples"]
    target_key = "target_ra_um" if "target_ra_um" in control else "setpoint"
    return {
        "signal": control["signal"],
        "title": SIGNALS[quantity],
        "unit": SIGNAL_UNITS[quantity],
        "target_key": target_key,
        "target": control[target_key],
        "band_pct": job["step"]["band_pct"],
        "lamp_band_pct": job["step"]["band_pct"] or DEFAULT_BAND_PCT,
        "average_samples": job["camera"]["average_chips"] if has_camera else averaged,
        "law": OwnLaw.name if status.get("is_unguarded") else control["law"],
        "has_model": "model" in job,
        "max_pct": job["override"]["max_pct"],
        **{key: status[key] for key in ("automatic", "shadow", "laws")},
        **{key: status[key] for key in ("target_range", "engage_above")},
    }
