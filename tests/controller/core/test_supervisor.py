"""Both sides of every limit of the supervisor. Readings are scripted; there is no plant."""

import itertools
import math
import random

import pytest

from controller.core.controller import Controller
from controller.core.exchange.reading import Chips, Reading
from controller.core.exchange.states import State
from controller.core.supervisor import STATES
from tests.controller.core.jobs import job


class Script:
    """A machine whose feed is our last override at once. The signal is `load` at 100 %."""

    def __init__(self, resumes_itself=False, noise=0.0, **tables):
        self.job = job(**tables)
        self.controller = Controller(self.job, resumes_itself=resumes_itself)
        self.now_s, self.pct, self.noise, self.commands = 0.0, 100.0, noise, []
        self.random = random.Random(1)
        self.level = 0.0

    def run(self, for_s, load=500.0, **fields):
        self.commands = []
        for _ in range(round(for_s * 100)):
            self.now_s += 0.01
            self.level += (load * (self.pct / 100) ** 0.8 - self.level) * -math.expm1(-0.2)
            signal = self.level * (1 + self.noise * self.random.uniform(-1, 1))
            reading = Reading(signal, 2 * self.pct, 200.0, stamp_s=self.now_s, spindle_rpm=1000.0)
            self.reading = reading._replace(**fields)
            self.commands.append(self.controller.step(self.reading, self.now_s))
            self.pct += (self.last.override_pct - self.pct) * 0.1
        return self

    @property
    def last(self):
        return self.commands[-1]

    @property
    def states(self):
        return [state for state, _ in itertools.groupby(c.state for c in self.commands)]

    @property
    def overrides(self):
        return [command.override_pct for command in self.commands]


def cutting(load=500.0, **options):
    script = Script(**options).run(2.0, load)
    assert script.last.state == "cutting"
    return script


def test_every_state_has_a_rule():
    assert set(STATES) == set(State) and len(State) == 8


def test_a_cut_from_air_to_air_with_its_three_feeds():
    script = Script(override={"air_pct": 130, "entry_pct": 40, "exit_pct": 70})
    assert script.run(1.0, 0.0).states == ["off", "air"]
    assert script.last.override_pct == 130
    assert script.run(2.0).states == ["air", "entry", "cutting"]
    assert [c.override_pct for c in script.commands if c.state == "entry"][-1] <= 40
    assert script.run(1.0, 0.0).states == ["cutting", "exit", "air"]
    assert max(c.override_pct for c in script.commands if c.state == "exit") <= 70


@pytest.mark.parametrize(("signal", "state"), [(100.0, "air"), (100.1, "cutting")])
def test_engagement_threshold(signal, state):
    assert Script(control={"law": "fixed"}).run(1.0, signal=signal).last.state == state


@pytest.mark.parametrize(("for_s", "engages"), [(0.02, False), (0.03, True)])
def test_engagement_time(for_s, engages):
    assert ("entry" in Script().run(1.0, 0.0).run(for_s, signal=500.0).states) == engages


@pytest.mark.parametrize(
    ("load", "pct"), [(300.0, 150), (400.0, 132.2), (2900.0, 11.1), (3400.0, 10)]
)
def test_override_limits(load, pct):
    assert Script().run(4.0, load).last.override_pct == pytest.approx(pct, rel=0.01)


@pytest.mark.parametrize(
    ("chip", "pct"),
    [
        ({"max_thickness_mm": 0.24}, 120),
        ({"max_thickness_mm": 0.06, "teeth": 2, "entering_angle_deg": 30}, 120),
        ({"max_thickness_mm": 0.27}, 132.2),
    ],
)
def test_chip_thickness_limit(chip, pct):
    assert cutting(400.0, chip_limit=chip).run(2, 400.0).last.override_pct == pytest.approx(
        pct, 0.01
    )


def test_the_chip_limit_allows_no_rise_without_the_spindle_speed():
    script = cutting(chip_limit={"max_thickness_mm": 1.0})
    before = script.last.override_pct
    assert max(script.run(1.0, 300.0, spindle_rpm=None).overrides) <= before


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"round_trip_s": 0.15}, None),
        ({"round_trip_s": 0.151}, "stale"),
        ({"signal": 5000.0}, None),
        ({"signal": 5000.1}, "too_high"),
        ({"signal": -250.0}, None),
        ({"signal": -250.1}, "implausible"),
        ({"actual_feed_mm_min": math.inf}, "implausible"),
        ({"signal": None}, "unusable"),
        ({"signal": math.nan}, "unusable"),
        ({"unusable": ("feed_hold",)}, "unusable"),
        ({"write_problem": "refused"}, "writes_refused"),
        ({"signal": None, "chips": Chips(1, 0, (), None, "glare")}, "glare"),
    ],
)
def test_what_puts_a_reading_in_doubt(fields, reason):
    last = cutting().run(0.01, **fields).last
    assert last.reason == reason and (last.state == "degraded") == bool(reason)


@pytest.mark.parametrize(("for_s", "pct", "then"), [(0.09, 132, "cutting"), (0.12, 100, "entry")])
def test_a_brief_doubt_keeps_the_feed_and_a_longer_one_drops_to_programmed(for_s, pct, then):
    script = cutting(400.0).run(2.0, 400.0).run(for_s, 400.0, signal=None)
    assert script.last.override_pct == pytest.approx(pct, abs=2)
    assert script.run(0.01, 400.0).last.state == then


def test_a_signal_that_stays_far_too_high_brakes_and_then_holds():
    script = cutting().run(0.2, signal=1e6)
    assert script.last.override_pct == 10
    assert script.run(1.0, signal=1e6).last.reason == "overload"


@pytest.mark.parametrize(("for_s", "reason"), [(0.15, None), (0.18, "stale")])
def test_stamps_that_were_regular_and_stop(for_s, reason):
    script = Script(control={"law": "fixed"}).run(1.0, signal=500.0)
    assert script.run(for_s, signal=500.0, stamp_s=0.0).last.reason == reason


@pytest.mark.parametrize(("for_s", "reason"), [(0.15, None), (0.18, "stale")])
def test_frames_that_stop(for_s, reason):
    assert cutting().run(for_s, chips=Chips(7, 1, (3.0,), 3.0, None)).last.reason == reason


@pytest.mark.parametrize(("for_s", "reason"), [(0.15, None), (0.18, "frozen")])
def test_a_noisy_signal_that_sticks_and_the_rise_that_it_lured_is_taken_back(for_s, reason):
    script = cutting(800.0, noise=0.1)
    before = script.last.override_pct
    assert script.run(for_s, signal=300.0).last.reason == reason
    assert max(script.overrides) <= before + 16
    assert script.run(0.1, signal=300.0).last.override_pct <= before


def test_frames_that_stop_lose_the_rise_made_on_the_last():
    script = cutting(900.0, control={"signal": "camera"})
    before, last_frame = script.last.override_pct, Chips(7, 1, (300.0,), 300.0, None)
    script.controller.supervisor.law.propose = lambda *_: 150.0
    assert max(script.run(0.2, signal=300.0, chips=last_frame).overrides) > 90
    assert script.last.override_pct == before
    assert script.run(0.1, signal=300.0, chips=last_frame._replace(frame=8)).last.reason is None


def test_a_clean_signal_stamped_only_on_change_is_never_in_doubt():
    script = Script().run(3.0, 400.0, stamp_s=None)
    assert script.run(5.0, signal=500.0, stamp_s=1.0).states == ["cutting"]
    assert script.last.override_pct == pytest.approx(132, abs=2)


def test_a_coarse_signal_may_flicker_and_then_stand():
    script = Script()
    for step in range(100):
        script.run(0.01, signal=500.0 + step % 2)
    assert script.run(2.0, signal=500.0).states == ["cutting"]


def test_a_signal_stuck_from_the_start_lures_only_a_probe():
    script = Script().run(5.0, signal=200.0)
    assert max(script.overrides) == pytest.approx(101.5)
    assert (script.last.reason, script.last.override_pct) == ("frozen", 85)


@pytest.mark.parametrize(
    ("noise", "signal", "state"), [(0.1, 0.0, "degraded"), (0.1, 60.0, "air"), (0.0, 0.0, "air")]
)
def test_a_drop_to_nothing_is_air_only_if_it_could_be(noise, signal, state):
    script = cutting(noise=noise).run(0.1, signal=signal)
    assert script.last.state == state


@pytest.mark.parametrize(("in_air", "state"), [(0.0, "air"), (15.0, "degraded")])
def test_a_clean_signal_that_drops_to_zero_is_dead_if_air_reads_otherwise(in_air, state):
    assert Script().run(1.0, signal=in_air).run(2.0).run(0.3, signal=0.0).last.state == state


def test_a_wire_that_breaks_during_a_feed_hold_raises_nothing():
    script = Script(noise=0.1).run(1.5, 20.0).run(2.0, 900.0).run(0.5, 20.0, feed_hold=True)
    before = script.run(0.3, signal=0.0, feed_hold=True).last.override_pct
    assert max(script.run(1.0, signal=0.0).overrides) <= before < 55


@pytest.mark.parametrize("pause", [{"feed_hold": True}, {"running": False}])
def test_after_a_pause_in_the_cut_even_a_clean_signal_must_move_first(pause):
    script = Script().run(1.0, 0.0).run(2.0, 900.0).run(0.5, signal=0.0, **pause)
    before = script.last.override_pct
    assert max(script.run(1.0, signal=0.0).overrides) <= before < 55
    assert script.run(0.5, signal=1.0).last.override_pct == 100


def test_taking_over_a_tripped_machine_probes_a_still_signal_downward():
    script = Script().run(0.1, signal=200.0, tripped=True).run(3.0, signal=200.0)
    assert max(script.overrides) <= 100 and script.last.reason == "frozen"


def test_a_noisy_signal_that_sticks_and_drifts_is_still_frozen():
    script = cutting(800.0, noise=0.1)
    for step in range(30):
        script.run(0.01, signal=300.0 - step / 2)
    assert script.last.reason == "frozen"


def test_arming_under_inhibit_does_not_take_over_the_override_shown():
    script = Script().run(0.1, tripped=True, inhibit=True, actual_override_pct=100.0)
    assert set(script.overrides) == {10}


def test_one_flicker_does_not_make_stamps_regular():
    script = Script().run(0.5, signal=10.0, stamp_s=1.0)
    assert script.run(2.0, signal=10.0, stamp_s=2.0).states == ["air"]


def test_a_load_of_a_few_whole_percent_is_not_taken_for_frozen():
    script = Script().run(0.5, 0.0)
    for _ in range(900):
        script.run(0.01, 375.0, signal=50.0 * round(script.level / 50))
        assert script.last.reason is None
    assert script.last.override_pct > 120


def test_a_bad_read_of_a_held_button_lifts_no_hold():
    script = cutting().run(0.1, rearm=True).run(2.0, 9000.0, rearm=True)
    assert script.run(0.01, unusable=("rearm",)).run(0.1, rearm=True).last.hold_request


def test_a_wire_that_breaks_during_a_stall_is_still_dead():
    script = cutting(noise=0.1)
    script.now_s += 0.08
    assert script.run(0.1, signal=0.0).last.reason == "dead"


@pytest.mark.parametrize(("for_s", "holds"), [(0.49, False), (0.52, True)])
def test_the_limit_on_cutting_blind(for_s, holds):
    assert cutting(guards={"blind_ms": 500}).run(for_s, signal=None).last.hold_request == holds


@pytest.mark.parametrize(("at_floor", "holds"), [(595.0, False), (605.0, True)])
def test_overload_level(at_floor, holds):
    assert Script().run(5.0, at_floor / 0.1**0.8).last.hold_request == holds


def test_overload_time_counts_at_the_lowest_feed_and_the_hold_is_kept():
    script = cutting(resumes_itself=True).run(3.0, 4500.0)
    held = next(n for n, command in enumerate(script.commands) if command.hold_request)
    assert script.overrides[held - 100 : held] == [10] * 100 and held < 130
    last = script.run(2.0, 0.0, feed_hold=True).last
    assert (last.state, last.reason, last.enable) == ("tripped", "overload", True)
    assert last.hold_request and script.controller.disarm().hold_request
    assert not script.run(0.01, rearm=True).last.hold_request


@pytest.mark.parametrize(
    ("surge", "surge_s", "wait_s", "breaks"),
    [
        (1001.0, 0.03, 0.0, True),
        (1000.0, 0.03, 0.0, False),
        (1001.0, 0.02, 0.0, False),
        (1001.0, 0.03, 0.2, True),
        (1001.0, 0.03, 0.5, False),
    ],
)
def test_a_surge_and_then_a_collapse_is_a_breakage(surge, surge_s, wait_s, breaks):
    script = cutting().run(surge_s, signal=surge).run(wait_s).run(1.0, 0.0)
    assert (script.last.reason == "breakage") == breaks


@pytest.mark.parametrize(("signal", "breaks"), [(1500.0, False), (1501.0, True)])
def test_the_absolute_breakage_limit(signal, breaks):
    assert (
        cutting(guards={"breakage_pct": 300}).run(0.03, signal=signal).last.hold_request == breaks
    )


def test_a_short_deep_cut_out_of_air_is_no_breakage():
    assert Script().run(1.0, 0.0).run(0.15, 2000.0).run(1.0, 0.0).last.state == "air"


@pytest.mark.parametrize(
    ("step", "steps", "warns"), [(1.02, 9, False), (1.02, 10, True), (1.15, 3, False)]
)
def test_creep_warns_of_wear_but_steps_do_not(step, steps, warns):
    script = cutting()
    for count in range(1, steps + 1):
        script.run(2.0, 500.0 * step**count)
    assert script.run(2.0, 500.0 * step**steps).last.wear_warning == warns
    assert not script.run(0.01, tool_id=2).last.wear_warning


def test_each_tool_is_taught_by_its_first_cut():
    script = Script(teach={"share_pct": 90, "references": {"9": 400.0}})
    for tool, load, reference in ((1, 300.0, 270), (2, 450.0, 405), (9, 300.0, 400)):
        assert max(script.run(3.0, load, tool_id=tool).overrides) <= 100 or tool == 9
        assert script.run(1.0, 0.0, tool_id=tool).last.reference == pytest.approx(reference, 0.01)
    script.run(3.0, 450.0, tool_id=1)
    assert script.level == pytest.approx(270, 0.02)


@pytest.mark.parametrize(
    ("for_s", "load", "fields", "learns"),
    [
        (1.4, 300.0, {}, True),
        (1.1, 300.0, {}, False),
        (3.0, 127.0, {}, True),
        (3.0, 123.0, {}, False),
        (3.0, 300.0, {"operator_override_pct": 80.0}, False),
    ],
)
def test_a_cut_too_short_light_or_slowed_teaches_nothing(for_s, load, fields, learns):
    script = Script(teach={}).run(0.5, 0.0).run(for_s, load, **fields).run(1.0, 0.0)
    assert (script.last.reference < 500) == learns


def test_a_cut_that_lost_its_signal_teaches_nothing():
    script = Script(teach={}).run(3.0, 300.0).run(0.3, 0.0, signal=None).run(1.0, 0.0)
    assert script.last.reference == 500


@pytest.mark.parametrize("law", ["step", "division", "adaptive"])
@pytest.mark.parametrize(
    "fields",
    [{"feed_hold": True}, {"inhibit": True}, {"running": False}, {"operator_override_pct": 0.9}],
)
def test_the_operator_wins_and_nothing_winds_up(law, fields):
    script = cutting(900.0, control={"law": law})
    before = script.last.override_pct
    assert script.run(3.0, 150.0, **fields).states == ["waiting"]
    assert max(script.overrides + script.run(0.1, 900.0).overrides) <= before


def test_a_knob_at_one_percent_is_no_pause():
    assert cutting().run(0.01, operator_override_pct=1.0).last.state == "cutting"


@pytest.mark.parametrize(
    ("fields", "pct"),
    [
        ({"actual_override_pct": 20.0, "operator_override_pct": 50.0}, 40),
        ({"actual_feed_mm_min": 60.0}, 30),
        ({"actual_feed_mm_min": None}, 100),
        ({"actual_feed_mm_min": None, "unusable": ("actual_feed",)}, 10),
        ({"actual_override_pct": 140.0}, 100),
    ],
)
def test_arming_begins_from_the_override_in_effect(fields, pct):
    script = Script().run(0.17, **fields)
    assert [command.enable for command in script.commands[14::2]] == [False, True]
    assert {command.override_pct for command in script.commands if not command.enable} == {pct}
    assert max(script.overrides) == pct


@pytest.mark.parametrize(("for_s", "state"), [(0.64, "waiting"), (0.69, "tripped")])
def test_an_old_trip_has_time_to_clear(for_s, state):
    assert Script().run(for_s, tripped=True).last.state == state


@pytest.mark.parametrize(("for_s", "state"), [(0.09, "degraded"), (0.12, "tripped")])
def test_writes_may_fail_briefly(for_s, state):
    assert cutting().run(for_s, write_problem="ignored").last.state == state


@pytest.mark.parametrize("cause", [{"tripped": True}, {"is_after_outage": True}])
def test_after_a_trip_it_lets_go_and_waits_for_the_button(cause):
    script = cutting(900.0).run(0.5, 900.0, rearm=True).run(0.01, 900.0, rearm=True, **cause)
    assert script.last.send and not script.last.enable
    assert script.run(2.0, 900.0, rearm=True).states == ["tripped"]
    assert not script.last.send and not script.controller.disarm().send
    assert script.run(0.01, write_problem="refused").last.send
    assert script.run(1.0, 900.0, rearm=True).states == ["off", "entry", "cutting"]


@pytest.mark.parametrize("cause", [{"tripped": True}, {"is_after_outage": True}])
def test_auto_resumes_by_a_fresh_edge_once_writes_work(cause):
    script = cutting(900.0, resumes_itself=True).run(0.01, 900.0, **cause)
    assert script.run(1.0, 900.0, write_problem="refused").states == ["off"]
    assert script.run(1.0, 900.0).states == ["off", "entry", "cutting"]
    assert max(script.overrides) < 52


@pytest.mark.parametrize(
    ("wanted", "pct"), [(math.nan, 100), (200.0, 120), (0.0, 80), (110.0, 110)]
)
def test_the_spindle_keeps_to_its_limits_and_rate(wanted, pct):
    script = cutting(override={"spindle_min_pct": 80, "spindle_max_pct": 120})
    script.controller.supervisor.law.spindle_override_pct = wanted
    speeds = [100.0] + [command.spindle_override_pct for command in script.run(1.0).commands]
    assert speeds[-1] == pct
    assert max(abs(b - a) for a, b in itertools.pairwise(speeds)) <= 0.501


def test_a_law_that_proposes_nan_raises_nothing():
    script = cutting(400.0)
    script.controller.supervisor.law.propose = lambda *_: math.nan
    assert script.run(0.1, 400.0).last.override_pct == 100


# No misread feed or speed may hide a load.


@pytest.mark.parametrize(
    "misread", [{"actual_feed_mm_min": 900.0}, {"programmed_feed_mm_min": 0.0}]
)
@pytest.mark.parametrize("signal", [500.0, None])
def test_a_false_rapid_in_a_heavy_cut_raises_nothing(misread, signal):
    script = cutting(1500.0).run(0.01, 1500.0, signal=signal, **misread)
    assert max(script.run(1.0, 1500.0, **misread).overrides) < 27


@pytest.mark.parametrize("feed_mm_min", [0.0, 5000.0])
def test_a_crash_at_rest_or_in_a_rapid_is_a_breakage(feed_mm_min):
    script = Script(guards={"breakage_pct": 300}).run(0.5, 0.0)
    assert script.run(0.1, signal=3000.0, actual_feed_mm_min=feed_mm_min).last.reason == "breakage"


def test_exact_stops_do_not_hide_an_overload():
    script = cutting()
    for _ in range(3):
        script.run(0.6, 5000.0).run(0.02, 5000.0, actual_feed_mm_min=0.0)
    assert script.last.reason == "overload"


def test_a_spindle_that_bogs_down_is_relieved():
    script = cutting(control={"signal": "spindle_load"})
    for count in range(100):
        script.run(0.01, 1500.0, spindle_rpm=1000.0 - 5 * count)
    assert script.last.state == "cutting" and script.level < 550


def test_a_spike_below_zero_leaves_no_offset():
    script = Script(noise=0.02).run(0.5, 10.0).run(0.04, signal=-240.0).run(0.5, 10.0)
    assert script.last.state == "air"
