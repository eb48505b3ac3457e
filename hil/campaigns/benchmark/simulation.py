"""The speed of lockstep, and of the camera's two ends."""

import functools
import importlib.util
import statistics
from collections.abc import Iterator

from hil.campaigns.benchmark.figure import Figure, time_s
from hil.campaigns.run.simulate import simulate
from hil.stand.setup import load_setup

ROUNDS = 7
CAMERA_ROUNDS = 3
FRAMES = 300


def measure_lockstep() -> Iterator[Figure]:
    setup = load_setup("turning-step")
    duration_s = simulate(setup).duration_s
    ours = functools.partial(simulate, setup)
    speed = duration_s / statistics.median(time_s(ours) for _ in range(ROUNDS))
    yield Figure(name="Lockstep on turning-step", value=speed, unit="× real time", min=50)
    name = "Against python-control"
    if not importlib.util.find_spec("control"):
        yield Figure(name=name, value=None, unit="×", min=3, note="needs `pip install control`")
        return
    from hil.campaigns.benchmark.control_reference import ReferenceLoop

    loop = ReferenceLoop(setup, duration_s)
    for form, theirs, rounds in (
        ("connected blocks", loop.as_blocks, 1),
        ("one hand-written system", loop.as_one_system, ROUNDS),
    ):
        ratio = statistics.median(time_s(theirs) / time_s(ours) for _ in range(rounds))
        yield Figure(name=f"{name}, as {form}", value=ratio, unit="×", min=3)


def measure_camera() -> Iterator[Figure]:
    import cv2

    from controller.vision.detector import Detector
    from plant_server.camera.drawing import ChipCamera

    cv2.setNumThreads(1)
    setup = load_setup("ball-end-step")
    spec, size_mm2 = setup.scenario.machine.camera, setup.job.reference
    assert spec
    camera, detector = ChipCamera(spec, 1), Detector(setup.job.vision)
    drawing_s, detection_s = [], []
    for number in range(FRAMES):
        drawing_s.append(time_s(functools.partial(camera.draw, size_mm2, number)))
        pixels = camera.draw(size_mm2, number).pixels
        detection_s.append(time_s(functools.partial(detector.measure, pixels, spec.mm_per_px)))
    for name, times_s, most_ms in (("Detecting", detection_s, 1.5), ("Drawing", drawing_s, 3)):
        median_ms = 1000 * statistics.median(times_s)
        yield Figure(name=f"{name} a 640×480 frame", value=median_ms, unit="ms", max=most_ms)
    duration_s = simulate(setup).duration_s
    took_s = statistics.median(time_s(lambda: simulate(setup)) for _ in range(CAMERA_ROUNDS))
    yield Figure(
        name="Lockstep through the camera", value=duration_s / took_s, unit="× real time", min=4
    )
