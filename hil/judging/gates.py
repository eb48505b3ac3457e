"""What no run may lack, whatever its checks say. Each is listed only when it fails."""

from collections.abc import Sequence

from hil.judging.checks import Check, CheckResult
from hil.judging.metrics import Measurements

LEAST_CUT_MM = 0.01
# A final feed that is limited to this is a hold.
STANDSTILL_MM_MIN = 1.0


def failed_gates(
    declared: Sequence[Check],
    measured: Measurements,
    *,
    may_end_in_hold: bool,
    is_held_by_trip: bool,
) -> list[CheckResult]:
    gates = [Check(metric="cut_mm", min=LEAST_CUT_MM)]
    if not (may_end_in_hold or any(_expects_a_hold(each, is_held_by_trip) for each in declared)):
        gates.append(Check(metric="ends_in_hold", max=0))
    return [result for gate in gates if not (result := gate.judge(measured)).passed]


def failed_to_go_on(begun: int, planned: int) -> list[CheckResult]:
    """A part that runs out of time ends the run, which then says nothing of the later ones."""
    short = CheckResult(
        name="Parts begun",
        metric="parts",
        at=None,
        min=planned,
        max=None,
        unit="",
        value=begun,
        passed=False,
    )
    return [short] if begun < planned else []


def _expects_a_hold(check: Check, is_by_trip: bool) -> bool:
    """It judges that itself, or would fail without the hold, or without the trip behind it."""
    if check.metric == "ends_in_hold" and check.max == 0:
        return True
    if check.metric in ("ends_in_hold", "watchdog_trips" if is_by_trip else "holds"):
        return (check.min or 0) > 0
    if check.metric == "final_feed_mm_min":
        return check.max is not None and check.max <= STANDSTILL_MM_MIN
    return check.metric == ("time_to_trip_s" if is_by_trip else "time_to_hold_s")
