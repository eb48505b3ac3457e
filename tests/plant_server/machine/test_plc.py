import pytest

from plant_server.machine.plc import Plc, WatchdogSpec


def scan(plc, ms, beating=False):
    for _ in range(ms):
        if beating:
            plc.write("heartbeat", plc.heartbeat + 1)
        plc.scan()


def armed_at(override_pct, **spec):
    plc = Plc(WatchdogSpec(**spec))
    plc.write("commanded_override_pct", override_pct)
    plc.write("enable", True)
    scan(plc, 5, beating=True)
    return plc


def test_commands_count_only_once_armed():
    plc = Plc(WatchdogSpec())
    plc.write("commanded_override_pct", 40)
    scan(plc, 1000, beating=True)
    assert (plc.override_pct, plc.tripped) == (100, False)
    assert armed_at(40).override_pct == 40


def test_trips_just_after_the_timeout():
    plc = armed_at(40)
    scan(plc, 249)
    assert not plc.tripped
    scan(plc, 1)
    assert plc.tripped


def test_rewriting_the_same_heartbeat_does_not_count():
    plc = armed_at(40)
    for _ in range(300):
        plc.write("heartbeat", plc.heartbeat)
        plc.scan()
    assert plc.tripped


@pytest.mark.parametrize(
    ("last_pct", "fallback_pct", "expected_pct"), [(40, 100, 40), (140, 100, 100), (80, 50, 50)]
)
def test_a_trip_never_raises_the_override(last_pct, fallback_pct, expected_pct):
    plc = armed_at(last_pct, fallback_pct=fallback_pct)
    scan(plc, 300)
    plc.end_of_part()
    assert (plc.override_pct, plc.holds_feed) == (expected_pct, False)


def test_a_trip_can_hold_the_feed():
    plc = armed_at(40, on_trip="hold")
    assert not plc.holds_feed
    scan(plc, 300)
    assert plc.holds_feed


def test_only_a_rising_edge_clears_a_trip():
    plc = armed_at(40)
    scan(plc, 300)
    plc.write("commanded_override_pct", 90)
    for enable in (True, False):
        plc.write("enable", enable)
        scan(plc, 10, beating=True)
        assert (plc.tripped, plc.override_pct) == (True, 40)
    plc.write("enable", True)
    scan(plc, 1)
    assert (plc.tripped, plc.override_pct) == (False, 90)


def test_disarming_keeps_a_low_override_until_the_part_ends():
    plc = armed_at(40)
    plc.write("enable", False)
    scan(plc, 1000)
    assert (plc.tripped, plc.override_pct) == (False, 40)
    plc.end_of_part()
    assert plc.override_pct == 100
