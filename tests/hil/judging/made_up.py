"""Made-up runs, told as stretches of samples with marks between them. A sample is 10 ms."""

from dataclasses import replace

from controller.core.exchange.command import Command
from controller.core.exchange.cycle import Cycle
from feedcore.recording import messages
from feedcore.signals import ProgramStatus
from hil.judging.goal import Goal, Limits
from hil.judging.judge import Judge
from hil.judging.metrics import Meter
from hil.judging.result import Header
from plant_server.faults.base import SensorStatus
from plant_server.faults.in_force import faults_in_force
from plant_server.machine.marks import Mark
from plant_server.rig.sample import Sample

LIMITS = Limits(
    min_pct=20, max_pct=150, air_pct=120, rise_pct_s=100, period_s=0.02, resumes_itself=False
)
GOAL = Goal(
    signal="force",
    reference=500,
    band_pct=5,
    target_ra_um=2,
    ra_tolerance_pct=25,
    transient_s=0.5,
    max_lag_ms=100,
    max_late_pct=10,
    invariants=False,
    limits=LIMITS,
)
# Armed and cutting, on the reference. The sensors show nonsense, as they must not be judged.
CALM = Sample(
    time_s=0.0,
    position_mm=0.0,
    progress=0.0,
    depth_mm=1.0,
    in_cut=True,
    override_pct=100.0,
    feed_mm_min=120.0,
    true_force_n=500.0,
    true_ra_um=2.0,
    true_chip_size_mm2=0.3,
    true_spindle_load_pct=40.0,
    force_n=-1.0,
    chip_size_mm2=-1.0,
    spindle_load_pct=-1.0,
    spindle_rpm=1000.0,
    programmed_feed_mm_min=120.0,
    operator_override_pct=100.0,
    adaptive_override_pct=100.0,
    commanded_override_pct=100.0,
    commanded_spindle_pct=100.0,
    program_status=ProgramStatus.RUNNING,
    feed_hold=False,
    inhibit=False,
    tool_id=1,
    rearm=False,
    enable=True,
    heartbeat=0,
    hold_request=False,
    armed=True,
    tripped=False,
    sensor_status=SensorStatus.GOOD,
    faults=faults_in_force(""),
    blind=False,
)
HELD = {"hold_request": True, "feed_hold": True, "feed_mm_min": 0.0}
TRIPPED = {"armed": False, "tripped": True}
HELD_BY_TRIP = {**TRIPPED, "feed_hold": True, "feed_mm_min": 0.0}
ANY_CHECK = {"metric": "peak_force_n", "max": 9999}


def goal_with(**changes):
    """Of the goal itself or of its limits."""
    limits = {key: changes.pop(key) for key in Limits.model_fields if key in changes}
    return GOAL.model_copy(update={**changes, "limits": LIMITS.model_copy(update=limits)})


def cut(samples=1, *, pct=100.0, force_n=500.0, faults="", **fields):
    """`pct` is the controller's override in effect, and `force_n` the true force."""
    fields |= {"adaptive_override_pct": pct, "true_force_n": force_n}
    return [fields | {"faults": faults_in_force(faults)}] * samples


def air(samples=1, **fields):
    return cut(samples, in_cut=False, force_n=0.0, true_ra_um=0.0, **fields)


def lost(samples=1):
    return [None] * samples


def mark(kind, name=None, *, is_abrupt=False):
    return [(messages.MARK, Mark(0.0, 7.0, kind, name or kind, is_abrupt))]


def says(state, reason=None, *, hold_request=False, **warnings):
    command = Command(100.0, 0, hold_request, True, state=state, reason=reason, **warnings)
    return [(messages.CONTROLLER, Cycle(0.0, None, command))]


def message(topic, payload):
    return [(topic, payload)]


def in_time(story):
    """The story's messages. One that is no sample has the time of the sample that follows."""
    count = 0
    for each in story:
        time_s = count / 100
        if isinstance(each, tuple):
            topic, body = each
            yield topic, time_s, body._replace(time_s=time_s) if topic == messages.MARK else body
            continue
        if each is not None:
            yield messages.PLANT, time_s, replace(CALM, time_s=time_s, **each)
        count += 1


def fed(meter, story):
    for topic, _, body in in_time(story):
        (meter.add_sample if topic == messages.PLANT else meter.add_mark)(body)
    return meter


def measured(story, **goal):
    return fed(Meter(goal_with(**goal)), story).measurements()


def metrics(story, **goal):
    return measured(story, **goal).metrics


def header(checks=(ANY_CHECK,), scenario=None, **goal):
    return Header(
        scenario="made-up",
        description="",
        mode="realtime",
        seed=1,
        law=None,
        started_at=None,
        goal=goal_with(**goal),
        versions={},
        config={"scenario": {"checks": list(checks), "workpiece": {}, **(scenario or {})}},
    )


def judge_of(story, *checks, **terms):
    judge = Judge(header(checks or [ANY_CHECK], **terms))
    for each in in_time(story):
        judge.take(*each)
    return judge


def judged(story, *checks, ending=None, **terms):
    story = story + message(messages.END, {"problem": None, **(ending or {})})
    return judge_of(story, *checks, **terms).result()
