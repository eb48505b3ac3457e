"""A picture of a measurement, for people."""

import cv2

from controller.vision.measurement import Chip, Exclusion, Measurement
from feedcore.files.images import Pixels, to_grey

_COUNTED_BGR = (80, 220, 60)
_LEFT_OUT_BGR = (0, 150, 255)
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def annotate(image: Pixels, measurement: Measurement, shown_px: int = 800) -> Pixels:
    """A BGR copy: chips green and numbered from the largest, the rest orange with the cause.

    The labels are sized for a picture whose longer side is shown at `shown_px`.
    """
    picture = cv2.cvtColor(to_grey(image), cv2.COLOR_GRAY2BGR)
    zoom = max(1.0, max(picture.shape) / shown_px)
    for chip in measurement.left_out:
        # Specks can be many, and their labels would bury the chips.
        cause = "" if chip.excluded == Exclusion.TOO_SMALL else str(chip.excluded)
        _mark(picture, chip, cause.replace("_", " "), _LEFT_OUT_BGR, zoom)
    for number, chip in enumerate(measurement.chips, start=1):
        _mark(picture, chip, str(number), _COUNTED_BGR, zoom)
    if measurement.reason:
        text = f"not measurable: {measurement.reason.replace('_', ' ')}"
        _label(picture, text, (0, 0), _LEFT_OUT_BGR, 1.4 * zoom)
    return picture


def _mark(picture: Pixels, chip: Chip, text: str, colour: tuple[int, ...], zoom: float) -> None:
    cv2.polylines(picture, [chip.outline_px], True, colour, round(zoom))
    # Above the chip, so that the label hides none of a small one.
    x, y = chip.outline_px[chip.outline_px[:, 1].argmin()].tolist()
    if text:
        _label(picture, text, (x, y - 4), colour, zoom)


def _label(
    picture: Pixels, text: str, foot: tuple[int, int], colour: tuple[int, ...], zoom: float
) -> None:
    size, weight = 0.45 * zoom, round(zoom)
    (width, height), _ = cv2.getTextSize(text, _FONT, size, weight)
    x = max(2, min(foot[0] - width // 2, picture.shape[1] - width - 2))
    y = max(height + 2, foot[1])
    cv2.rectangle(picture, (x - 2, y - height - 2), (x + width + 1, y + 2), (0, 0, 0), cv2.FILLED)
    cv2.putText(picture, text, (x, y), _FONT, size, colour, weight, cv2.LINE_AA)
