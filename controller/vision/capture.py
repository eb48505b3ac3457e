"""Frames from a local camera or a video file. Every call blocks: use a thread."""

import os
import time
from pathlib import Path

import cv2

from feedcore.errors import InputError
from feedcore.files.images import ImageError, Pixels, check_size, silence_opencv, to_grey

FALLBACK_RATE_HZ = 25.0
RETRY_S = 0.05

# Quiet. OpenCV reads this once, when anything first uses FFmpeg.
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")


class Capture:
    """`source` is a camera's index or a video file. Read and close it on the same thread."""

    def __init__(self, source: int | Path) -> None:
        silence_opencv()
        self._is_file = not isinstance(source, int)
        self._name = str(source) if self._is_file else f"camera {source}"
        self._video = _open_camera(source) if isinstance(source, int) else _open_file(source)
        self.ended = False
        """The file has no more frames, or this was closed."""
        rate_hz = self._video.get(cv2.CAP_PROP_FPS)
        self.rate_hz = rate_hz if 0.1 <= rate_hz <= 10_000 else FALLBACK_RATE_HZ
        self._due_s = 0.0
        try:
            self._first = self._first_frame()
        except ImageError as error:
            self.close()
            raise ImageError(f"{self._name}: {error}") from None

    def read(self) -> Pixels | None:
        """The next frame, grey. None if the file has `ended`, or the camera gave none this time."""
        if self.ended:
            return None
        frame, self._first = self._grab() if self._first is None else self._first, None
        if not self._is_file:
            if frame is None:
                time.sleep(RETRY_S)  # an unplugged camera fails at once, and must not spin a core
        elif frame is None:
            self.ended = True
        else:
            self._wait_until_due()
        return frame

    def close(self) -> None:
        self.ended = True
        self._video.release()

    def _first_frame(self) -> Pixels | None:
        if not self._is_file:
            return None
        width_px = self._video.get(cv2.CAP_PROP_FRAME_WIDTH)
        check_size(int(width_px), int(self._video.get(cv2.CAP_PROP_FRAME_HEIGHT)))
        if (frame := self._grab()) is None:
            raise ImageError("holds no frame that can be decoded")
        return frame

    def _grab(self) -> Pixels | None:
        try:
            success, frame = self._video.read()
        except cv2.error:
            return None
        return to_grey(frame) if success else None

    def _wait_until_due(self) -> None:
        now_s, period_s = time.monotonic(), 1 / self.rate_hz
        if now_s - self._due_s > period_s:  # a late reader gets no burst
            self._due_s = now_s
        time.sleep(max(0.0, self._due_s - now_s))
        self._due_s += period_s


def _open_camera(index: int) -> cv2.VideoCapture:
    if not 0 <= index < 100:  # OpenCV reads the hundreds as a choice of driver
        raise InputError(f"camera {index}: expected an index from 0 to 99")
    video = cv2.VideoCapture(index)
    if not video.isOpened():
        raise InputError(
            f"camera {index}: cannot be opened; check that it is connected, "
            "that no other program uses it, and that this user may"
        )
    video.set(cv2.CAP_PROP_BUFFERSIZE, 1)  # a queue of old frames is dead time
    return video


def _open_file(path: Path) -> cv2.VideoCapture:
    # OpenCV would also take a URL or a pipeline; an existing file's absolute path is neither.
    try:
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "no such file"
            raise InputError(f"{path}: {problem}; expected a video file")
        path.open("rb").close()
        name = str(path.absolute()).encode().decode()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{str(path)!r}: OpenCV needs a name in UTF-8; rename it") from None
    video = cv2.VideoCapture(name, cv2.CAP_FFMPEG)
    if not video.isOpened():
        raise ImageError(f"{path}: is not a video that OpenCV can read, or it is damaged")
    return video
