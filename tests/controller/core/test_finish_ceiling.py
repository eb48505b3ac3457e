import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from controller.core.exchange.reading import Reading
from controller.core.guards.ceilings import Ceilings
from controller.core.job import Job
from feedcore.config import validate
from feedcore.errors import InputError
from feedcore.models.model_file import load_model
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.cut_models import SHIPPED, power_model

LU = {"ra_model": str(SHIPPED / "turning-ra.json"), "max_ra_um": 1.4, "diameter_mm": 95.5}


def ceilings(finish, law="adaptive"):
    control = {"signal": "force", "setpoint": 500.0, "law": law}
    return Ceilings(validate(Job, {"control": control, "finish": finish}, Path("job.toml")))


def highest_mm_min(guard, speed_rpm, **changes):
    reading = Reading(1.0, programmed_feed_mm_min=100.0, spindle_rpm=speed_rpm, **changes)
    return guard.highest_pct(reading, 42.0)


@pytest.mark.parametrize("depths_mm", [(0.3, 1.3), (1.0, 1.2)])
def test_the_ceiling_keeps_the_worst_depth_just_within_the_limit(depths_mm):
    guard, model = ceilings(LU | {"depth_mm": list(depths_mm)}), load_model(Path(LU["ra_model"]))
    for speed_m_min in np.linspace(220, 300, 47):
        speed_rpm = speed_m_min / 0.0955 / math.pi
        feed_mm_rev = highest_mm_min(guard, speed_rpm) / speed_rpm
        rows = [(speed_m_min, depth, feed_mm_rev) for depth in np.linspace(*depths_mm, 101)]
        assert 1.36 < model.predict(rows).max() < 1.4 * 1.001


def test_the_feed_stays_within_the_models_data():
    assert highest_mm_min(ceilings(LU | {"max_ra_um": 50.0}), 867) == pytest.approx(0.2 * 867)


def test_a_model_of_feed_per_minute_gives_a_ceiling_per_minute():
    model = power_model("ra_um", 0.01, {"feed_mm_min": (50, 500, 1)})
    guard = ceilings({"ra_model": model, "max_ra_um": 2.0})
    assert [highest_mm_min(guard, rpm) for rpm in (500, 5000)] == pytest.approx([200, 200])


def test_doubt_and_the_knob_never_raise_the_feed():
    guard = ceilings(LU)
    usual = highest_mm_min(guard, 867)
    assert highest_mm_min(guard, 867, operator_override_pct=125) == pytest.approx(usual / 1.25)
    assert highest_mm_min(guard, 867, operator_override_pct=50) == usual
    assert highest_mm_min(guard, None) == 42
    assert highest_mm_min(guard, 0) == 0
    assert highest_mm_min(ceilings(LU, "fixed"), 867) == math.inf


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_ra_um": 0.2}, "finish.max_ra_um: expected at least"),
        ({"depth_mm": [0.5, 3.0]}, "finish.depth_mm: expected 0.3 to 1.3 mm"),
        ({"diameter_mm": None}, "finish.ra_model: .* needs diameter_mm"),
    ],
)
def test_bad_settings_name_their_key(changes, message):
    with pytest.raises(InputError, match=message):
        ceilings(LU | changes)


def test_plant_and_controller_load_no_fitting_library():
    code = f"""
import sys
from controller.core.controller import Controller
from controller.core.job import load_job
from plant_server.scenarios.scenario import load_plant_scenario
Controller(load_job({str(BUILT_IN_SCENARIOS / "jobs" / "turning-finish.toml")!r}))
load_plant_scenario("face-milling-wear").build_machine()
assert not {{"sklearn", "pymoo", "gplearn", "hil"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
