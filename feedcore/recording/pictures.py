"""Small sample pictures for a recording; whole frames would take 15 MB a second."""

import base64

import cv2

from feedcore.files.images import Pixels

PICTURE_EVERY_S = 1.0
PICTURE_WIDTH_PX = 400
JPEG_QUALITY = 70


def picture_fields(image: Pixels) -> dict[str, str]:
    scale = min(1.0, PICTURE_WIDTH_PX / max(image.shape[:2]))
    size_px = (max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale)))
    small = cv2.resize(image, size_px, interpolation=cv2.INTER_LINEAR)
    data = cv2.imencode(".jpeg", small, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
    return {"format": "jpeg", "data": base64.b64encode(data.tobytes()).decode()}
