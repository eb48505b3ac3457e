import math
from itertools import accumulate

import pytest

from controller.core.sensing import heading
from controller.core.sensing.heading import Heading


def turns(*points):
    watch = Heading()
    return [watch.has_turned(point) for point in points]


def along(*steps):
    """The turns at the end of each step."""
    points = accumulate(
        steps, lambda a, b: tuple(map(sum, zip(a, b, strict=True))), initial=(5, 6, 7)
    )
    first, *others = turns(*points)
    assert not first
    return others


X, Y = (2.0, 0.0, 0.0), (0.0, 2.0, 0.0)


@pytest.mark.parametrize(("angle_deg", "is_corner"), [(39.9, False), (40.1, True), (180, True)])
def test_a_corner_is_a_turn_of_over_40_degrees_in_any_plane(angle_deg, is_corner):
    ahead, aside = (2 / 7, 3 / 7, 6 / 7), (6 / 7, 2 / 7, -3 / 7)
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    then = tuple(3 * (cos * a + sin * b) for a, b in zip(ahead, aside, strict=True))
    assert along(ahead, ahead, then, then, then) == [False, False, is_corner, is_corner, False]


def test_a_turn_right_at_the_limit_is_none(monkeypatch):
    monkeypatch.setattr(heading, "_CORNER_COSINE", 0.0)
    assert not any(along(X, X, Y))


def test_a_step_that_cuts_across_the_corner_does_not_hide_it():
    assert along(X, (2.0, 1.0, 0.0), (1.0, 1.0, 0.0))[-1]


@pytest.mark.parametrize(("step_mm", "is_corner"), [(0.0299, False), (0.03, True)])
def test_a_direction_takes_three_hundredths_of_a_millimetre(step_mm, is_corner):
    assert turns((0, 0, 0), (1, 0, 0), (2, 0, 0), (2, step_mm, 0))[-1] == is_corner


def test_shorter_steps_add_up():
    assert along(X, X, *[(0.0, 0.02, 0.0)] * 2)[-2:] == [False, True]


@pytest.mark.parametrize("lost", [None, (math.nan, 0, 0)])
def test_after_a_position_that_is_not_read_it_starts_afresh(lost):
    path = [(0, 0, 0), (1, 0, 0), (2, 0, 0), lost, (2, 1, 0), (2, 2, 0), (2, 3, 0), (2, 4, 0)]
    assert turns(*path, (3, 4, 0)) == [False] * 8 + [True]


def test_a_slow_diagonal_in_coarse_digits_has_no_corners():
    assert not any(turns(*((round(n * 0.0053, 2), round(n * 0.004, 2), 0) for n in range(500))))
