"""A program written against a release's flags, nodes and documented Python names keeps working."""

import inspect
import json
import re
import subprocess
import sys

import click
import numpy as np
import pytest
from asyncua import ua

import controller.cli
import hil.cli
import plant_server.cli
from tests.support import CHECKOUT, Panel, serving

PROGRAMS = {
    "feedbench": hil.cli.main,
    "feedbench-plant": plant_server.cli.main,
    "feedbench-controller": controller.cli.main,
}


def find_command(words):
    program, *names = words.split()
    command = PROGRAMS[program]
    for name in names:
        command = command.get_command(click.Context(command), name)
        assert command, words
    return command


def test_every_flag_remains(expected):
    for words, flags in expected["flags"].items():
        offered = {flag for option in find_command(words).params for flag in option.opts}
        assert offered >= set(flags), words


@pytest.mark.realtime
async def test_every_node_remains_with_its_type(expected):
    found = {}
    with serving("ball-end-step") as url:
        async with Panel(url) as panel:
            for id_ in expected["nodes"]:
                node = panel.node(id_)
                is_method = await node.read_node_class() == ua.NodeClass.Method
                kind = None if is_method else await node.read_data_type_as_variant_type()
                found[id_] = "Method" if is_method else kind.name
    assert found == expected["nodes"]


def test_a_model_loads_as_the_manual_shows():
    from feedcore.models.model_file import load_model
    from plant_server.models import BALL_END_CHIP_MODEL

    model, row = load_model(BALL_END_CHIP_MODEL), [850, 1000, 4.5, 8, 16]
    assert model.predict_one(row) == pytest.approx(3.098, abs=0.001)
    assert model.predict(np.array([row, row])) == pytest.approx([3.098] * 2, abs=0.001)
    assert model.band_around(3.098) == pytest.approx((2.96, 3.23), abs=0.01)
    assert model.outside([850, 1000, 14, 8, 16]) == ["axial_depth_mm = 14 is outside 1 to 12"]


def test_the_chip_samples_script_remains(tmp_path):
    words = [sys.executable, "-m", "plant_server.models.chip_samples", "chips"]
    subprocess.run(words, cwd=tmp_path, check=True)
    assert list(tmp_path.glob("chips/*.csv"))


def test_the_running_plant_keeps_its_members():
    from hil.testing.plant import RunningPlant

    plant = RunningPlant(scenario="turning-step", seed=2)
    assert (plant.url, plant.samples) == ("", [])
    for method, keys in (
        (plant.inject, {"kind": "sensor_freeze", "for_s": 2.0}),
        (plant.clear_faults, {}),
        (plant.wait_for, {"condition": bool, "timeout_s": 20}),
        (plant.read, {"node": "Adaptive.Tripped"}),
        (plant.__enter__, {}),
    ):
        inspect.signature(method).bind(**keys)


def test_the_controller_steps_as_the_manual_shows():
    manual = (CHECKOUT / "docs" / "controller.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert names["job"].reference == 560
    assert json.dumps(names["command"].state) == '"cutting"'


def test_readings_commands_and_jobs_keep_their_fields():
    from controller import Command, Job, Reading

    # In this order, as they can be given by position.
    reading = """signal actual_feed_mm_min programmed_feed_mm_min actual_override_pct
        operator_override_pct running feed_hold inhibit tripped tool_id unusable frame_number chips
        spindle_rpm stamp_s round_trip_s is_after_outage write_problem rearm"""
    command = """override_pct heartbeat hold_request enable spindle_override_pct send state reason
        wear_warning reference predicted_ra_um"""
    job = """format control model override chip_limit finish guards teach camera vision adaptive
        division step model_reference"""
    for kind, fields in ((Reading, reading.split()), (Command, command.split())):
        assert list(kind._fields[: len(fields)]) == fields
    assert set(Job.model_fields) >= set(job.split())
    assert Command(100.0, 0, False, False).state == "off"


@pytest.mark.parametrize("problem", ["refused", "ignored"])
def test_states_and_reasons_pass_as_strings(problem):
    from controller import Controller, Job, Reading

    controller = Controller(Job.model_validate({"control": {"signal": "force", "setpoint": 500}}))
    for cycle in range(30):
        reading = Reading(0.0, write_problem=problem if cycle > 15 else None)
        command = controller.step(reading, 0.02 * cycle)
    assert (command.state, command.reason) == ("tripped", f"writes_{problem}")
    assert f"{command.state} {command.reason}" == f"tripped writes_{problem}"
