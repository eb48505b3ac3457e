"""The file that keeps load maps."""

import asyncio
import json
import math
import random
import struct
import zipfile

import pytest

from controller import Controller
from controller.runtime.map_file import MapKeeper, load_maps, open_maps, save_maps
from feedcore.errors import InputError
from tests.controller.core.jobs import job
from tests.controller.core.learning.shop import MapAlone, Shop, peak

JOB = job(learn={})


@pytest.fixture
def file(tmp_path):
    shop = Shop(MapAlone(), name="Welle Ø40.nc")
    shop.cut()
    save_maps(tmp_path / "part.map", JOB, shop.controller.learner.maps)
    return tmp_path / "part.map"


def rewrite(file, name, change):
    with zipfile.ZipFile(file) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(file, "w") as archive:
        for each, data in members.items():
            archive.writestr(each, data)


def test_the_first_part_after_a_new_start_has_the_map(file, tmp_path):
    maps = load_maps(file, JOB)
    assert peak(Shop(MapAlone(maps), name="Welle Ø40.nc").cut()) < 1.1
    save_maps(tmp_path / "again.map", JOB, maps)
    assert (tmp_path / "again.map").read_bytes() == file.read_bytes()


def test_a_missing_or_empty_file_has_no_maps(tmp_path):
    (tmp_path / "empty.map").touch()
    assert load_maps(tmp_path / "new.map", JOB) == load_maps(tmp_path / "empty.map", JOB) == ()


def test_a_file_that_cannot_be_written_is_refused_at_the_start(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        open_maps(tmp_path / "gone" / "part.map", JOB)


@pytest.mark.parametrize("folder", [".", "gone"])
def test_the_last_part_is_saved_when_the_controller_ends(tmp_path, folder):
    shop, path = Shop(Controller(JOB), stops=False), tmp_path / folder / "part.map"
    keeper = MapKeeper(path, shop.controller)
    shop.cut()

    async def run():
        await keeper.keep_until(asyncio.create_task(asyncio.sleep(0)))

    asyncio.run(run())
    assert len(load_maps(path, JOB)) == (folder == ".") == (keeper.problem is None)


def test_it_is_for_a_job_that_learns_the_same_signal(file):
    with pytest.raises(InputError, match=r"expected a job with a \[learn\] table"):
        load_maps(file, job())
    with pytest.raises(InputError, match="is a map of force, but the job controls spindle_load"):
        load_maps(file, job(learn={}, control={"signal": "spindle_load"}))


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        (
            "maps.json",
            lambda text: json.dumps(json.loads(text) | {"format": 2}),
            "a newer Feedbench",
        ),
        ("maps.json", lambda _: "[", "damaged"),
        ("0/load", lambda data: data[:-4], "0/load has wrong values"),
        ("0/load", lambda data: data * 2, "0/load is too long"),
        ("0/load", lambda data: struct.pack("<f", -1) + data[4:], "wrong values"),
        ("0/x_mm", lambda data: struct.pack("<f", math.nan) + data[4:], "wrong values"),
        ("0/at_s", lambda data: struct.pack("<d", 99) + data[8:], "out of order"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(file, name, change, words):
    rewrite(file, name, change)
    with pytest.raises(InputError, match=words):
        load_maps(file, JOB)


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_damage_that_names_another_packing_method_is_refused(file, method):
    content = bytearray(file.read_bytes())
    content[content.index(b"PK\x01\x02") + 10] = method
    file.write_bytes(content)
    with pytest.raises(InputError, match="packed by another method"):
        load_maps(file, JOB)


def test_a_damaged_file_is_refused_or_gives_the_same_map(file):
    whole, [original], draw = file.read_bytes(), load_maps(file, JOB), random.Random(1)
    for _ in range(300):
        at = draw.randrange(1, len(whole))
        rest = draw.choice([b"", bytes([whole[at] ^ draw.randrange(1, 256)]) + whole[at + 1 :]])
        file.write_bytes(whole[:at] + rest)
        try:
            [read] = load_maps(file, JOB)
        except InputError:
            continue
        assert (read.x_mm, read.load.tobytes()) == (original.x_mm, original.load.tobytes())
