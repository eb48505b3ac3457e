"""The loop through pictures: quality in lockstep, behaviour in real time."""

import asyncio
import itertools
import statistics

import cv2
import numpy as np
import pytest

from controller.machine_profile.profile import BUILT_IN_PROFILES
from hil.stand.setup import load_setup
from plant_server.camera.drawing import ChipCamera
from plant_server.camera.feed import CameraFeed
from plant_server.camera.spec import CameraSpec
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.support import Panel, read_result, run_in_real_time, serving, simulate, started

SEGMENTS = load_setup("ball-end-step").scenario.workpiece.segments
# The paper's step alone, with the control on throughout.
STEP_ONLY = {
    "scenario.events": [],
    "scenario.workpiece.segments": [
        SEGMENTS[0].model_copy(update={"length_mm": 18.0}),
        SEGMENTS[1].model_copy(update={"length_mm": 10.0}),
    ],
}


def settling_s(result):
    return next(each.settling_time_s for each in result.disturbances if each.name == "step-up")


def test_chip_size_recovers_from_a_doubled_depth_through_the_images():
    times_s = [settling_s(simulate("ball-end-step", STEP_ONLY, seed=n)[0]) for n in range(1, 21)]
    assert statistics.median(times_s) <= 0.25
    assert max(times_s) <= 0.4


@pytest.mark.realtime
def test_the_showcase_passes_in_real_time(tmp_path):
    done = run_in_real_time(tmp_path, "ball-end-step")
    assert done.returncode == 0, done.stdout
    assert read_result(tmp_path)["duration_s"] <= 25
    assert "data:image/jpeg" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "changes",
    [
        {"scenario.machine.camera.encoding": "jpeg"},
        {"job.control.signal": "chip_size", "job.adaptive.signal_delay_ms": 15},
    ],
)
def test_other_sources_of_the_chip_size(changes):
    result, samples = simulate("ball-end-step", STEP_ONLY | changes)
    assert settling_s(result) <= 0.4
    assert 320 <= samples[-2]["feed_mm_min"] <= 540


def test_the_four_largest_chips_read_high():
    result, _ = simulate("ball-end-step", STEP_ONLY | {"job.camera.chips": "largest_four"})
    assert 1.68 < result.metrics["ra_mean_um"] < 1.77


@pytest.mark.parametrize("spoil", ["truncated", "black", "empty"])
def test_spoilt_frames_neither_stop_the_controller_nor_raise_the_feed(monkeypatch, spoil):
    whole, camera = CameraFeed.data, ChipCamera(CameraSpec(), 1)
    spoilt = {
        "truncated": lambda feed: whole(feed)[:1000],
        "black": lambda feed: bytes(640 * 480),
        "empty": lambda feed: camera.draw(0.0, feed.number).pixels.tobytes(),
    }[spoil]
    # From just before the drop in depth, which would otherwise double the feed.
    monkeypatch.setattr(
        CameraFeed, "data", lambda f: (spoilt if 125 < f.number < 165 else whole)(f)
    )
    segments = [
        *STEP_ONLY["scenario.workpiece.segments"],
        SEGMENTS[2].model_copy(update={"length_mm": 15.0}),
    ]
    result, samples = simulate(
        "ball-end-step", STEP_ONLY | {"scenario.workpiece.segments": segments}
    )
    blind = [sample for sample in samples if 128 < sample["frame_number"] < 165]
    assert blind[-1]["depth_mm"] == 4.5
    assert all(b["override_pct"] <= a["override_pct"] for a, b in itertools.pairwise(blind))
    assert samples[-2]["override_pct"] > 85 and result.metrics["watchdog_trips"] == 0


@pytest.mark.realtime
async def test_frames_from_a_video_file(tmp_path):
    camera = ChipCamera(CameraSpec(), 1)
    video = cv2.VideoWriter(
        str(tmp_path / "chips.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 25, (640, 480)
    )
    for number in range(100):
        video.write(np.dstack([camera.draw(6.0, number).pixels] * 3))
    video.release()
    profile = (BUILT_IN_PROFILES / "bench.toml").read_text()
    (tmp_path / "machine.toml").write_text(
        f'{profile}\n[camera]\nvideo = "chips.avi"\nmm_per_px = 0.025'
    )
    job = BUILT_IN_SCENARIOS / "jobs" / "ball-end.toml"
    with serving("turning-constant") as url:
        arguments = ["run", job, "--machine", tmp_path / "machine.toml", "--url", url]
        with started("feedbench-controller", *arguments) as controller:
            async with Panel(url) as panel:
                await panel.wait_for("Channel.ActOverride", lambda pct: pct < 40)
            await asyncio.sleep(0.2)
            assert controller.poll() is None
