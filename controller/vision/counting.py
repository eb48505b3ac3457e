"""From frames to the controller's signal: each frame's chips and their running average."""

import statistics
from collections import deque
from typing import Any, NamedTuple

from controller.core.exchange.reading import Chips, Frame
from controller.core.exchange.states import Reason
from controller.core.job import Job
from controller.machine_profile.profile import MachineProfile
from controller.vision.annotate import annotate
from controller.vision.measurement import Measurement
from controller.vision.stream import FrameAnalyser
from feedcore.files.images import Pixels
from feedcore.recording.pictures import PICTURE_EVERY_S, PICTURE_WIDTH_PX, picture_fields

SPECK_SHARE = 0.06


class Analysis(NamedTuple):
    chips: Chips
    picture: dict[str, Any] | None
    """Now and then, the annotated frame."""


class ChipCounter:
    """Blocks for a millisecond or two a frame, so real time runs it on a thread."""

    def __init__(self, job: Job, profile: MachineProfile) -> None:
        # A speck taken for a tiny chip would call for a huge feed.
        least_mm2 = job.vision.min_area_mm2 or SPECK_SHARE * job.reference
        self._analyser = FrameAnalyser(job.vision.model_copy(update={"min_area_mm2": least_mm2}))
        self._mm_per_px = job.vision.scale_mm_per_px or profile.camera.mm_per_px
        self._most_chips = 4 if job.camera.chips == "largest_four" else None
        self._recent_mm2: deque[float] = deque(maxlen=job.camera.average_chips)
        self._lone_above = job.camera.lone_chip_above
        self._count = 0
        self._picture_due_s = 0.0

    def set_average(self, chips: int) -> None:
        if chips != self._recent_mm2.maxlen:
            self._recent_mm2 = deque(self._recent_mm2, maxlen=chips)

    def analyse(
        self, frame: Frame | Pixels, now_s: float, picture_every_s: float = PICTURE_EVERY_S
    ) -> Analysis:
        measurement = self._measure(frame)
        areas_mm2 = measurement.areas_mm2[: self._most_chips]
        # Two chips that overlap look like one of twice the size, and so like a deeper cut.
        if len(areas_mm2) > 1 and areas_mm2[0] > self._lone_above * areas_mm2[1]:
            areas_mm2[0] = areas_mm2[1]
        # The chips come largest first; a window that cuts a frame must not favour either end.
        self._recent_mm2.extend([statistics.fmean(areas_mm2)] * len(areas_mm2) if areas_mm2 else [])
        self._count += 1
        chips = Chips(
            frame=self._count,
            found=len(measurement.chips),
            areas_mm2=tuple(areas_mm2),
            average_mm2=statistics.fmean(self._recent_mm2) if self._recent_mm2 else None,
            not_measurable=measurement.reason,
        )
        image, picture = self._analyser.image, None
        if now_s >= self._picture_due_s and image is not None:
            self._picture_due_s = now_s + picture_every_s
            picture = (
                picture_fields(annotate(image, measurement, PICTURE_WIDTH_PX)) | chips._asdict()
            )
        return Analysis(chips, picture)

    def _measure(self, frame: Frame | Pixels) -> Measurement:
        if not isinstance(frame, Frame):
            return self._analyser.analyse(frame, self._mm_per_px)
        match frame._replace(mm_per_px=self._mm_per_px or frame.mm_per_px):
            case (bytes(data), str(encoding), int(width_px), int(height_px), float(mm_per_px)):
                return self._analyser.analyse_encoded(
                    data, encoding, width_px, height_px, mm_per_px
                )
        return Measurement.refused(Reason.BAD_IMAGE, "the frame or its description is unreadable")
