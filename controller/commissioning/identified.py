"""What `identify` found, as settings to paste and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from controller.commissioning.response import ResponseWindow
from controller.commissioning.ripple import RippleFinder
from controller.commissioning.servo_fit import CannotTellError, ServoFit, fit_servo
from controller.commissioning.signal_fit import SignalFit, UnfitCutError, fit_signal
from controller.core.exchange.reading import Reading
from controller.core.job import Job

JSON_FORMAT = 1
GOOD_FIT_PCT = 99.0
NOTABLE_TIMING_DOUBT_MS = 5.0
_TABLE_NOTES = {
    "adaptive": "For the job; its dead time includes the round trip.",
    "machine.servo": "For a matching scenario.",
}
_IN_A_RECORDING = (
    "in a recording the feed moved because the cut changed, and the two cannot be told apart; "
    "run `identify JOB --machine PROFILE` in a uniform cut"
)


class Identified(NamedTuple):
    """Of the servo and of the signal, either the fit or why there is none."""

    servo: ServoFit | None
    servo_refusal: CannotTellError | None
    signal: SignalFit | None
    signal_refusal: str | None

    def settings(self) -> dict[str, dict[str, float]]:
        tables: dict[str, dict[str, float]] = {"adaptive": {}}
        if servo := self.servo:
            lag_ms = max(1, round(servo.lag_ms))
            # The law waits for the link too; the bench has a link of its own.
            loop_ms = round(servo.dead_time_ms + servo.round_trip_ms)
            tables["adaptive"] |= {"servo_lag_ms": lag_ms, "dead_time_ms": loop_ms}
            tables["machine.servo"] = {"lag_ms": lag_ms, "dead_time_ms": round(servo.dead_time_ms)}
        if signal := self.signal:
            tables["adaptive"] |= {
                "signal_lag_ms": round(signal.lag_ms),
                "signal_delay_ms": round(signal.delay_ms),
                "feed_exponent": round(signal.feed_exponent, 2),
            }
        return tables

    def as_json(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            **(self.servo._asdict() if self.servo else {}),
            "signal": self.signal and self.signal._asdict(),
            "signal_refusal": self.signal_refusal,
            "settings": self.settings(),
        }

    def as_toml(self) -> str:
        lines = [f"# {line}" for line in (*self._on_servo(), *self._on_signal())]
        for table, values in self.settings().items():
            note = _TABLE_NOTES[table] if self.servo else "For the job."
            lines += ["", f"# {note}", f"[{table}]", *(f"{k} = {v}" for k, v in values.items())]
        return "\n".join(lines)

    def _on_servo(self) -> Iterator[str]:
        if not (fit := self.servo):
            return
        yield (
            f"Dead time {fit.dead_time_ms:.1f} ± {fit.dead_time_doubt_ms:.1f} ms, "
            f"lag {fit.lag_ms:.1f} ± {fit.lag_doubt_ms:.1f} ms (two standard errors), "
            f"gain {fit.gain:.3f}."
        )
        yield (
            f"The fit explains {fit.explained_pct:.2f} % of the feed's movement in {fit.samples} "
            f"samples, and misses by {fit.residual_pct:.2f} points (RMS)."
        )
        yield f"New feed every {fit.update_ms:.0f} ms; round trip {fit.round_trip_ms:.1f} ms."
        if fit.timing_doubt_ms > NOTABLE_TIMING_DOUBT_MS:
            yield (
                f"The samples' age or the writes' time is unknown by up to "
                f"{fit.timing_doubt_ms:.0f} ms, and the dead time with it."
            )
        if fit.explained_pct < GOOD_FIT_PCT:
            yield "A rough fit: the feed is noisy, or does not follow a first-order lag."

    def _on_signal(self) -> Iterator[str]:
        if not (fit := self.signal):
            yield f"Cannot tell the signal's lag and the feed exponent: {self.signal_refusal}."
            return
        delay = f", of which {fit.delay_ms:.0f} ms is pure delay" * bool(fit.delay_ms)
        yield (
            f"The signal follows the feed {fit.lag_ms + fit.delay_ms:.0f} ± "
            f"{fit.lag_doubt_ms:.0f} ms late{delay}."
        )
        yield (
            f"It goes with the feed to the power of {fit.feed_exponent:.2f} ± "
            f"{fit.feed_exponent_doubt:.2f}, at a level of {fit.level:.4g} with "
            f"{fit.noise_pct:.1f} % of noise."
        )


def identify_machine(stretches: Sequence[ResponseWindow], stepped_for: Job | None) -> Identified:
    """`stepped_for` is the job of a step test; a recording has none."""
    servo, servo_refusal = None, None
    try:
        servo = fit_servo(stretches)
    except CannotTellError as error:
        servo_refusal = error
    if stepped_for is None:
        return Identified(servo, servo_refusal, None, _IN_A_RECORDING)
    try:
        signal = fit_signal([each.cut for each in stretches], stepped_for.engage_above)
    except UnfitCutError as error:
        return Identified(servo, servo_refusal, None, _ripple(stretches, stepped_for) or str(error))
    return Identified(servo, servo_refusal, signal, None)


def _ripple(stretches: Sequence[ResponseWindow], job: Job) -> str | None:
    """Larger steps are no cure for that."""
    watch = RippleFinder(job)
    for stretch in stretches:
        for read_s, signal in zip(stretch.cut.read_s, stretch.cut.signal, strict=True):
            watch.add(read_s, Reading(signal))
    ripple = watch.find()
    return ripple and f"it {ripple.text}"
