import time

import cv2
import numpy as np
import pytest

from controller.core.job.vision import VisionSpec
from controller.vision.capture import Capture
from controller.vision.stream import FrameAnalyser
from feedcore.errors import InputError
from feedcore.files.images import encode_frame


def test_repeated_pixels_are_frozen_until_they_change(three_discs):
    analyser, buffer = FrameAnalyser(VisionSpec()), three_discs.render(noise=2)
    assert [analyser.analyse(buffer, 1).reason for _ in range(3)] == [None, "frozen", "frozen"]
    buffer[:] = three_discs.render(noise=2)
    assert analyser.analyse(buffer, 1).measurable
    buffer[:] = 0
    assert [analyser.analyse(buffer, 1).reason for _ in range(2)] == ["black", "black"]


def test_a_bad_frame_is_an_answer_and_the_next_is_measured(three_discs):
    analyser, data = FrameAnalyser(VisionSpec()), encode_frame(three_discs.render(), "jpeg")
    bad = analyser.analyse_encoded(data[:-500], "jpeg", 640, 480, 1)
    assert (bad.reason, analyser.image) == ("bad_image", None)
    assert "truncated" in bad.detail
    assert len(analyser.analyse_encoded(data, "jpeg", 640, 480, 1).chips) == 3
    assert "at least 16" in analyser.analyse(np.zeros((4, 4), np.uint8), 1).detail
    for scale in (None, 0, -1, float("nan")):
        assert "scale" in analyser.analyse(three_discs.render(noise=1), scale).detail


def test_a_video_is_paced_measured_and_ends(tmp_path, three_discs):
    path = tmp_path / "späne.avi"
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 20, (640, 480))
    for _ in range(6):
        writer.write(cv2.cvtColor(three_discs.render(noise=3), cv2.COLOR_GRAY2BGR))
    writer.release()
    capture, analyser, start_s = Capture(path), FrameAnalyser(VisionSpec()), time.monotonic()
    for _ in range(6):
        areas = analyser.analyse(capture.read(), 1).areas_mm2
        assert areas == pytest.approx([4000, 2000, 1000], rel=0.02)
    assert time.monotonic() - start_s >= 5 / 20
    assert not capture.ended
    assert capture.read() is None
    assert capture.ended
    capture.close()
    assert capture.read() is None


@pytest.mark.parametrize("content", [None, b"", b"not a video" * 100])
def test_a_bad_video_is_named_quietly(tmp_path, content, capfd):
    path = tmp_path / "cut.mp4"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=r"cut\.mp4: (no such file|is not a video)"):
        Capture(path)
    assert capfd.readouterr().err == ""


def test_a_camera_that_does_not_open_is_named(monkeypatch):
    unopened = cv2.VideoCapture()
    monkeypatch.setattr(cv2, "VideoCapture", lambda index: unopened)
    with pytest.raises(InputError, match="camera 3: cannot be opened"):
        Capture(3)
    with pytest.raises(InputError, match="from 0 to 99"):
        Capture(-1)
