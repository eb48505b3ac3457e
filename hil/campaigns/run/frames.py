"""A few of a recording's pictures, chosen to span the run and its disturbances."""

import base64
import statistics
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Base64Bytes, BaseModel, Field, FiniteFloat, ValidationError

from feedcore.recording.messages import CONTROLLER_PICTURE, PLANT, PLANT_PICTURE, Payload
from hil.judging.recording import read_typed
from hil.reporting.traces import Traces
from plant_server.rig.sample import Sample

MAX_FRAMES = 8
MAX_PICTURE_BYTES = 300_000
# A recording has about one picture a second.
_SPACING_S = 1.1
_MAX_MARKED_FRAMES = 5
_JPEG_START = b"\xff\xd8\xff"


class Picture(BaseModel):
    """A recorded picture. Only the controller's say what was found."""

    data: Annotated[Base64Bytes, Field(max_length=MAX_PICTURE_BYTES)]
    found: int | None = None
    areas_mm2: list[FiniteFloat] = []
    not_measurable: Annotated[str, Field(max_length=200)] | None = None

    @property
    def url(self) -> str:
        # Encoded anew, so that none of the recording's text reaches the page.
        return f"data:image/jpeg;base64,{base64.b64encode(self.data).decode()}"

    @property
    def mean_mm2(self) -> float | None:
        return statistics.mean(self.areas_mm2) if self.areas_mm2 else None


class SampleFrame(NamedTuple):
    time_s: float
    depth_mm: float
    true_chip_size_mm2: float
    picture: Picture


def sample_frames(recording: Path, traces: Traces) -> list[SampleFrame]:
    """The first picture after each chosen moment: the controller's, or else the plant's."""
    end_s = max(filter(None, traces.run["time_s"]), default=0.0)
    start_s = next(iter(traces.run["time_s"]), None) or 0.0
    marks_s = [mark["time_s"] - start_s for mark in traces.marks]
    moments_s = [start_s + moment_s for moment_s in choose_moments_s(marks_s, end_s - start_s)]
    chosen: dict[str, list[SampleFrame]] = {CONTROLLER_PICTURE: [], PLANT_PICTURE: []}
    sample: Sample | None = None
    for topic, time_s, payload in read_typed(recording, (PLANT, *chosen)):
        if topic == PLANT:
            sample = payload
            continue
        frames = chosen[topic]
        last_s = frames[-1].time_s if frames else 0.0
        is_due = any(last_s <= moment_s < time_s for moment_s in moments_s)
        if sample and is_due and (picture := _read_picture(payload)):
            truth = sample.depth_mm, sample.true_chip_size_mm2
            frames.append(SampleFrame(time_s, *truth, picture))
    return chosen[CONTROLLER_PICTURE] or chosen[PLANT_PICTURE]


def choose_moments_s(marks_s: list[float], end_s: float) -> list[float]:
    """The start, the end and some disturbances; then the middles of the longest gaps."""
    last_s = max(0.0, end_s - _SPACING_S)
    inner_s = sorted({mark_s for mark_s in marks_s if 0 < mark_s < last_s})
    count = min(len(inner_s), _MAX_MARKED_FRAMES)
    spread_s = (inner_s[(2 * i + 1) * len(inner_s) // (2 * count)] for i in range(count))
    moments_s = [0.0, *spread_s, last_s]
    while len(moments_s) < MAX_FRAMES:
        from_s, to_s = max(pairwise(moments_s), key=lambda gap: gap[1] - gap[0])
        moments_s = sorted([*moments_s, (from_s + to_s) / 2])
    return moments_s


def _read_picture(payload: Payload) -> Picture | None:
    """None if it is damaged: the next one serves as well, and the verdict rests on neither."""
    try:
        picture = Picture.model_validate(payload)
    except ValidationError:
        return None
    return picture if picture.data.startswith(_JPEG_START) else None
