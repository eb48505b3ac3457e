"""What the map proposes, when nothing else has a say."""

import math
from collections import deque

import pytest

from controller.core.learning import load_map, recorder
from controller.core.learning.recorder import predicted_map
from feedcore.errors import InputError
from tests.controller.core.jobs import job
from tests.controller.core.learning.shop import (
    HOME,
    PROGRAM,
    REFERENCE,
    Block,
    MapAlone,
    Shop,
    loaded,
    notices,
    peak,
    top_pct,
)


def taught(program=PROGRAM, parts=2, tables=None, **machine):
    shop = Shop(MapAlone(**tables or {}), **machine)
    for _ in range(parts):
        shop.cut(program)
    return shop


def maps_of(shop):
    return shop.controller.learner.maps


def is_learnt(moments):
    return peak(moments) < 1.15 and top_pct(moments) == 150 and not notices(moments)


def without(*names):
    return lambda reading: reading._replace(**dict.fromkeys(names))


def test_the_first_part_gets_the_programmed_feed_and_the_second_slows_before_the_load():
    shop = Shop(MapAlone())
    first, second = shop.cut(), shop.cut()
    assert {each.override_pct for each in first} == {100} and peak(first) == pytest.approx(1.8)
    assert is_learnt(second) and top_pct(second, 11) == top_pct(second, 14) == 150
    assert len(second) < 0.95 * len(first)


def test_the_map_has_the_load_where_it_is_and_not_where_the_signal_showed_it():
    [learnt] = maps_of(taught(parts=1, noise=0))
    before, after = (next(n for n, x in enumerate(learnt.x_mm) if x > at) for at in (34.0, 35.3))
    assert learnt.load[before] < 0.7 * REFERENCE and learnt.load[after] > 1.65 * REFERENCE


PECKS = (
    [Block(1, (0, 0, 1))]
    + [
        block
        for depth, load in ((6, 0.5), (12, 0.5), (18, 1.7))
        for block in (
            Block(2, (0, 0, 6.5 - depth)),
            Block(2, (0, 0, -depth), load),
            Block(2, (0, 0, 1)),
        )
    ]
    + [Block(3, HOME)]
)
SPRING_PASS = (
    [Block(1, (0, 0, 0))]
    + [
        block
        for load in (0.3, 1.7, 0.3)
        for block in (Block(5, (15, 0, 0), load), Block(6, (15, 0, 2)), Block(7, (0, 0, 0)))
    ]
    + [Block(9, HOME)]
)
TO_AND_FRO = (
    [Block(1, (0, 0, 0))]
    + [Block(2, (12 * (lap % 2), 0, 0), 1.7 if lap == 3 else 0.4) for lap in range(1, 6)]
    + [Block(3, HOME)]
)
SUBPROGRAM = (
    [Block(20, (0, 0, 0))]
    + [
        block
        for row, load in enumerate((0.4, 1.7, 0.4))
        for block in (Block(21 + row, (0, 5 * row, 0)), Block(2, (15, 5 * row, 0), load))
    ]
    + [Block(30, HOME)]
)
SHORT_BLOCKS = (
    [Block(1, (8, 0, 0))]
    + [
        Block(
            2 + n, (8 * math.cos(n / 200), 8 * math.sin(n / 200), 0), 1.7 if 700 < n < 800 else 0.4
        )
        for n in range(1, 1250)
    ]
    + [Block(2000, HOME)]
)
PROGRAMS = {
    "plain": PROGRAM,
    "pecks": PECKS,
    "spring-pass": SPRING_PASS,
    "to-and-fro": TO_AND_FRO,
    "subprogram": SUBPROGRAM,
    "short-blocks": SHORT_BLOCKS,
}


def early_line():
    """As from a control that shows the block which it prepares."""
    return lambda reading: reading._replace(program_line=reading.program_line + 3)


def slow_position():
    past = deque(maxlen=1)
    count = iter(range(10**9))

    def show(reading):
        if next(count) % 8 == 0:
            past.append(reading)
        return reading._replace(position_mm=past[0].position_mm, program_line=past[0].program_line)

    return show


CONTROLS = {
    "plain": dict,
    "never-stops": lambda: {"stops": False},
    "no-line": lambda: {"shows": without("program_line", "program_name", "tool_id")},
    "early-line": lambda: {"shows": early_line()},
    "slow-position": lambda: {"shows": slow_position()},
    "slow-period": lambda: {"period_s": 0.1, "tables": {"control": {"period_ms": 100}}},
}


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("program", PROGRAMS)
def test_it_keeps_its_place(program, control):
    shop = taught(PROGRAMS[program], **CONTROLS[control]())
    third = shop.cut(PROGRAMS[program])
    assert (peak(third) < 1.2, notices(third)) == (True, set())
    # So few samples blur a peck's edges, and leave little of its air.
    is_blurred = (program, control) == ("pecks", "slow-period")
    assert top_pct(third) > 110 if is_blurred else top_pct(third) == 150


def test_with_neither_line_nor_stop_the_first_feed_move_tells_a_new_part():
    shop = taught(stops=False, shows=without("program_line"))
    assert is_learnt(shop.cut())


def test_a_part_may_begin_wherever_the_tool_was_left():
    shop = taught()
    shop.point_mm = (-40.0, 12.0, 60.0)
    assert is_learnt(shop.cut())


@pytest.mark.parametrize("earlier_parts", [0, 2])
def test_a_stop_in_mid_program_does_not_end_the_part(earlier_parts):
    shop = taught(parts=earlier_parts)
    shop.cut(PROGRAM[:3])
    assert not notices(shop.cut(PROGRAM[3:]))
    assert [each.parts for each in maps_of(shop)] == [earlier_parts + 1]
    assert is_learnt(shop.cut())


def edited(line, **changes):
    return [each._replace(**changes) if each.line == line else each for each in PROGRAM]


def shifted(by_mm):
    return [
        each._replace(to_mm=tuple(map(sum, zip(each.to_mm, by_mm, strict=True))))
        for each in PROGRAM
    ]


MISLEADING = {
    "new-path": (edited(12, to_mm=(35, 8, 0)), "off_path", 13),
    "new-feed": (edited(12, feed_mm_min=660), "other_program", 13),
    "new-lines": ([each._replace(line=each.line + 5) for each in PROGRAM], "other_program", 17),
    "offset-in-z": (shifted((0, 0, -0.5)), "other_start", 11),
    "offset-along": (shifted((2, 0, 0)), "off_path", 15),
    "restart": ([Block(13, (43, 0, 0)), *PROGRAM[4:]], "other_start", 14),
    "skipped-block": (PROGRAM[:3] + PROGRAM[4:], "off_path", 15),
    "other-tool": ([each._replace(tool=2) for each in PROGRAM], "other_tool", 11),
    "harder": (loaded(PROGRAM, 1.5), "other_load", 13),
    "softer": (loaded(PROGRAM, 0.45), "other_load", 13),
    "stock-in-air": (edited(11, load=0.5), "other_load", 12),
}


@pytest.mark.parametrize("way", MISLEADING)
def test_when_misled_it_says_so_and_keeps_to_the_programmed_feed(way):
    program, notice, from_line = MISLEADING[way]
    shop = taught(parts=3)
    moments = shop.cut(program)
    assert notices(moments) == {notice}
    assert top_pct([each for each in moments if each.line >= from_line]) <= 100
    assert top_pct([each for each in moments if each.said.notice]) <= 100
    shop.point_mm = HOME
    assert is_learnt(shop.cut())


@pytest.mark.parametrize("way", ["new-path", "new-feed", "other-tool", "harder"])
def test_a_change_that_stays_is_learnt(way):
    shop = taught(parts=3)
    parts = [shop.cut(MISLEADING[way][0]) for _ in range(3)]
    assert notices(parts[1]) and top_pct(parts[1], 14) <= 100 and peak(parts[1]) < 1.4
    assert is_learnt(parts[2]) and len(maps_of(shop)) == 1


def test_a_load_that_disagrees_does_not_end_the_braking():
    moments = taught().cut(loaded(PROGRAM, 1.6))
    assert notices(moments) and peak([each for each in moments if each.line == 13]) < 1.3


@pytest.mark.parametrize("position_mm", [None, (20.0, 0.0, 0.0), (math.nan, 0.0, 1e300)])
def test_a_position_that_fails_ends_the_speed(position_mm):
    shop = taught()
    shop.shows = lambda r: r._replace(position_mm=position_mm) if r.position_mm[0] > 20 else r
    moments = shop.cut()
    assert notices(moments) == {"no_position"} and top_pct(moments, 14) <= 100


def test_losing_the_place_does_not_take_the_brake_off():
    shop = taught()
    shop.shows = lambda r: r._replace(tool_id=2) if r.position_mm[0] > 33.5 else r
    entering = next(each for each in shop.cut() if each.line == 13)
    assert entering.said.notice == "other_tool" and entering.override_pct < 60


@pytest.mark.parametrize("earlier_parts", [0, 2])
def test_a_spoilt_part_teaches_nothing(earlier_parts):
    shop = taught(parts=earlier_parts)
    before = maps_of(shop)
    shop.cut(PROGRAM[:3], ends=False)
    shop.controller.is_spoilt = True
    shop.stand(0.01, running=True)
    shop.controller.is_spoilt = False
    shop.cut(PROGRAM[3:])
    assert maps_of(shop) is before


def test_a_later_part_that_was_broken_off_teaches_nothing():
    shop = taught()
    before = maps_of(shop)
    shop.cut(PROGRAM[:3])
    assert maps_of(shop) is before


def test_the_place_is_kept_through_a_first_cut_that_ignores_the_override():
    shop = taught()
    shop.shows = lambda r: r._replace(inhibit=True) if r.program_line == 11 else r
    assert is_learnt(shop.cut())


def test_a_dry_run_teaches_nothing():
    assert maps_of(taught(loaded(PROGRAM, 0.0))) == ()


def test_a_stretch_that_was_never_seen_gets_the_programmed_feed():
    shop = Shop(MapAlone(), shows=lambda r: r._replace(signal=None) if r.program_line == 14 else r)
    shop.cut()
    shop.shows = None
    second = [each for each in shop.cut() if each.line == 14][:-5]
    assert top_pct(second) == 100 and top_pct(shop.cut(), 14) == 150


def test_a_first_part_that_was_broken_off_is_completed_by_the_next():
    shop = taught(PROGRAM[:3], parts=1)
    shop.point_mm = HOME
    assert top_pct(shop.cut(), 13) <= 100
    assert is_learnt(shop.cut())


@pytest.mark.parametrize("stops", [True, False])
@pytest.mark.parametrize("hidden", [(), ("program_line",)])
def test_a_first_part_that_was_joined_late_is_replaced_by_the_next(stops, hidden):
    straight = [Block(1, (20, 0, 0), 0.5), Block(2, (28, 0, 0), 1.8), Block(3, (50, 0, 0), 0.5)]
    shop, parts = Shop(MapAlone(), stops=stops, shows=without(*hidden)), []
    for start_mm, program in ((24, straight[1:]), (0, straight), (0, straight)):
        shop.point_mm = (start_mm, 0.0, 0.0)
        parts.append(shop.cut(program))
    assert top_pct(parts[1]) <= 100 and is_learnt(parts[2][1:])


def test_a_program_that_loops_is_learnt_from_wherever_it_was_joined():
    shop = taught(PROGRAM[2:], parts=1, stops=False, point_mm=(20.0, 0.0, 0.0))
    shop.cut()
    assert is_learnt(shop.cut())


def test_parts_that_differ_get_a_wider_margin():
    def heavy_pct(factors):
        shop = taught(parts=0)
        for factor in factors:
            shop.cut(edited(13, load=1.8 * factor))
        return next(each.override_pct for each in shop.cut() if each.line == 13)

    assert heavy_pct([1.1, 0.9, 0.9, 1.1]) < 0.97 * heavy_pct([1, 1, 1, 1])


def test_each_program_has_its_own_map():
    shop = taught()
    shop.name = "other.nc"
    assert top_pct(shop.cut(PECKS)) == 100
    shop.name = "part.nc"
    assert is_learnt(shop.cut())
    assert [each.program for each in maps_of(shop)] == ["part.nc", "other.nc"]


def test_the_programs_cut_longest_ago_make_room(monkeypatch):
    shop = taught(parts=1)
    monkeypatch.setattr(load_map, "MOST_STATIONS", 2.5 * len(maps_of(shop)[0]))
    for shop.name in ("b.nc", "c.nc"):
        shop.cut()
    assert [each.program for each in maps_of(shop)] == ["c.nc", "b.nc"]


def test_of_too_long_a_program_the_beginning_is_learnt(monkeypatch):
    monkeypatch.setattr(recorder, "MOST_OF_ONE_PROGRAM", 110)
    shop = taught()
    moments = shop.cut()
    assert len(maps_of(shop)[0]) <= 110
    assert (top_pct(moments, 11), top_pct(moments, 15)) == (150, 100)


def test_wear_is_a_load_that_grows_from_part_to_part_and_not_along_the_part():
    taper = [Block(1, (0, 0, 0))]
    taper += [Block(2, (n, 0, 0), 0.5 + n / 60) for n in range(1, 40)] + [Block(3, HOME)]
    shop, worn = taught(taper, parts=0), []
    for factor in (1, 1, 1, 1.07, 1.14, 1.24, 1.0):
        shop.cut(loaded(taper, factor))
        worn.append(shop.controller.learner.is_worn(1))
    assert worn == [False] * 5 + [True, False]
    assert not shop.controller.learner.is_worn(2)


@pytest.mark.parametrize(
    ("factors", "worn_from"),
    [
        ((1, 1, 1, 1.24, 1, 1.24), None),
        ((1, 1.24, 1.24), None),
        ((1, 1, 1, 1.24, 1.24), 5),
        ((1, 1, 1, 1.32), 4),
    ],
    ids=["hard blanks", "a soft first blank", "twice in a row", "far too much for a blank"],
)
def test_one_hard_blank_is_no_wear(factors, worn_from):
    bar = [Block(1, (0, 0, 0)), Block(2, (40, 0, 0), 0.7), Block(3, HOME)]
    shop, worn = taught(bar, parts=0), []
    for part, factor in enumerate(factors, 1):
        shop.cut(loaded(bar, factor))
        worn += [part] * shop.controller.learner.is_worn(1)
    assert min(worn, default=None) == worn_from


def test_a_tool_is_missing_where_earlier_parts_had_a_cut():
    def missing_at(moments):
        return [each.line for each in moments if each.said.proposal.is_tool_missing]

    shop = taught()
    assert missing_at(shop.cut(loaded(PROGRAM, 0.0))) == [12]
    assert missing_at(shop.cut(loaded(PROGRAM, 0.5))) == missing_at(shop.cut()) == []


def test_a_drop_is_expected_where_earlier_parts_had_one():
    moments = [each for each in taught().cut() if each.line == 14]
    assert [moments[at].said.proposal.expects_drop for at in (0, len(moments) // 2, -1)] == [
        True,
        False,
        True,
    ]


def test_the_load_ahead_begins_at_the_tool():
    shop = taught(noise=0)
    shop.cut(PROGRAM[:3], ends=False)
    ahead = shop.controller.learner.load_ahead(2.0)
    assert ahead[0][0] == 0 and 1.9 < ahead[-1][0] <= 2
    assert [ahead[10][1], ahead[-1][1]] == pytest.approx(
        [1.8 * REFERENCE, 0.6 * REFERENCE], rel=0.03
    )
    assert MapAlone().learner.load_ahead(2.0) == []


def test_a_prediction_guides_the_first_part_and_is_then_replaced():
    cycles = []
    dry = Shop(MapAlone(), noise=0, signal_lag_s=1e-6)
    dry.shows = lambda reading: cycles.append((dry.now_s, reading)) or reading
    dry.cut()
    shop = Shop(MapAlone((predicted_map(job(learn={}), cycles),)), shows=early_line())
    assert is_learnt(shop.cut(loaded(PROGRAM, 1.15)))
    assert [each.parts for each in maps_of(shop)] == [1]
    with pytest.raises(InputError, match="never feeds"):
        predicted_map(job(learn={}), cycles[:40])
