import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.reporting.decimation import Decimator


def thin(values, **options):
    decimator = Decimator(**options)
    for row in enumerate(values):
        decimator.add(row)
    return decimator


def test_a_minute_keeps_every_sample_and_gap():
    values = [None if i % 7 == 0 else i % 13 for i in range(6001)]
    decimator = thin(values)
    assert decimator.rows() == list(enumerate(values))
    assert not decimator.is_thinned


@pytest.mark.parametrize(("count", "is_thinned"), [(0, False), (8, False), (9, True)])
def test_thinning_starts_past_the_limit(count, is_thinned):
    decimator = thin(range(count), max_rows=8)
    assert decimator.is_thinned == is_thinned
    assert (len(decimator.rows()) < count) == is_thinned


@given(st.lists(st.none() | st.floats(-1e9, 1e9), min_size=1, max_size=300))
def test_every_value_lies_within_its_bucket(values):
    rows = thin(values, max_rows=8).rows()
    assert len(rows) <= 8
    assert (rows[0][0], rows[-1][0]) == (0, len(values) - 1)
    for i in range(0, len(rows), 2):
        pair = rows[i : i + 2]
        source = [v for v in values[pair[0][0] : pair[-1][0] + 1] if v is not None]
        expected = {min(source), max(source)} if source else set()
        assert {value for _, value in pair} - {None} == expected


def test_lone_peaks_survive_in_order_and_near_their_time():
    values = [0.0] * 50_000
    values[31_001], values[31_002] = 9.0, -4.0
    decimator = thin(values, max_rows=100)
    peaks = [row for row in decimator.rows() if row[1]]
    assert [value for _, value in peaks] == [9.0, -4.0]
    assert all(abs(index - 31_001) < decimator.bucket_size for index, _ in peaks)


def test_a_long_gap_stays_a_gap():
    rows = thin([1.0] * 1000 + [None] * 1000 + [1.0] * 1000, max_rows=40).rows()
    assert {value for index, value in rows if 1200 < index < 1790} == {None}


def test_memory_does_not_grow_with_the_stream():
    tracemalloc.start()
    thin(range(100_000), max_rows=8)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 200_000


@pytest.mark.parametrize("max_rows", [0, 6])
def test_a_limit_that_cannot_be_halved_is_refused(max_rows):
    with pytest.raises(ValueError, match="multiple of 4"):
        Decimator(max_rows)
