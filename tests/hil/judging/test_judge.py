"""From the messages of a run to its result."""

import pytest

from controller.core.exchange.states import Reason, State
from feedcore.recording import messages
from feedcore.recording.mcap_file import RecordingWriter
from hil.judging.judge import Judge
from hil.judging.recording import BENCH_TOPICS, read_typed
from hil.judging.result import Rival, Yardsticks
from tests.hil.judging.made_up import (
    CALM,
    air,
    cut,
    header,
    in_time,
    judge_of,
    judged,
    lost,
    mark,
    measured,
    message,
    says,
)

ADVICE = "free the computer's processors, or use --lockstep"
END = mark("part_end")
COMPARED = ("peak_over_program_pct", "time_saved_pct", "time_saved_over_rival_pct")
AS_PROGRAMMED = cut(50, force_n=800) + END
RIVAL = Rival(override_pct=75, cycle_time_s=0.8, peak_load_pct=120)


def force_at_most(limit_n):
    return {"metric": "peak_force_n", "max": limit_n}


def yardsticks(story=AS_PROGRAMMED, rival=RIVAL):
    found = Yardsticks(baseline=measured(story), rival=rival, line_texts={"1": "G1 X5"})
    return message(messages.YARDSTICKS, found.model_dump())


def baseline(story):
    topics = {messages.PLANT: messages.BASELINE, messages.MARK: messages.BASELINE_MARK}
    return [(topics[topic], body) for topic, _, body in in_time(story)]


def compared(story):
    found = judged(story).metrics
    return pytest.approx({name: found[name] for name in COMPARED if name in found})


def test_a_run_passes_only_if_every_check_does():
    result = judged(cut(10) + END, force_at_most(500), force_at_most(600))
    assert (result.verdict, result.headline) == ("pass", "2 of 2 checks passed")
    result = judged(cut(10) + END, force_at_most(499), force_at_most(600))
    assert (result.verdict, result.headline) == ("fail", "1 of 2 checks failed")


def test_a_run_without_a_check_has_earned_no_pass():
    assert judged(cut(10), scenario={"checks": []}).verdict == "fail"


def test_an_unfinished_part_is_said_beside_the_verdict():
    result = judged(cut(124, progress=0.999))
    assert result.headline == "1 of 1 checks passed; the part is unfinished, at 99 % after 1.2 s"


def test_the_result_has_the_header_and_all_that_was_measured():
    story = mark("step") + cut(31, program_line=3)
    result, expected = judged(story), measured(story)
    assert dict(header()).items() <= dict(result).items()
    assert (result.duration_s, result.baseline, result.rival) == (0.3, None, None)
    assert (result.metrics, result.disturbances) == (expected.metrics, expected.disturbances)
    assert result.program == expected.program


def test_a_run_can_be_watched_as_it_goes():
    assert judge_of(cut(5, force_n=640)).parts_so_far()[0].measured.metrics["peak_force_n"] == 640


def test_times_are_rounded_and_count_from_cycle_start():
    judge = Judge(header())
    for time_s, state in ((-0.5, State.WAITING), (0.123456, State.AIR)):
        judge.take(messages.CONTROLLER, time_s, says(state)[0][1])
    assert judge.result().duration_s == 0
    judge.take(messages.PLANT, 0.12345, CALM)
    result = judge.result()
    assert [each.time_s for each in result.controller_states] == [0, 0.1235]
    assert result.duration_s == 0.123


@pytest.mark.parametrize(
    ("story", "problem"),
    [
        ([], "the plant recorded nothing"),
        (cut(40) + lost(1) + cut(9) + lost(5) + cut(9), "samples are missing after 0.39 s"),
        (lost(1) + cut(9), "samples are missing after 0.00 s"),
        (cut(99) + cut(1, lag_ms=101.0), f"the plant fell 101 ms behind (limit 100); {ADVICE}"),
        (cut(89) + cut(11, lag_ms=11.0), f"11 % of ticks were late (limit 10); {ADVICE}"),
    ],
    ids=["empty", "gap", "late start", "lag", "late ticks"],
)
@pytest.mark.parametrize("limit_n", [100, 1000])
def test_a_run_that_cannot_be_trusted_is_invalid_whatever_its_checks(story, problem, limit_n):
    result = judged(story, force_at_most(limit_n))
    assert (result.verdict, result.headline) == ("invalid", f"No valid result: {problem}")
    assert result.was_starved == (ADVICE in problem)


def test_lateness_within_the_limits_is_valid():
    assert judged(cut(90) + cut(10, lag_ms=100.0)).verdict == "pass"


def test_a_recording_without_its_end_is_invalid():
    result = judge_of(cut(10)).result()
    assert result.verdict == "invalid"
    assert result.problem == "the recording stops before the end of the run"


def test_a_run_that_ended_badly_is_invalid_and_still_shows_what_it_measured():
    result = judged(cut(10), ending={"problem": "the plant died"})
    assert (result.verdict, result.problem) == ("invalid", "the plant died")
    assert [check.value for check in result.checks] == [500]


def test_a_run_is_compared_with_the_program_and_with_a_constant_override():
    story = cut(40, force_n=600) + END + yardsticks()
    assert compared(story) == dict(zip(COMPARED, (75, 20, 50), strict=True))
    result = judged(story, {"metric": "time_saved_pct", "min": 19})
    assert (result.verdict, result.rival, result.line_texts) == ("pass", RIVAL, {"1": "G1 X5"})
    assert result.baseline.metrics["peak_force_n"] == 800


def test_what_has_nothing_to_be_compared_with_is_not_measured():
    assert compared(cut(40, force_n=600) + yardsticks()) == {"peak_over_program_pct": 75}
    assert compared(air(60) + END + yardsticks(rival=None)) == {"time_saved_pct": -20}
    assert compared(cut(40) + END + yardsticks(air(50), rival=None)) == {}


def test_an_older_recording_is_compared_with_the_samples_of_its_baseline():
    story = cut(40, force_n=600) + END + baseline(AS_PROGRAMMED)
    assert compared(story) == {"peak_over_program_pct": 75, "time_saved_pct": 20}
    assert judged(story).baseline.metrics["cut_mm"] == pytest.approx(1)


def test_a_thinned_baseline_does_not_replace_the_figures_from_all_its_samples():
    story = cut(40, force_n=600) + END + yardsticks() + baseline(cut(1) + END)
    assert compared(story) == dict(zip(COMPARED, (75, 20, 50), strict=True))


def test_each_change_of_the_state_that_the_controller_tells_is_shown():
    story = says(State.AIR) * 2 + cut(5) + says(State.DEGRADED, Reason.STALE) * 2 + says(State.AIR)
    assert [tuple(dict(each).values()) for each in judged(story).controller_states] == [
        (0, "air", None),
        (0.05, "degraded", "stale"),
        (0.05, "air", None),
    ]


def test_a_flood_of_changes_is_cut_off_at_two_thousand():
    assert len(judged((says(State.AIR) + says(State.CUTTING)) * 1001).controller_states) == 2000


def wear_warning(story):
    result = judged(story)
    names = ("wear_warnings", "time_to_wear_warning_s")
    return result.wear_warning, *(result.metrics.get(name) for name in names)


def test_a_wear_warning_is_timed_from_the_first_fault_to_its_first_word():
    quiet, warns = says(State.CUTTING), says(State.CUTTING, wear_warning=True)
    wearing = quiet + cut(10) + mark("tool_wear") + cut(30)
    assert wear_warning(wearing + warns + cut(10) + warns + quiet) == (True, 1, 0.3)
    assert wear_warning(wearing + quiet) == (False, 0, None)
    assert wear_warning(warns + wearing + warns) == (True, 1, None)


def test_a_controller_that_tells_nothing_has_not_shown_that_it_gives_no_warning():
    assert wear_warning(cut(10)) == (False, None, None)


def test_a_recording_is_read_back_as_it_was_written(tmp_path):
    path, written = tmp_path / "run.mcap", list(in_time(cut(1) + mark("step") + cut(1)))
    writer = RecordingWriter(path, BENCH_TOPICS)
    for each in written:
        writer.write(*each)
    writer.close()
    assert list(read_typed(path)) == written
    assert list(read_typed(path, [messages.MARK])) == [written[1]]


@pytest.mark.parametrize(("time_s", "verdict"), [(0.015, "pass"), (0.016, "invalid")])
def test_a_sample_may_be_stamped_half_a_period_late(time_s, verdict):
    judge = judge_of(cut(1) + message(messages.END, {"problem": None}))
    judge.take(messages.PLANT, time_s, CALM)
    assert judge.result().verdict == verdict


@pytest.mark.parametrize(
    ("notice", "after_s"), [("at_lowest", 0.3), ("taught_too_low", 0.3), ("rippling", None)]
)
def test_the_notice_of_a_crawl_is_timed_from_the_first_fault_to_its_first_word(notice, after_s):
    tells = says(State.CUTTING, notice=notice)
    story = cut(10) + mark("hard_spot") + cut(30) + tells + cut(10) + tells
    assert judged(story).metrics["time_to_notice_s"] == after_s


def test_each_part_has_its_own_notice():
    tells = says(State.CUTTING, notice="at_lowest")
    first, second = (cut(10, part=n) + mark("hard_spot") + cut(10 * n, part=n) for n in (1, 2))
    parts = judged(first + tells + second + tells).parts
    assert [part["time_to_notice_s"] for part in parts] == [0.1, 0.2]


def test_each_part_of_a_job_that_learns_tells_whether_its_map_was_misled():
    misled, ripples = (says(State.CUTTING, notice=word) for word in ("off_path", "rippling"))
    story = (
        cut(10, part=1) + ripples + cut(10, part=2) + misled + ripples + cut(10, part=3) + ripples
    )
    learning = header()
    learning.config["job"] = {"learn": {}}
    judge = Judge(learning)
    for each in in_time(story):
        judge.take(*each)
    assert [part.measured.metrics["map_warnings"] for part in judge.parts_so_far()] == [0, 1, 0]
    assert "map_warnings" not in judged(story).metrics
