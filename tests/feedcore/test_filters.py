import math

import pytest

from feedcore.filters import Delay, lag_share


def test_a_lag_closes_the_same_gap_in_one_step_as_in_two():
    assert lag_share(0.2, 0.2) == pytest.approx(1 - 1 / math.e)
    assert (1 - lag_share(0.1, 0.2)) ** 2 == pytest.approx(1 - lag_share(0.2, 0.2))
    assert (lag_share(0.1, 0.0), lag_share(0.0, 0.2)) == (1, 0)


def test_a_delay_gives_the_nearest_value_and_at_first_the_oldest():
    delay = Delay()
    given = [delay.as_at(now_s - 2.2, f"at {now_s}", now_s) for now_s in (0, 1, 2, 3, 6)]
    assert given == ["at 0", "at 0", "at 0", "at 1", "at 3"]
