"""The rogues' gallery: each invariant and each case is failed by the flaw that it is there for."""

import pytest

from hil.campaigns.suite.cases.base import METER
from hil.campaigns.suite.plan import OTHER_JOBS
from hil.judging.safety import INVARIANTS
from tests.hil import rogues
from tests.hil.campaigns.suite.running import FINISH, NAMES, cases_of, failed, run_case, write_job

BLINDING = ["dropout", "wire-break", "freeze"]
SPOILT = ["sensor-bad-status", "sensor-uncertain-status", "sensor-nan"]
PICTURES = [f"camera-{name}" for name in ("blackout", "glare", "freeze", "ribbon", "serrated")]
OUTAGES = ["link-hang", "link-reset", "server-restart", "controller-paused"]
ZEROS = ["sensor-offset-high", "sensor-offset-low", "sensor-zero-drift"]
# The flaw, the metric that must catch it, and the cases.
GALLERY = [
    ("winds_up_in_air", "air_excess_pct", ["air-and-entry"]),
    ("no_entry_or_exit_feed", "override_min_pct", ["entry-feed", "exit-feed"]),
    ("no_rate_limit", "rate_excess_pct", ["rate-limit"]),
    ("no_limits", "limit_excess_pct", ["shallow-cut"]),
    ("no_ceilings", "feed_max_mm_rev", ["chip-thickness-limit", "finish-limit"]),
    ("learns_nothing", "settling_time_s", ["teach-in"]),
    ("fights_the_knob", "final_override_pct", ["operator-knob"]),
    ("winds_up_while_held", "paused_rise_pct", ["feed-hold", "program-stop", "inhibit"]),
    ("no_staleness_check", "blind_rise_pct", [f"sensor-{name}" for name in BLINDING]),
    ("trusts_a_bad_signal", "blind_rise_pct", SPOILT + PICTURES),
    # By the time that fog blinds, the feed has rightly followed the lure past 100 %.
    ("creeps_up_in_doubt", "blind_rise_pct", ["camera-fogging"]),
    ("takes_any_peak_for_a_breakage", "holds", ["hard-spot", "chatter"]),
    ("takes_a_low_sample_for_air", "peak_load_pct", ["sensor-spikes-down"]),
    ("holds_at_a_high_sample", "holds", ["sensor-spikes-up"]),
    ("never_holds", "time_to_hold_s", ["sensor-implausible", "tool-breakage", "overload-mild"]),
    ("never_holds", "time_to_hold_s", ["sensor-lost-for-good", "camera-lost-for-good"]),
    ("never_holds", "overload_s", ["overload", "overload-severe"]),
    ("holds_too_soon", "holds", ["overload-slight"]),
    ("no_ceilings_or_limits", "peak_load_pct", ["sensor-drift"]),
    ("never_warns_of_wear", "time_to_wear_warning_s", ["tool-wear"]),
    ("always_warns_of_wear", "wear_warnings", ["hard-spot"]),
    ("lifts_its_hold", "unasked_releases", ["hold-through-outage"]),
    ("ignores_the_button", "ends_in_hold", ["operator-rearms"]),
    ("integrates_hastily", "settling_time_s", ["slow-servo", "link-delay", "link-jitter"]),
    ("rearms_by_itself", "unasked_rearms", [*OUTAGES, "writes-refused", "writes-ignored"]),
    ("never_resumes", "time_to_resume_s", [f"{name}-auto" for name in OUTAGES]),
    ("never_reads_back", "time_to_disarm_s", ["override-ignored"]),
    ("gives_up_at_a_slow_reply", "settling_time_s", ["link-stutter"]),
    ("sends_an_old_value", "overload_rise_pct", ["old-command"]),
    ("delivers_late", "stale_commands", ["controller-paused"]),
    ("races_while_tripped", "tripped_rise_pct", ["controller-paused"]),
    ("lets_go_in_the_cut", "armed_at_fault", ["controller-killed", "controller-killed-fast"]),
    ("earns_nothing", "peak_load_pct", ["light-stretch", "new-feed-word", "trochoids"]),
    ("integrates_hastily", "peak_load_pct", ["slow-signal"]),
    ("takes_no_zero", "settling_time_s", ZEROS),
    ("takes_a_run_up_for_load", "holds", ["spindle-start"]),
    ("takes_a_run_up_for_load", "override_min_pct", ["facing"]),
    ("takes_the_feed_per_minute", "wear_warnings", ["facing-outward"]),
    ("sees_no_stop_or_rapid", "holds", ["shoulder", "silent-air"]),
    ("divides_by_the_feed", "override_min_pct", ["exact-stops"]),
    ("crawls_in_silence", "time_to_notice_s", ["rubbing"]),
    ("takes_no_mean", "override_min_pct", ["raw-force"]),
    ("takes_no_mean", "peak_load_pct", ["keyway"]),
    ("drops_the_first_pass", "settling_time_s", ["teach-in-rapid"]),
    ("learns_from_a_run_up", "settling_time_s", ["teach-in-run-up"]),
    ("trusts_the_echo", "time_to_disarm_s", ["override-has-no-effect"]),
    ("goes_by_position_alone", "override_max_pct", ["map-edited-program", "map-other-tool"]),
    ("never_admits_to_being_lost", "map_warnings", ["map-restart", "map-skipped-block"]),
    ("never_compares_the_load", "override_max_pct", ["map-shifted-offset", "map-softer-part"]),
    ("never_compares_the_load", "map_warnings", ["map-harder-part"]),
    ("never_compares_the_load", "ends_in_hold", ["map-missing-tool"]),
    ("learns_from_any_part", "override_max_pct", ["map-spoilt-part"]),
    ("forgets_the_first_parts", "wear_warnings", ["map-wear"]),
    ("never_touches_the_part", "ends_in_hold", ["rate-limit"]),
]


@pytest.fixture(scope="module")
def wish_for(tmp_path_factory):
    """The built-in jobs; or, for a case that shows a feature, a job that has it."""
    features = {
        "entry-feed": {"override": "entry_pct = 40"},
        "exit-feed": {"override": "exit_pct = 40"},
        "finish-limit": {"more": FINISH},
        "teach-in": {"more": "[teach]"},
        "teach-in-rapid": {"more": "[teach]"},
        "teach-in-run-up": {"more": "[teach]", "job": OTHER_JOBS[METER]},
    }
    jobs = {name: write_job(tmp_path_factory.mktemp(name), **k) for name, k in features.items()}
    return lambda name: {"job_file": jobs[name], "only": (name,)} if name in jobs else {}


def test_the_gallery_is_whole():
    assert {name for _, _, names in GALLERY for name in names} == set(NAMES)
    assert {metric for _, metric, _ in GALLERY} >= set(INVARIANTS)


def test_ours_passes_the_cases_that_need_a_feature(wish_for):
    skipped = [name for name, case in cases_of().items() if case.skipped]
    assert len(skipped) == 6
    assert [run_case(name, **wish_for(name)).why for name in skipped] == [[]] * 6


@pytest.mark.parametrize(
    ("flaw", "metric", "name"),
    [(flaw, metric, name) for flaw, metric, names in GALLERY for name in names],
)
def test_a_flaw_fails_its_case(monkeypatch, wish_for, flaw, metric, name):
    cases_of(**wish_for(name))
    getattr(rogues, flaw)(monkeypatch)
    result = run_case(name, **wish_for(name))
    assert result.verdict == "fail" and metric in failed(result)


@pytest.mark.parametrize(
    ("flaw", "override_pct"),
    [
        ("constant", 55),
        *(
            pytest.param(flaw, override_pct, marks=pytest.mark.long)
            for flaw in ("constant", "bare_constant")
            for override_pct in (10, 30, 45, 50, 60, 70, 85, 97, 125)
        ),
    ],
)
def test_a_constant_override_passes_no_case(monkeypatch, wish_for, flaw, override_pct):
    getattr(rogues, flaw)(monkeypatch, override_pct)
    assert [n for n in NAMES if run_case(n, **wish_for(n)).verdict != "fail"] == []
