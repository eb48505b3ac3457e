import itertools
import math

import pytest

from feedcore.bounds import greater, lesser


@pytest.mark.parametrize(("ours", "built_in"), [(lesser, min), (greater, max)])
def test_it_picks_the_very_same_as_the_built_in(ours, built_in):
    numbers = [-math.inf, -1.0, -0.0, 0.0, 0, 2.5, math.inf, math.nan]
    assert all(ours(a, b) is built_in(a, b) for a, b in itertools.product(numbers, repeat=2))
