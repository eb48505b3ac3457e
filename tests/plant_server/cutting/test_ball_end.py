import control
import numpy as np
import pytest

from feedcore.files.images import decode_frame
from feedcore.recording.messages import discard
from plant_server.machine.dynamics import SecondOrder
from plant_server.rig.rig import Rig
from plant_server.scenarios.scenario import load_plant_scenario
from tests.support import changed

SCENARIO = load_plant_scenario("ball-end-step")


@pytest.mark.parametrize("damping", [0.3, 0.7, 1.0, 2.0])
def test_the_chip_filter_matches_python_control(damping):
    system = control.tf([3600], [1, 120 * damping, 3600])
    expected = control.step_response(system, np.arange(301) / 1000).outputs[1:]
    chip_filter = SecondOrder(60, damping)
    assert [chip_filter.step(1.0) for _ in expected] == pytest.approx(expected, abs=1e-9)


def test_the_papers_operating_point():
    rig = Rig(SCENARIO.build_machine(), discard, "now")
    rig.advance_to(2000)
    assert rig.sample.true_chip_size_mm2 == pytest.approx(3.1, rel=0.02)
    assert rig.sample.true_ra_um == pytest.approx(1.8, rel=0.01)
    rig.machine.plc.write("hold_request", True)
    rig.advance_to(4000)
    assert rig.sample.true_chip_size_mm2 < 1e-3


@pytest.mark.parametrize("encoding", ["raw", "jpeg", "png"])
def test_frame_rate_size_and_latency_are_settings(encoding):
    settings = {"frames_per_s": 25, "latency_ms": 200, "width_px": 320, "encoding": encoding}
    scenario = changed(SCENARIO, {f"machine.camera.{key}": v for key, v in settings.items()})
    rig = Rig(scenario.build_machine(), discard, "now")
    rig.advance_to(190)
    assert rig.sample.frame_number == 0
    rig.advance_to(1200)
    assert rig.sample.frame_number == 26
    assert decode_frame(rig.value("frame"), encoding, 320, 480).max() > 100
