"""A user's own law or controller that fails in the run."""

from feedcore.recording import messages
from hil.judging.judge import Judge
from hil.judging.result import CodeFailure
from tests.hil.judging.made_up import cut, header, judged, message


def fails(text="law.py, line 3: ZeroDivisionError"):
    return message(messages.CONTROLLER_FAILURE, {"text": text, "is_hang": False})


def test_it_fails_a_run_whose_checks_pass_and_is_the_reason_given():
    result = judged(cut(5) + fails() + cut(5))
    assert result.verdict == "fail"
    assert [check.passed for check in result.checks] == [False, True]
    assert result.why == ["Your code failed at 0.05 s: law.py, line 3: ZeroDivisionError."]


def test_the_first_failure_is_kept_with_its_time_in_milliseconds():
    judge = Judge(header())
    for time_s, text in ((1.23456, "first"), (2.0, "second")):
        judge.take(messages.CONTROLLER_FAILURE, time_s, {"text": text, "is_hang": True})
    assert judge.result().code_failure == CodeFailure(time_s=1.235, text="first", is_hang=True)


def test_before_the_first_sample_there_is_nothing_else_to_judge():
    result = judged(fails(), ending={"problem": "the controller never armed"})
    assert result.verdict == "fail"
    assert [check.metric for check in result.checks] == ["code_failures"]


def test_from_the_first_sample_on_a_problem_of_the_run_still_counts():
    result = judged(cut(1) + fails(), ending={"problem": "the plant was late"})
    assert result.verdict == "invalid" and len(result.checks) == 2
