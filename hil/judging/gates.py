"""What no run may lack, whatever its checks say. Each is listed only when it fails."""

from collections.abc import Sequence

from hil.judging.checks import Check, CheckResult
from hil.judging.metrics import Measurements
from plant_server.rig.sample import Sample

LEAST_CUT_MM = 0.01
# A final feed that is limited to this is a hold.
STANDSTILL_MM_MIN = 1.0
_BY_REQUEST, _BY_TRIP = ("holds", "time_to_hold_s"), ("watchdog_trips", "time_to_trip_s")


def failed_gates(
    declared: Sequence[Check], measured: Measurements, last: Sample | None, *, may_end_in_hold: bool
) -> list[CheckResult]:
    gates = [Check(metric="cut_mm", min=LEAST_CUT_MM)]
    if not (may_end_in_hold or any(_expects_the_hold(each, measured, last) for each in declared)):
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


def _expects_the_hold(check: Check, measured: Measurements, last: Sample | None) -> bool:
    """It judges that itself, or would fail without the request or the trip behind the hold at the
    end. One that an earlier hold has met expects no other."""
    if check.metric == "ends_in_hold":
        return check.max == 0 or (check.min or 0) > 0
    if check.metric == "final_feed_mm_min":
        return check.max is not None and check.max <= STANDSTILL_MM_MIN
    if last is None or not (last.hold_request or last.tripped):
        return False
    count, time_to_first = _BY_REQUEST if last.hold_request else _BY_TRIP
    earlier = (measured.metrics[count] or 1) - 1
    if check.metric == count:
        return earlier < (check.min or 0)
    return check.metric == time_to_first and earlier == 0
