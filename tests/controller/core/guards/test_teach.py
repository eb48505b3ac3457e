import math

import pytest

from controller.core.exchange.reading import Reading
from controller.core.guards.teach import Teacher
from tests.controller.core.jobs import LONG_S, job


def cut(teacher, signal, for_s=LONG_S, knob_pct=100.0):
    teacher.add(signal, Reading(signal, operator_override_pct=knob_pct), for_s)
    return teacher


def learnt(teacher):
    teacher.end_cut()
    return teacher.references


def new(**teach):
    return Teacher(job(teach=teach))


def test_a_job_without_the_table_teaches_nothing():
    teacher = Teacher(job())
    assert not teacher.is_teaching
    assert learnt(cut(teacher, 300.0)) == {} and teacher.reference == 500


def test_a_share_of_the_first_cuts_peak_becomes_the_reference():
    teacher = cut(cut(cut(new(share_pct=50), 300.0), 400.0), 200.0)
    assert teacher.is_teaching and teacher.reference == 500
    assert learnt(teacher) == {"0": 200}
    assert teacher.is_taught and not teacher.is_teaching and teacher.reference == 200
    assert learnt(cut(teacher, 450.0)) == {"0": 200}


@pytest.mark.parametrize("after_another_cut", [False, True])
def test_the_peak_is_taken_through_a_lag(after_another_cut):
    teacher = new()
    if after_another_cut:
        cut(teacher, 450.0).forget()
    cut(cut(teacher, 300.0, 0.6), 300.0, 0.6)
    assert learnt(teacher) == {"0": pytest.approx(300 * (1 - math.exp(-1.2 / 0.3)))}


@pytest.mark.parametrize(
    ("signal", "for_s", "knob_pct", "teaches"),
    [
        (300.0, 1.0, 100.0, True),
        (300.0, 0.99, 100.0, False),
        (125.0, LONG_S, 100.0, True),
        (124.9, LONG_S, 100.0, False),
        (300.0, LONG_S, 100.9, True),
        (300.0, LONG_S, 101.1, False),
        (300.0, LONG_S, 98.9, False),
    ],
)
def test_a_cut_must_be_long_and_heavy_enough_and_as_programmed(signal, for_s, knob_pct, teaches):
    assert bool(learnt(cut(new(), signal, for_s, knob_pct))) == teaches


def test_it_is_the_share_that_must_clear_the_threshold():
    assert learnt(cut(new(share_pct=50), 249.0)) == {}


def test_short_cuts_add_up():
    teacher = new()
    assert not learnt(cut(teacher, 300.0, 0.6))
    assert learnt(cut(teacher, 300.0, 0.6))


def test_but_not_those_of_two_tools():
    teacher = cut(new(), 300.0, 0.6)
    teacher.select(1)
    assert not learnt(cut(teacher, 300.0, 0.6))


def test_a_cut_that_lost_its_signal_needs_another_second_and_keeps_its_peak():
    teacher = cut(new(), 400.0)
    teacher.distrust()
    assert not learnt(cut(teacher, 200.0, 0.5))
    assert learnt(cut(teacher, 200.0, 0.5)) == {"0": 400}


def test_the_jobs_reference_caps_what_is_learnt():
    assert learnt(cut(new(), 700.0)) == {"0": 500}
    teacher = new()
    teacher.cap_at(400.0)
    assert teacher.reference == 400 and learnt(cut(teacher, 700.0)) == {"0": 400}


def test_only_a_change_of_tool_ends_its_cut():
    teacher = new(references={"9": 250.0})
    teacher.select(1)
    cut(teacher, 300.0)
    for same_or_unread in (1, None):
        teacher.select(same_or_unread)
        assert teacher.is_teaching and teacher.references == {"9": 250}
    teacher.select(9)
    assert teacher.references == {"9": 250, "1": 300} and teacher.reference == 250
