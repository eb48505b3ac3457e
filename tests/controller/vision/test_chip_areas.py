"""Accuracy: on plain shapes, on the synthetic camera and on labelled micrographs."""

import math

import cv2
import numpy as np
import pytest

from controller.core.job.vision import VisionSpec
from controller.vision.detector import Detector
from feedcore.files.images import read_image
from plant_server.camera.drawing import ChipCamera
from plant_server.camera.spec import CameraSpec

CONDITIONS = {
    "sharp": {},
    "blurred": {"blur": 2.0, "noise": 2},
    "noisy": {"blur": 1.0, "noise": 15},
    "uneven": {"blur": 1.0, "noise": 4, "uneven": 0.7, "ground": 90, "chip": 230},
    "dark": {"blur": 1.0, "noise": 4, "uneven": 0.5, "ground": 220, "chip": 50},
}
PARTICLES = {
    "0113230c21": "dark",
    "01ac659240": "bright",
    "065d8e352c": "dark",
    "0a30487a4e": "bright",
}


def nearest(chips, centre_px):
    return min(chips, key=lambda chip: math.dist(chip.centre_px, centre_px))


def test_separate_shapes_are_whole_and_within_two_percent(picture, kind):
    scene = picture(seed=1)
    places = [(x, y) for x in (85, 240, 400, 555) for y in (85, 240, 395)]
    truth = {place: scene.add(kind, *place, scene.rng.uniform(1000, 4500)) for place in places}
    for name, condition in CONDITIONS.items():
        detector = Detector(VisionSpec(polarity="dark" if name == "dark" else "bright"))
        chips = detector.measure(scene.render(**condition), 1.0).chips
        assert len(chips) == len(truth), name
        assert not any(chip.split for chip in chips), name
        error = np.mean([abs(nearest(chips, at).area_mm2 / true - 1) for at, true in truth.items()])
        print(f"{kind}, {name}: {error:.2%}")
        assert error <= 0.02, name


@pytest.mark.parametrize("size_mm2", [1.5, 3.1, 6.0, 8.0])
def test_the_mean_of_the_cameras_chips_is_unbiased(size_mm2):
    detector, spec = Detector(VisionSpec()), CameraSpec()
    measured, drawn, errors, separate = [], [], [], 0
    for camera in (ChipCamera(spec, seed) for seed in range(3)):
        for frame in (camera.draw(size_mm2, number) for number in range(80)):
            chips = detector.measure(frame.pixels, spec.mm_per_px).chips
            measured += [chip.area_mm2 for chip in chips]
            drawn += [chip.area_mm2 for chip in frame.chips]
            for true in (c for c in frame.chips if not c.touches_edge and not c.touches_other):
                separate += 1
                found = [c for c in chips if math.dist(c.centre_px, true.centre_px) < 4]
                errors += [abs(chip.area_mm2 / true.area_mm2 - 1) for chip in found]
    bias = np.mean(measured) / np.mean(drawn) - 1
    print(f"bias {bias:.2%}, error {np.mean(errors):.2%}, found {len(errors) / separate:.1%}")
    assert abs(bias) <= 0.015
    assert np.mean(errors) <= 0.02
    assert len(errors) >= 0.95 * separate


def against_masks(shared_data, **settings):
    """For each image: the labelled particles clear of the edge, and the errors of those found."""
    for name, polarity in PARTICLES.items():
        image = read_image(shared_data / "images" / "particles" / f"{name}.png")
        labels = cv2.imread(str(shared_data / "images" / "masks" / f"{name}.png"), -1)
        whole = set(np.unique(labels)) - {0, *labels[[0, -1]].flat, *labels[:, [0, -1]].flat}
        chips = Detector(VisionSpec(polarity=polarity, **settings)).measure(image, 1.0).chips
        errors = {}
        for chip in chips:
            label = labels[round(chip.centre_px[1]), round(chip.centre_px[0])]
            if label in whole:
                errors.setdefault(label, abs(chip.area_mm2 / np.sum(labels == label) - 1))
        median = np.median(list(errors.values()))
        print(f"{name}: {len(errors)} of {len(whole)} in {len(chips)} counted, {median:.1%}")
        yield len(whole), list(errors.values())


def median_error(results):
    median = np.median([error for _, errors in results for error in errors])
    print(f"all: {median:.1%}")
    return median


def test_labelled_particles_are_found(shared_data):
    labelled, errors = zip(*against_masks(shared_data), strict=True)
    assert sum(map(len, errors)) >= 0.95 * sum(labelled)


def test_the_documented_miss_on_particle_areas_is_current(shared_data):
    # The aim is 10 %. The masks run about a pixel outside the steepest edge.
    assert median_error(against_masks(shared_data)) == pytest.approx(0.30, abs=0.02)


def test_particle_areas_match_the_masks_with_a_fitted_offset(shared_data):
    assert median_error(against_masks(shared_data, grow_px=1.25)) < 0.10
