import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from feedcore.files import images
from feedcore.files.images import ImageError, decode_frame, encode_frame, read_image

GREY = cv2.resize(np.random.default_rng(0).integers(0, 256, (12, 16), np.uint8), (160, 120))


def saved(image, file_format, **options):
    buffer = io.BytesIO()
    image.save(buffer, file_format, **options)
    return buffer.getvalue()


def encoded(suffix, pixels):
    return cv2.imencode(suffix, pixels)[1].tobytes()


def deep(bits, channels=1):
    pixels = np.round(GREY * ((2**bits - 1) / 255)).astype(np.uint16)
    return np.dstack([pixels] * channels)


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "späne 切屑.img"
        path.write_bytes(data)
        return read_image(path)

    return read


@pytest.mark.parametrize(("encoding", "tolerance"), [("raw", 0), ("png", 0), ("jpeg", 12)])
def test_frames_come_back(encoding, tolerance):
    back = decode_frame(encode_frame(GREY, encoding), encoding, 160, 120)
    assert cv2.absdiff(back, GREY).max() <= tolerance


@pytest.mark.parametrize("encoding", ["raw", "png", "jpeg"])
def test_truncated_and_wrong_size_frames_are_refused_quietly(encoding, capfd):
    data = encode_frame(GREY, encoding)
    for length in (0, 10, 200, len(data) // 2, len(data) - 20):
        with pytest.raises(ImageError, match=r"^frame "):
            decode_frame(data[:length], encoding, 160, 120)
    with pytest.raises(ImageError, match="160×100"):
        decode_frame(data, encoding, 160, 100)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("encoding", ["png", "jpeg"])
def test_damage_in_the_middle_is_refused_quietly(encoding, capfd):
    data = encode_frame(GREY, encoding)
    middle = len(data) // 2
    with pytest.raises(ImageError, match="damaged"):
        decode_frame(data[:middle] + bytes(400) + data[middle + 400 :], encoding, 160, 120)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("encoding", "size", "message"),
    [("gif", (160, 120), "expected raw"), ("jpeg", (160, 120), "JPEG"), ("png", (-1, -1), "-1×-1")],
)
def test_a_wrong_description_is_refused(encoding, size, message):
    with pytest.raises(ImageError, match=message):
        decode_frame(encode_frame(GREY, "png"), encoding, *size)


FILES = {
    **{m: saved(Image.fromarray(GREY).convert(m), "PNG") for m in ("RGB", "RGBA", "LA", "P")},
    **{f: saved(Image.fromarray(GREY), f, lossless=True) for f in ("BMP", "WEBP", "PPM", "GIF")},
    **{
        f"{bits} bits × {channels}{suffix}": encoded(suffix, deep(bits, channels))
        for bits in (10, 12, 16)
        for channels in (1, 3, 4)
        for suffix in (".png", ".tiff")
    },
    "float": encoded(".tiff", GREY / np.float32(255)),
    "lightness": encoded(
        ".png", np.dstack([GREY - GREY % 2, GREY, GREY + GREY % 2 * (GREY < 255)])
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_file_gives_the_same_pixels(name, read, capfd):
    assert cv2.absdiff(read(FILES[name]), GREY).max() <= 1
    with pytest.raises(ImageError, match="späne"):
        read(FILES[name][: len(FILES[name]) // 2])
    assert capfd.readouterr().err == ""


def test_lightness_is_the_middle_of_the_extremes():
    assert images.to_grey(np.array([[[200, 20, 90]]], np.uint8)).tolist() == [[110]]


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_files_are_turned_upright(file_format, orientation, read):
    image = Image.fromarray(GREY)
    image.getexif()[0x0112] = orientation
    upright = np.asarray(ImageOps.exif_transpose(image))
    data = saved(image, file_format, exif=image.getexif())
    assert cv2.absdiff(read(data), upright).mean() < 3


@pytest.mark.parametrize("side_px", [8000, 60_000])
def test_the_pixel_limit_is_checked_on_the_header(side_px, read):
    data = encode_frame(GREY, "png")
    header = b"IHDR" + struct.pack(">II", side_px, side_px) + data[24:29]
    with pytest.raises(ImageError, match="50,000,000"):
        read(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])


def test_the_byte_limit_holds(tmp_path):
    with (tmp_path / "big.png").open("wb") as file:
        file.truncate(images.MAX_BYTES + 1)
    with pytest.raises(ImageError, match="128"):
        read_image(tmp_path / "big.png")


def test_other_files_are_named(read, tmp_path):
    with pytest.raises(ImageError, match="is not an image"):
        read(b"x,y\n1,2\n")
    with pytest.raises(ImageError, match="no such file"):
        read_image(tmp_path / "absent.png")
