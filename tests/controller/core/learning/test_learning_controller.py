"""A job with [learn], driven as an outside program would: with a machine that it is not told of."""

import gc
import random
import sys
from types import FunctionType, ModuleType

import pytest

from controller import Controller
from tests.controller.core.jobs import job
from tests.controller.core.learning.shop import (
    HOME,
    PROGRAM,
    Block,
    Shop,
    loaded,
    notices,
    peak,
    top_pct,
)

TAPER = [Block(1, (0, 0, 0)), *(Block(2, (n, 0, 0), 0.4 + n / 250) for n in range(1, 100))]
TAPER.append(Block(3, HOME))


def shop_of(parts=0, program=PROGRAM, tables=None, shadow=False, **machine):
    shop = Shop(Controller(job(**{"learn": {}} | (tables or {})), shadow=shadow), **machine)
    for _ in range(parts):
        shop.cut(program)
    return shop


def holds(moments):
    return {each.said.reason for each in moments if each.said.hold_request}


@pytest.mark.parametrize(
    "machine",
    [
        {},
        {"stops": False},
        {"servo_lag_s": 0.05, "signal_lag_s": 0.01},
        {"servo_lag_s": 0.4},
        {"signal_lag_s": 0.2},
        {"servo_lag_s": 0.3, "signal_lag_s": 0.15, "noise": 0.06},
        {"exponent": 0.55},
        {"exponent": 1.0},
        {"period_s": 0.05, "tables": {"control": {"period_ms": 50}}},
    ],
    ids=str,
)
def test_the_third_part_is_slow_before_the_load_and_fast_elsewhere(machine):
    shop, draw = shop_of(**machine), random.Random(2)
    factors = [draw.uniform(0.95, 1.05) for _ in range(5)]
    first, _, *later = [shop.cut(loaded(PROGRAM, factor)) for factor in factors]
    assert top_pct(first) == 100 and 1.4 < peak(first) <= 1.8 * factors[0]
    assert max(map(peak, later)) < 1.15
    for moments in later:
        assert top_pct(moments, 11) == top_pct(moments, 14) == 150
        assert not (notices(moments) or any(each.said.wear_warning for each in moments))


def test_a_row_of_corners_ripples_and_is_braked_for_all_the_same():
    corners = [Block(1, (0, 0, 0))]
    for at_mm in range(0, 60, 4):
        corners += [Block(2, (at_mm + 3, 0, 0), 0.3), Block(2, (at_mm + 4, 0, 0), 1.6)]
    corners.append(Block(3, HOME))
    shop = shop_of()
    first, _, third = (shop.cut(corners) for _ in range(3))
    assert "rippling" in notices(first)
    assert peak(first) > 1.5 and peak(third) < 1.25


def test_the_air_feed_of_the_job_holds_only_in_air_that_was_seen():
    shop = shop_of(tables={"override": {"air_pct": 120}})
    assert [top_pct(shop.cut(), 11) for _ in range(2)] == [100, 120]


def test_the_fixed_law_learns_but_is_not_steered():
    shop = shop_of(2, tables={"control": {"law": "fixed"}})
    assert {each.override_pct for each in shop.cut(loaded(PROGRAM, 0.0))} == {100}
    assert shop.controller.maps[0].parts == 2


def test_what_is_learnt_in_shadow_guides_the_first_part_under_control():
    class Ignored:
        shadow = Controller(job(learn={}), shadow=True)

        def step(self, reading, now_s):
            return self.shadow.step(reading, now_s)._replace(override_pct=100.0)

    Shop(Ignored()).cut()
    moments = Shop(Controller(job(learn={}), maps=Ignored.shadow.maps)).cut()
    assert peak(moments) < 1.1 and top_pct(moments) == 150


@pytest.mark.parametrize(
    "spoil",
    [{"signal": None}, {"signal": 321.0}, {"tripped": True}, {"is_after_outage": True}],
    ids=str,
)
def test_a_part_with_a_fault_teaches_nothing(spoil):
    shop = shop_of(2)
    before = shop.controller.maps
    shop.shows = lambda reading: (
        reading._replace(**spoil) if reading.program_line == 14 else reading
    )
    shop.cut()
    assert shop.controller.maps is before


def test_doubt_gives_up_the_speed_that_the_map_allows():
    shop = shop_of(2)
    shop.shows = lambda r: r._replace(signal=None) if r.position_mm[0] > 5 else r
    assert top_pct(shop.cut(), 12) <= 100


@pytest.mark.parametrize(("action", "held"), [("hold", {"missing_tool"}), ("warn", set())])
def test_a_missing_tool_holds_the_feed_in_the_first_cut(action, held):
    moments = shop_of(2, tables={"learn": {"missing_tool": action}}).cut(loaded(PROGRAM, 0.0))
    assert holds(moments) == held and notices(moments) == {"other_load"}
    assert moments[-1].line == (12 if held else 16)


def test_a_tool_that_breaks_without_a_surge_holds_the_feed():
    broken = [*TAPER[:40], *loaded(TAPER[40:], 0.02)]
    assert holds(shop_of(2, TAPER).cut(broken)) == {"missing_tool"}


def test_a_shoulder_that_earlier_parts_had_is_no_breakage():
    shoulder = [
        *(Block(1, (0, 0, 0)), Block(2, (20, 0, 0), 0.7), Block(3, (20.8, 0, 0), 4.0)),
        *(Block(4, (35, 0, 0), 0.0), Block(5, HOME)),
    ]
    # The feed may hardly move, so that the map cannot take the surge away.
    tables = {"override": {"min_pct": 90, "max_pct": 100}, "guards": {"surge_pct": 150}}
    assert holds(shop_of(tables=tables).cut(shoulder)) == {"breakage"}
    tame = shop_of(2, shoulder, tables | {"guards": {"surge_pct": 900}})
    learnt = Controller(job(learn={}, **tables), maps=tame.controller.maps)
    shop = Shop(learnt)
    assert holds(shop.cut(shoulder)) == set()
    early = [shoulder[0], Block(2, (10, 0, 0), 0.7), Block(2, (10.8, 0, 0), 4.0)]
    assert holds(shop.cut([*early, Block(2, (20, 0, 0), 0.0)])) == {"breakage"}


def test_earlier_parts_tell_a_taper_from_wear():
    shop = shop_of(1, TAPER)
    parts = [shop.cut(loaded(TAPER, factor)) for factor in (1, 1, 1.1, 1.18, 1.27, 1.27)]
    assert [moments[-1].said.wear_warning for moments in parts] == [False] * 4 + [True] * 2


def size_of(root):
    """In bytes, with all that it refers to."""
    found, left = {}, [root]
    while left:
        each = left.pop()
        if id(each) not in found and not isinstance(each, type | ModuleType | FunctionType):
            found[id(each)] = each
            left += gc.get_referents(each)
    return sum(map(sys.getsizeof, found.values()))


@pytest.mark.parametrize("parts", [40, pytest.param(500, marks=pytest.mark.long)])
def test_memory_is_flat(parts):
    short = [
        Block(1, (0, 0, 0)),
        Block(2, (6, 0, 0), 0.5),
        Block(3, (9, 0, 0), 1.5),
        Block(4, HOME),
    ]
    shop, draw, sizes = shop_of(5, short), random.Random(3), []
    for part in range(parts):
        # Now and then a part goes another way, which leaves a second map.
        shop.cut(loaded(short if part % 10 != 3 else [*PROGRAM[:3], short[3]], draw.gauss(1, 0.02)))
        if part in (9, parts - 1):
            sizes.append(size_of(shop.controller))
    assert sizes[1] - sizes[0] < 2000 and shop.controller.maps[0].parts > 0.8 * parts
