import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from controller.core.job.vision import VisionSpec
from controller.vision.detector import Detector, annotate
from feedcore.config import validate
from feedcore.errors import InputError
from feedcore.files.images import ImageError, read_image
from plant_server.camera.drawing import ChipCamera
from plant_server.camera.spec import CameraSpec

THREE_AREAS = pytest.approx([4000, 2000, 1000], rel=0.02)


def measure(image, **settings):
    return Detector(validate(VisionSpec, settings, Path("job.toml"))).measure(image, 1.0)


def causes(measurement):
    return [chip.excluded for chip in measurement.left_out]


def noise(level, deviation):
    levels = np.random.default_rng(0).normal(level, deviation, (480, 640))
    return levels.clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("threshold", ["auto", 115, [115, 255]])
def test_chips_come_largest_first_in_either_polarity(three_discs, threshold):
    bright = measure(three_discs.render(), threshold=threshold)
    assert bright.areas_mm2 == THREE_AREAS
    assert bright.chips[0].centre_px == pytest.approx((120, 240), abs=1)
    threshold = [0, 115] if isinstance(threshold, list) else threshold
    image = three_discs.render(ground=200, chip=30)
    assert measure(image, threshold=threshold, polarity="dark").areas_mm2 == THREE_AREAS


def test_the_specs_scale_comes_before_the_cameras(three_discs):
    calibration = {"from_px": [10, 10], "to_px": [40, 50], "distance_mm": 5}
    chips = measure(three_discs.render(), calibration=calibration).chips
    assert chips[0].area_mm2 == pytest.approx(40, rel=0.02)


@pytest.mark.parametrize("tones", [{"brightness": 60}, {"gamma": 2}, {"contrast": 0.3}])
def test_tones_are_adjusted_before_the_threshold(three_discs, tones):
    image = three_discs.render(ground=10, chip=80)
    assert not measure(image, threshold=103).measurable
    assert len(measure(image, threshold=103, min_contrast=10, **tones).chips) == 3


def test_a_region_cuts_chips_off_and_keeps_coordinates(three_discs):
    region = {"x_px": 120, "y_px": 101, "width_px": 301, "height_px": 299}
    result = measure(three_discs.render(), region=region)
    assert [chip.centre_px for chip in result.chips] == [pytest.approx((320, 240), abs=1)]
    assert causes(result) == ["edge"]
    with pytest.raises(ImageError, match="region reaches x = 721"):
        measure(three_discs.render(), region=region | {"x_px": 420})


def test_edge_chips_and_specks_do_not_count(three_discs):
    for place in ((5, 100), (635, 100), (300, 5), (300, 475)):
        three_discs.add("disc", *place, 2000)
    for number in range(30):
        three_discs.add("disc", 20 + 20 * number, 380, 3 + 4 * number)
    result = measure(three_discs.render(blur=0.7, noise=3))
    assert result.areas_mm2 == THREE_AREAS
    assert causes(result).count("edge") == 4


def test_a_border_round_the_picture_hides_nothing(three_discs):
    image = cv2.rectangle(three_discs.render(), (0, 0), (639, 479), 255, 3)
    assert measure(image).areas_mm2 == THREE_AREAS


def test_size_limits(three_discs):
    result = measure(three_discs.render(), min_area_mm2=1500, max_area_mm2=3000)
    assert result.areas_mm2 == pytest.approx([2000], rel=0.02)
    assert causes(result) == ["too_large", "too_small"]


@pytest.mark.parametrize("threshold", ["auto", 115])
def test_holes_can_be_kept(picture, threshold):
    scene = picture()
    scene.add("ring", 300, 200, 5000)
    area_px = scene.render(ground=0, chip=255).sum() / 255
    result = measure(scene.render(), fill_holes=False, threshold=threshold)
    assert result.areas_mm2 == pytest.approx([area_px], rel=0.02)


def test_closing_mends_a_crack_and_opening_removes_a_hair(three_discs):
    cracked, hairy = three_discs.render(), three_discs.render()
    cracked[:, 119:122] = 30
    hairy[239:242, :100] = 200
    assert [len(measure(cracked, close_px=size).chips) for size in (1, 7)] == [4, 3]
    assert [len(measure(hairy, open_px=size).chips) for size in (1, 7)] == [2, 3]


@pytest.mark.parametrize("touching", ["split", "leave_out"])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("apart_px", [40, 48, 54, 59])
def test_touching_discs_are_never_one_chip(picture, touching, count, apart_px):
    scene, area_px = picture(), np.pi * 30**2
    for number in range(count):
        scene.add("disc", 200 + number * apart_px, 200, area_px)
    result = measure(scene.render(blur=0.7, noise=3), touching=touching)
    if touching == "split" and apart_px >= 59:
        assert result.areas_mm2 == pytest.approx([area_px] * count, rel=0.03)
    elif result.chips:
        assert touching == "split"
        assert result.areas_mm2 == pytest.approx([area_px] * count, rel=0.06)
    else:
        assert causes(result) == ["touching"]


@pytest.mark.parametrize("polarity", ["bright", "dark"])
@pytest.mark.parametrize(
    ("image", "reason"),
    [
        (noise(0, 0), "black"),
        (noise(3, 3), "black"),
        (noise(255, 0), "glare"),
        (noise(128, 0), "empty"),
        (noise(40, 5), "empty"),
        (noise(128, 40), "empty"),
        (np.random.default_rng(0).integers(0, 256, (480, 640), np.uint8), "empty"),
        (np.tile(np.linspace(20, 220, 640).astype(np.uint8), (480, 1)), "empty"),
    ],
)
def test_frames_without_chips(image, reason, polarity):
    result = measure(image, polarity=polarity)
    assert (result.measurable, result.reason, result.chips) == (False, reason, ())
    assert not measure(image, polarity=polarity, threshold=128).measurable


def test_coolant_alone_is_not_measurable():
    camera, detector = ChipCamera(CameraSpec(), 0), Detector(VisionSpec())
    frames = (camera.draw(0, number).pixels for number in range(100))
    assert not any(detector.measure(frame, 0.025).measurable for frame in frames)


def test_a_large_photo_gives_the_same_chips():
    image = ChipCamera(CameraSpec(touching_pct=0), 0).draw(3.1, 0).pixels
    large = measure(cv2.resize(image, None, fx=4, fy=4), mm_per_px=0.25)
    assert large.areas_mm2 == pytest.approx(measure(image).areas_mm2, rel=0.03)


def test_fog_glare_and_wrong_polarity(three_discs):
    assert measure(three_discs.render(3, 2, ground=120, chip=138)).reason == "low_contrast"
    assert measure(cv2.circle(three_discs.render(), (600, 60), 300, 255, -1)).reason == "glare"
    assert "polarity to bright" in measure(three_discs.render(), polarity="dark").detail


def test_pure_white_is_no_glare_as_a_backlight_or_a_chip(three_discs):
    image = three_discs.render(ground=255, chip=0)
    assert measure(image, polarity="dark").areas_mm2 == THREE_AREAS
    close_up = cv2.circle(noise(0, 0), (320, 240), 200, 255, -1)
    assert measure(close_up).areas_mm2 == pytest.approx([np.pi * 200**2], rel=0.02)


def test_a_drawn_heap_is_not_measurable():
    camera = ChipCamera(CameraSpec(chips_per_frame=80), 0)
    assert {measure(camera.draw(3.1, number).pixels).reason for number in range(10)} == {"heap"}


@pytest.mark.parametrize("polarity", ["bright", "dark"])
@pytest.mark.parametrize("zoom", [0.125, 0.25, 0.5, 1, 2])
@pytest.mark.parametrize("name", ["T1R2B1.jpg", "T4R2B3.jpg"])
def test_real_heaps_are_not_measurable(shared_data, name, zoom, polarity):
    image = read_image(shared_data / "images" / "chip-heaps" / name)
    image = cv2.resize(image, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    for mm_per_px in (0.001, 0.025, 1.0):
        for threshold in ("auto", 45, 200):
            result = measure(image, polarity=polarity, mm_per_px=mm_per_px, threshold=threshold)
            assert result.reason == "heap"


def test_any_small_image_gets_an_answer():
    rng = np.random.default_rng(0)
    for _ in range(200):
        blocks = 255 * (rng.random(rng.integers(2, 40, 2)) < 0.15).astype(np.uint8)
        image = cv2.resize(blocks, rng.integers(16, 120, 2).tolist())
        result = measure(image, median_px=1, min_area_mm2=0.5)
        assert result.measurable == bool(result.chips)
        assert all(0 < area < image.size for area in result.areas_mm2)
        assert annotate(image, result).shape == (*image.shape, 3)


def test_annotation_outlines_the_chips_on_a_copy(three_discs):
    image = three_discs.render()
    result = measure(image, min_area_mm2=1500)
    picture = annotate(image, result)
    (x, y), (left_x, left_y) = result.chips[0].outline_px[50], result.left_out[0].outline_px[50]
    assert (picture[y, x].argmax(), picture[left_y, left_x].argmax()) == (1, 2)
    assert np.array_equal(image, three_discs.render())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 300}, 'threshold: expected "auto"'),
        ({"threshold": [200, 45]}, "lower level first"),
        ({"median_px": 4}, "median_px: expected an odd"),
        ({"min_area_mm2": 2, "max_area_mm2": 1}, "less than max_area_mm2"),
        ({"calibration": {"from_px": [1, 1], "to_px": [1, 1], "distance_mm": 1}}, "to_px"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        validate(VisionSpec, settings, Path("job.toml"))


def test_settings_and_the_command_load_without_opencv():
    code = "import sys, controller.commands.measure; sys.exit('cv2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
