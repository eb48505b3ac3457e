"""What a profile's keys mean, and the profiles that ship."""

import math
import struct
import tomllib
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.core.exchange.command import Command
from controller.core.job import Job, load_job
from controller.machine_profile.address import parse_path
from controller.machine_profile.profile import BUILT_IN_PROFILES, MachineProfile, load_profile
from controller.machine_profile.wiring import Wiring, WiringError
from feedcore.config import built_in_names, validate
from feedcore.errors import InputError
from tests.support import TURNING_JOB, command

SHIPPED = ["bench", "codesys", "fanuc", "linuxcnc", "opc40502", "s7-1500", "sinumerik", "twincat"]


def wire(signals, types=None, *, controlled="force", **limits):
    """`signals` gives each signal's keys beside its node, as TOML."""
    entries = {
        name: {"node": f"s={name}", **tomllib.loads(f"keys = {{ {keys} }}")["keys"]}
        for name, keys in ({controlled: "", "override": "read_back = false"} | signals).items()
    }
    data = {"connection": {"url": "opc.tcp://127.0.0.1"}, "signals": entries}
    control = {"signal": controlled, "setpoint": 50.0, "law": "step", "period_ms": 10}
    job = Job.model_validate({"control": control, "override": limits})
    profile = validate(MachineProfile, data, Path("machine.toml"))
    return Wiring(job, profile, dict.fromkeys(entries, "Double") | (types or {}))


def read(wiring, **raw):
    return wiring.reading([raw.get(name, 0.0) for name in wiring.inputs])


def written(wiring, pct, name="override"):
    return wiring.raw_command(Command(pct, 0, False, True, pct))[name]


def test_these_profiles_ship():
    assert built_in_names(BUILT_IN_PROFILES) == SHIPPED


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_profile_points_at_loopback_and_says_what_it_met(name):
    profile = load_profile(name, load_job(TURNING_JOB))
    assert ip_address(urlsplit(profile.connection.url).hostname).is_loopback
    assert profile.tested_against or "tested on" in profile.description
    assert profile.signals.heartbeat and profile.signals.tripped


def test_a_user_gets_a_copy_and_never_loses_an_edit(tmp_path):
    def profiles(*arguments):
        return command("feedbench-controller", "profiles", *arguments, cwd=tmp_path)

    listed, shipped = profiles().stdout, (BUILT_IN_PROFILES / "fanuc.toml").read_text()
    assert all(name in listed for name in SHIPPED)
    assert profiles("fanuc").stdout == shipped
    assert profiles("fanuc", "--out", "mine.toml").returncode == 0
    assert profiles("bench", "--out", "mine.toml").returncode == 2
    assert (tmp_path / "mine.toml").read_text() == shipped
    assert "did you mean sinumerik" in profiles("sinumeric").stderr


@pytest.mark.parametrize(
    ("raw", "pct"), [(0x00, 0), (0xFF, 0), (155, 100), (1, 254), (256, None), (-1, None)]
)
def test_an_inverted_byte_is_read(raw, pct):
    wiring = wire({"actual_override": 'encoding = "inverted_byte"'})
    assert read(wiring, actual_override=raw).actual_override_pct == pct


@given(
    st.sampled_from(
        [
            ('encoding = "inverted_byte"', "Byte", 1),
            ('encoding = "inverted_byte"', "Float", 1),
            ('encoding = "integer"', "Double", 1),
            ("scale = 0.1", "Int16", 0.1),
            ("scale = -2.0, offset = 301.0", "UInt16", 2),
            ("scale = 100.0", "Float", 1e-4),
            ("scale = -1.0", "Float", 1e-4),
        ]
    ),
    st.floats(1, 60),
    st.floats(70, 254),
    st.floats(0, 300),
)
def test_rounding_passes_neither_a_limit_nor_the_command(form, low, high, pct):
    keys, data_type, step = form
    wiring = wire({"override": keys}, {"override": data_type}, min_pct=low, max_pct=high)
    raw = written(wiring, pct)
    if data_type == "Float":
        (raw,) = struct.unpack("f", struct.pack("f", raw))
    got, wanted = wiring.outputs["override"].decode(raw), min(high, max(low, pct))
    assert low - 1e-8 <= got <= high + 1e-8
    assert abs(got - wanted) <= step
    assert got <= wanted + 1e-8 or got < low + step


def test_whole_values_are_written_as_they_are():
    tenths = wire({"override": "scale = 0.1"}, {"override": "Int16"})
    byte = wire({"override": 'encoding = "inverted_byte"'}, {"override": "Byte"})
    for pct in range(10, 101):
        assert (written(tenths, pct), written(byte, pct)) == (10 * pct, 255 - pct)


def test_the_spindle_override_keeps_its_limits_too():
    limits = {"spindle_min_pct": 80.4, "spindle_max_pct": 110.6}
    wiring = wire({"spindle_override": ""}, {"spindle_override": "Int16"}, **limits)
    assert [written(wiring, pct, "spindle_override") for pct in (80.4, 110.6)] == [81, 110]


def test_255_percent_would_stop_a_fanuc_and_is_refused():
    with pytest.raises(WiringError, match="an inverted byte cannot carry"):
        wire({"override": 'encoding = "inverted_byte"'}, {"override": "Byte"}, max_pct=255)


@pytest.mark.parametrize(
    ("unit", "mm_min"),
    [
        ("mm/min", 2),
        ("mm/s", 120),
        ("mm/rev", 1000),
        ("in/min", 50.8),
        ("in/s", 3048),
        ("in/rev", 25_400),
    ],
)
def test_feed_units(unit, mm_min):
    fixed = wire({"actual_feed": f'unit = "{unit}"', "spindle_speed": ""})
    told = wire(
        {"actual_feed": "", "spindle_speed": "", "feed_unit": f'states = {{ 7 = "{unit}" }}'}
    )
    for wiring in (fixed, told):
        reading = read(wiring, actual_feed=2, spindle_speed=-500, feed_unit=7)
        assert reading.actual_feed_mm_min == pytest.approx(mm_min) and not reading.unusable
    assert "actual_feed" in read(told, feed_unit=8).unusable


def test_a_feed_per_revolution_is_lost_with_the_speed():
    wiring = wire({"actual_feed": 'unit = "mm/rev"', "spindle_speed": ""})
    reading = read(wiring, actual_feed=0.2, spindle_speed=None)
    assert reading.actual_feed_mm_min is None and "actual_feed" in reading.unusable


def test_inch_units_of_the_signal():
    assert read(wire({"force": 'unit = "lbf", scale = 10.0'}), force=10).signal == pytest.approx(
        444.822
    )
    area = wire({"chip_size": 'unit = "in2"'}, controlled="chip_size")
    assert read(area, chip_size=0.01).signal == pytest.approx(6.4516)


def test_state_tables_and_bits():
    signals = {
        "program_status": 'states = { ACTIVE = "running", READY = "stopped" }',
        "feed_hold": "states = { 1 = false, 2 = true }",
        "inhibit": "bits = [1, 3]",
    }
    wiring = wire(signals, {"program_status": "String", "inhibit": "Byte"})
    first = read(wiring, program_status="ACTIVE", feed_hold=1.0, inhibit=0b11110101)
    second = read(wiring, program_status="READY", feed_hold=2, inhibit=0b1000)
    assert (first.running, first.feed_hold, first.inhibit, first.unusable) == (
        True,
        False,
        False,
        (),
    )
    assert (second.running, second.feed_hold, second.inhibit) == (False, True, True)
    unknown = read(wiring, program_status="ALARM", feed_hold=1.5, inhibit=None)
    assert unknown.unusable == ("program_status", "feed_hold", "inhibit")


def learner():
    signals = {
        "spindle_load": "idle_pct = 5, learn_idle_up_to_pct = 15",
        "actual_feed": "",
        "spindle_speed": "",
    }
    wiring = wire(signals, controlled="spindle_load")
    return lambda load, feed=100, rpm=1000: (
        read(wiring, spindle_load=load, actual_feed=feed, spindle_speed=rpm).signal
    )


def test_a_given_idle_load_is_taken_off():
    wiring = wire({"spindle_load": "idle_pct = 8"}, controlled="spindle_load")
    assert [read(wiring, spindle_load=pct).signal for pct in (48, 8, 0, -30)] == [40, 0, 0, -30]


def test_the_idle_load_is_learnt_at_standstill_for_that_speed():
    signal = learner()
    for _ in range(110):
        signal(9, feed=0)
    assert (signal(49), signal(49, rpm=500)) == (40, 44)


@pytest.mark.parametrize(
    "cycle",
    [
        lambda n: (12, 100, 1000),
        lambda n: (30, 0, 1000),
        lambda n: (12, 0, 700 + n),
        lambda n: (12, None, 1000),
    ],
    ids=["a light cut", "over the limit", "speeding up", "feed unknown"],
)
def test_what_may_not_be_idling_is_not_learnt(cycle):
    signal = learner()
    for number in range(300):
        signal(*cycle(number))
    assert signal(49) == 44


@pytest.mark.parametrize(
    ("keys", "late_ms", "is_ignored"),
    [("", 200, False), ("", 900, True), ("read_back_ms = 1500", 900, False)],
)
def test_read_back_allows_for_a_slow_control(keys, late_ms, is_ignored):
    wiring, history, problems = wire({"override": keys}, max_pct=200), [100.0], set()
    for cycle in range(400):
        # Sampled every 100 ms, and shown late, in whole percent.
        shown = round(history[max(0, cycle // 10 * 10 - late_ms // 10)])
        problems.add(read(wiring, override=shown).write_problem)
        history.append(written(wiring, 100 + 90 * math.sin(cycle / 200)))
    assert ("ignored" in problems) == is_ignored


def test_every_wrong_type_is_reported_at_once():
    types = {
        "force": "an array",
        "program_status": "String",
        "inhibit": "Byte",
        "override": "Boolean",
    }
    with pytest.raises(WiringError) as caught:
        wire({"program_status": "", "inhibit": "bits = [8]"}, types)
    fixes = ["add index", "add states", "bits from 0 to 7", "name another node"]
    assert all(fix in caught.value.problems[name] for name, fix in zip(types, fixes, strict=True))


@pytest.mark.parametrize(
    ("signals", "message"),
    [
        ({"force": 'path = "A/B"'}, "signals.force.node: expected either node or path"),
        ({"force": 'unit = "mm/rev"'}, "signals.force.unit: expected 'N'"),
        ({"force": "idle_pct = 3"}, "signals.force.idle_pct: unknown key"),
        ({"actual_feed": 'unit = "in/rev"'}, "signals.spindle_speed: missing"),
        ({"spindle_load": "learn_idle_up_to_pct = 9"}, "learning the idle load needs it"),
        ({"program_status": 'states = { 1 = "stopped" }'}, 'a value that means "running"'),
        ({"feed_hold": "states = { 1 = true }, scale = 2.0"}, "expected no scale"),
    ],
)
def test_a_profile_that_cannot_work_is_refused(signals, message):
    with pytest.raises(InputError, match=message):
        wire(signals)


def test_browse_paths():
    steps = parse_path(r"/Objects/nsu=http://example.org/UA/;Cell/mm\/min")
    assert steps == [("http://example.org/UA/", "Cell"), (None, "mm/min")]
    for wrong in ("", "A//B", "A/" * 40):
        with pytest.raises(ValueError, match="browse names"):
            parse_path(wrong)
