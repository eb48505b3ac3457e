import random
from collections import defaultdict

import pytest

from controller import Command, Reading
from controller.core.exchange.cycle import Cycle
from controller.core.exchange.states import State
from controller.runtime.panel_port import AHEAD, STATUS
from feedcore.errors import InputError
from feedcore.recording.messages import CONTROLLER
from hil.panel.access import Access
from hil.panel.alarms import KEPT_ENTRIES, AlarmLog
from hil.panel.controller_view import ControllerView
from hil.panel.faults import offered_faults
from hil.panel.trend import SPAN_S, Lamps, Trend, TrendPoint
from hil.panel.workpiece import outline
from hil.stand.setup import load_setup
from plant_server.faults.request import parse_request
from plant_server.machine.events import Site
from plant_server.scenarios.scenario import load_plant_scenario


def test_the_log_is_bounded_and_never_drops_an_active_alarm():
    log = AlarmLog()
    log.set("trip", "alarm", "Tripped")
    for number in range(3 * KEPT_ENTRIES):
        log.note(f"event {number}")
    entries = log.entries()
    assert len(entries) == KEPT_ENTRIES + 1
    assert [entry.text for entry in entries[:2]] == ["Tripped", f"event {3 * KEPT_ENTRIES - 1}"]


def test_a_chattering_alarm_takes_one_line():
    log = AlarmLog()
    for text in ["Degraded", "Degraded", None] * 50:
        log.set("doubt", "warning", text)
    assert [(entry.text, entry.count) for entry in log.entries()] == [("Degraded", 50)]


def test_the_trend_is_bounded_keeps_a_spike_and_breaks_at_an_outage():
    trend = Trend()
    for tick in [*range(10_000), *range(10_200, 10_300)]:
        trend.add(TrendPoint(tick / 100, 900.0 if tick == 9_902 else 500.0, 500.0), 0.4)
    points = trend.since(0)
    assert points[-1].time_s - points[0].time_s < SPAN_S + 5
    assert [point.signal for point in points if point.signal != 500] == [900, None]


@pytest.mark.parametrize(("error_in_bands", "lit"), [(0, None), (2, "high"), (-2, "low")])
def test_noise_as_wide_as_the_band_does_not_make_the_lamps_flicker(error_in_bands, lit):
    lamps, noise, seen = Lamps(), random.Random(1), set()
    for tick in range(3000):
        lamps.add(tick / 100, noise.gauss(error_in_bands, 1))
        seen |= {lamps.lit} if tick > 60 else set()
    assert seen == {lit}


@pytest.mark.parametrize(
    ("header", "on_loopback", "beyond"),
    [
        ("127.0.0.1:80", True, True),
        ("[::1]:9", True, True),
        ("LOCALHOST:9", True, True),
        ("192.0.2.7:9", False, True),
        ("mill:9", False, True),
        ("localhost.example", False, False),
        ("127.0.0.1.example", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_only_addresses_and_given_names_are_answered(header, on_loopback, beyond):
    assert Access().knows_host(header) == on_loopback
    assert Access("0.0.0.0", allow_remote=True, names=["Mill"]).knows_host(header) == beyond


def test_a_short_token_is_refused_without_being_repeated(monkeypatch):
    monkeypatch.setenv("FEEDBENCH_PANEL_TOKEN", "tiny")
    with pytest.raises(InputError, match="16 to 200") as refusal:
        Access()
    assert "tiny" not in str(refusal.value)


@pytest.mark.parametrize("signal", ["force", "spindle_load", "chip_size", "camera"])
def test_only_faults_that_somebody_carries_out_are_offered(signal):
    def needing_a_bench(carried_out):
        events = [parse_request(each.kind) for each in offered_faults(signal, carried_out)]
        return [event for event in events if event.site != Site.PLANT]

    assert needing_a_bench(list(Site)) and not needing_a_bench(())


@pytest.mark.parametrize("along", ["path", "time"])
def test_a_measured_workpiece_is_drawn_from_its_trace(tmp_path, along):
    rows = [f"{tick / 1000},{400 if 500 <= tick < 1500 else 0}" for tick in range(2000)]
    (tmp_path / "cut.csv").write_text("\n".join(["time_s,force_n", *rows]))
    (tmp_path / "s.toml").write_text(f'[workpiece.trace]\nfile = "cut.csv"\nalong = "{along}"')
    points = outline(load_plant_scenario(tmp_path / "s.toml"))["points"]
    deep = [share for share, depth_mm in points if depth_mm > 0.1]
    assert (deep[0], deep[-1]) == pytest.approx((0.25, 0.75), abs=0.01)


def test_the_load_ahead_is_shown_and_slowing_down_for_it_lights_no_lamp():
    job = load_setup("turning-step", learn=True).job
    status = {"job": job.model_dump(mode="json", exclude_none=True), "engage_above": 100.0}
    command = Command(40.0, 0, False, True, state=State.CUTTING, reference=500.0)

    def view_of(loads_n):
        view = ControllerView(AlarmLog())
        view.take(STATUS, 0.0, defaultdict(bool, status))
        for tick in range(100):
            view.take(CONTROLLER, tick / 100, Cycle(0.0, Reading(250.0), command).stored())
            view.take(AHEAD, 0.0, {"points": zip((0, 0.5), loads_n, strict=True), "has_map": True})
        return view

    assert view_of([500, 1000]).ahead["points"] == [(0, 100), (0.5, 200)]
    assert [view_of([500, n]).values["lamp"] for n in (1000, 500, None)] == [None, "low", "low"]
