"""The report of a camera run: chip size, sample frames and take-overs."""

import base64

import pytest

from feedcore.recording import messages
from feedcore.recording.mcap_file import read_messages
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.frames import MAX_FRAMES, MAX_PICTURE_BYTES, choose_moments_s
from hil.campaigns.run.run import run_into
from hil.reporting.traces import MAX_MARKS, TraceCollector
from hil.stand.setup import load_setup
from plant_server.rig.sample import Sample
from tests.browser import chromium, open_page  # noqa: F401
from tests.hil.campaigns.run.test_report import HOSTILE, group, show  # noqa: F401
from tests.support import changed

# ruff: noqa: F811


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = RunFolder(tmp_path_factory.mktemp("camera"))
    run_into(folder, changed(load_setup("ball-end-step"), {"scenario.duration_s": 7.0}), "lockstep")
    return folder


@pytest.fixture
def recorded(folder):
    return list(read_messages(folder.recording))


def payloads(recorded, topic):
    return [message.payload for message in recorded if message.topic == topic]


def chip_lines(page):
    return group(page, "plots.spec.plots[1].series.map((series) => series.field)")


def test_chip_size_is_the_main_plot_with_what_the_camera_measured(show, recorded):
    page = show(recorded)
    assert chip_lines(page)[:3] == ["true_chip_size_mm2", "frame_mean_mm2", "average_mm2"]
    table = group(page, "plots.spec.tables.controller")
    reading = payloads(recorded, messages.CONTROLLER)[300]["reading"]
    assert table["frame_mean_mm2"][300] == pytest.approx(reading["signal"], rel=1e-4)
    assert table["average_mm2"][300] == pytest.approx(reading["chips"]["average_mm2"], rel=1e-4)


def test_frames_span_the_run_and_say_what_was_found(show, recorded):
    for picture in payloads(recorded, messages.CONTROLLER_PICTURE):
        picture |= {"found": 2, "areas_mm2": [4.0, 3.0], "not_measurable": None}
    page = show(recorded)
    captions = page.locator(".frames figcaption").all_inner_texts()
    assert 5 <= len(captions) <= MAX_FRAMES
    assert "depth 4.5" in captions[0] and "depth 9" in captions[-1]
    assert all("2 chips found, mean 3.5" in caption for caption in captions)
    assert page.locator("img").evaluate_all("all => all.every((img) => img.naturalWidth > 0)")


def test_an_external_controller_gets_the_plants_frames(show, recorded):
    recorded[0].payload["law"] = None
    page = show([m for m in recorded if not m.topic.startswith(messages.CONTROLLER)])
    assert page.locator(".frames img").count() >= 5
    assert "as the plant served them" in page.inner_text("#frames")
    assert "chips found" not in page.inner_text("#frames")
    assert set(chip_lines(page)) == {"true_chip_size_mm2"}


@pytest.mark.parametrize(
    "damage",
    [
        {"data": HOSTILE},
        {"data": None},
        {"data": base64.b64encode(b"<svg onload='window.hit=1'/>").decode()},
        {"data": base64.b64encode(b"\xff\xd8\xff" + bytes(MAX_PICTURE_BYTES)).decode()},
        {"areas_mm2": [HOSTILE]},
    ],
)
def test_a_damaged_picture_is_left_out(show, recorded, damage):
    for picture in payloads(recorded, messages.CONTROLLER_PICTURE):
        picture |= damage
    page = show([m for m in recorded if m.topic != messages.PLANT_PICTURE])
    assert page.locator("#frames, img").count() == 0


def test_a_pictures_text_stays_text(show, recorded):
    for picture in payloads(recorded, messages.CONTROLLER_PICTURE):
        picture |= {"format": HOSTILE, "not_measurable": HOSTILE}
    page = show(recorded)
    assert page.locator(".refused").first.text_content() == f"Not measurable: {HOSTILE}"
    assert page.locator("img").count() == page.locator(".frames figure").count()
    assert page.evaluate("window.hit") is None


def test_only_the_built_in_chip_model_is_called_synthetic(show, recorded):
    assert "trained on synthetic data" in show(recorded).inner_text("#basis")
    recorded[0].payload["config"]["scenario"]["machine"]["process"]["chip_model"] = "mine.json"
    assert "trained on" not in show(recorded).inner_text("#basis")


def test_the_start_with_the_control_off_is_shaded(show, folder):
    page = show(folder)
    (span,) = group(page, "plots.spec.shaded.spans")
    assert span["time_s"] == pytest.approx([0, 2.5], abs=0.02)
    assert "has taken over" in page.inner_text(".plot-group")


@pytest.mark.parametrize("change", [{"feed_hold": True}, {"operator_override_pct": 50}])
def test_take_overs_are_kept_up_to_a_limit(recorded, change):
    collector, sample = TraceCollector([]), payloads(recorded, messages.PLANT)[400]
    for i in range(2 * MAX_MARKS + 20):
        fields = sample | {"time_s": i} | ({} if i % 2 else change)
        collector.take(messages.PLANT, i, Sample.from_stored(fields))
    traces = collector.traces()
    assert [span["time_s"] for span in traces.takeovers] == [
        [2 * i, 2 * i + 1] for i in range(MAX_MARKS)
    ]
    assert traces.takeovers_left_out == 10


def test_moments_follow_the_disturbances_and_stay_few():
    assert {0, 3, 4} < set(choose_moments_s([0, 3, 4], 100))
    moments_s = choose_moments_s(list(range(500)), 500)
    assert len(moments_s) == MAX_FRAMES and moments_s[-1] > 498
