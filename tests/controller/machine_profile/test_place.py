import math

import pytest
from pydantic_core import from_json

from controller import Command, Job
from controller.core.exchange.cycle import Cycle
from controller.machine_profile.profile import PLACE_NAMES, MachineProfile
from controller.machine_profile.wiring import Wiring, WiringError
from feedcore.recording.messages import encode

JOB = Job.model_validate({"control": {"signal": "force", "law": "step", "setpoint": 500.0}})


def profile_with(**place):
    signals = {name: {"node": f"ns=2;s={name}"} for name in ("force", "override", *place)}
    signals["override"]["read_back"] = False
    for name, keys in place.items():
        signals[name] |= keys
    tables = {"connection": {"url": "opc.tcp://127.0.0.1:4840"}, "signals": signals}
    return MachineProfile.model_validate(tables)


def wiring_with(types=(), **place):
    types = dict.fromkeys(("force", "override", *place), "Double") | dict(types)
    return Wiring(JOB, profile_with(**place).with_place(), types)


def whole():
    return wiring_with({"program_name": "String"}, **{name: {} for name in PLACE_NAMES})


def test_a_job_that_does_not_learn_reads_only_the_axes():
    profile = profile_with(**{name: {} for name in PLACE_NAMES})
    assert list(profile.inputs_for(JOB)) == ["force", *PLACE_NAMES[2:]]
    assert list(profile.with_place().inputs_for(JOB)) == ["force", *PLACE_NAMES]


def test_the_place_is_read_and_comes_back_from_a_recording():
    reading = whole().reading([400.0, "part.nc", 12, 1.0, 2.0, -3.0])
    assert (reading.signal, *reading[-3:]) == (400, "part.nc", 12, (1, 2, -3))
    cycle = Cycle(0.0, reading, Command(100.0, 1, False, True))
    assert Cycle.from_stored(from_json(encode(cycle.stored()))) == cycle


def test_a_lathe_in_inches_on_the_diameter_with_numbered_programs():
    axes = {"position_x": {"unit": "in", "scale": 0.5}, "position_z": {"unit": "in"}}
    wiring = wiring_with({"program_name": "Int32"}, program_name={}, **axes)
    assert wiring.reading([400.0, 1234, 2.0, -1.0])[-3:] == ("1234", None, (25.4, 0, -25.4))


@pytest.mark.parametrize("lost", [None, math.nan, math.inf, 1e300])
def test_a_lost_place_leaves_the_reading_usable(lost):
    reading = whole().reading([400.0, "", lost, 1.0, lost, 3.0])
    assert (reading.signal, reading.unusable, *reading[-3:]) == (400, (), None, None, None)


def test_a_position_must_be_a_number():
    with pytest.raises(WiringError, match="position_x: expected a number, but the node is Bool"):
        wiring_with({"position_x": "Boolean"}, position_x={})


@pytest.mark.parametrize(("text", "line"), [("30", 30), (" N120 ", 120), ("", None), ("G1", None)])
def test_a_line_may_come_as_text(text, line):
    wiring = wiring_with({"program_line": "String"}, program_line={})
    assert wiring.reading([400.0, text]).program_line == line
