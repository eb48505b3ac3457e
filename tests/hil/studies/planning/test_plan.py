import json

import numpy as np
import pytest
from click.testing import CliRunner

from feedcore.models.model_file import load_model
from hil.cli import main
from tests.cut_models import SHIPPED, write_power_model
from tests.support import simulate

LU = ("--ra-model", SHIPPED / "turning-ra.json", "--diameter-mm", 95.5)
BAJIC = (
    *("--ra-model", SHIPPED / "face-milling-ra.json", "--diameter-mm", 25, "--teeth", 3),
    *(part for a in "xyz" for part in ("--force-model", SHIPPED / f"face-milling-f{a}.json")),
    *("--wear-model", SHIPPED / "face-milling-wear.json", "--wear-after-s", 60),
)


def plan(*arguments):
    return CliRunner().invoke(main, ["plan", *map(str, arguments)])


def limits(ra_um, force_n, wear_um):
    return ("--max-ra-um", ra_um, "--max-force-n", force_n, "--max-wear-um", wear_um)


def test_it_finds_the_known_optimum_of_models_in_different_units(tmp_path):
    ra = write_power_model(tmp_path / "a.json", "ra_um", 50, {"feed_mm_rev": (0.05, 0.4, 2)})
    inputs = {"speed_rpm": (500, 2000, 0), "feed_mm_min": (20, 300, 0.5), "depth_mm": (1, 5, 1)}
    force = write_power_model(tmp_path / "f.json", "force_kn", 0.01, inputs)
    options = ("--ra-model", ra, "--force-model", force, "--diameter-mm", 50, "--margin-pct", 0)
    done = plan(*options, "--max-ra-um", 2, "--max-force-n", 400, "--json")
    found = json.loads(done.stdout)
    assert found["feed_mm_min"] <= 300
    assert found["feed_mm_rev"] <= 0.2
    assert found["section_rate_mm2_min"] == pytest.approx(40 * 300**0.5, rel=0.005)


def test_it_beats_a_fine_grid_within_the_limits_and_repeats(tmp_path):
    done = plan(*BAJIC, *limits(1.0, 280, 60), "--json", "--out", tmp_path)
    assert done.stdout == plan(*BAJIC, *limits(1.0, 280, 60), "--json").stdout
    found = json.loads(done.stdout)
    models = [
        load_model(SHIPPED / f"face-milling-{n}.json") for n in ["ra", "wear", "fx", "fy", "fz"]
    ]
    axes = [np.linspace(entry.low, entry.high, 60) for entry in models[0].inputs]
    ours = [found["speed_m_min"], found["feed_mm_tooth"], found["depth_mm"]]
    rows = np.vstack([ours, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)])
    ra_um, wear_um, *forces_n = (model.predict(rows) for model in models)
    is_kept = (ra_um <= 0.95) & (wear_um <= 57) & (np.linalg.norm(forces_n, axis=0) <= 266)
    assert is_kept[0]
    assert not models[0].outside(ours)
    assert np.prod(ours) >= 0.998 * rows[is_kept].prod(axis=1).max()
    assert simulate(tmp_path)[0].verdict == "pass"


def test_an_ra_model_alone_gives_a_job_that_owns_up_to_its_assumed_force(tmp_path):
    options = (*LU, "--max-ra-um", 1.2, "--depth-mm", 0.8, "--out", tmp_path)
    assert "Depth  0.8 mm" in plan(*options).stdout
    assert "assumed: Kienzle" in (tmp_path / "job.toml").read_text()
    assert simulate(tmp_path)[0].verdict == "pass"
    again = plan(*options)
    assert (again.exit_code, "add --force" in again.stderr) == (2, True)
    own_copy = plan(*options, "--force", "--ra-model", tmp_path / "ra-model.json")
    assert (own_copy.exit_code, "is an input" in own_copy.stderr) == (2, True)


@pytest.mark.parametrize(
    ("given", "in_the_way"), [((1.2, 100, 70), ["force"]), ((2, 215, 20), ["force", "wear"])]
)
def test_without_a_solution_it_names_the_limits_in_the_way(given, in_the_way, tmp_path):
    done = plan(*BAJIC, *limits(*given), "--json", "--out", tmp_path / "none")
    assert done.exit_code == 1
    sentences = json.loads(done.stdout)["in_the_way"]
    assert list(sentences) == in_the_way
    assert not (tmp_path / "none").exists()
    needed_n = sentences["force"].split()[-2]
    assert plan(*BAJIC, *limits(given[0], needed_n, given[2])).exit_code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--depth-mm", 5), "the ranges are 0.3 to 1.3; 5 to 5 mm"),
        (("--depth-mm", "2:1"), "expected a number or LOW:HIGH"),
        (("--max-feed-mm-min", 5), "no feed suits"),
        (("--max-force-n", 300), "needs --force-model"),
        (("--max-wear-um", 300), "go together"),
        (("--wear-model", SHIPPED / "face-milling-wear.json"), "--wear-after-s"),
        (("--margin-pct", "nan"), "expected 0 to 50"),
        (("--ra-model", SHIPPED / "face-milling-ra.json"), "needs --teeth"),
        (("--ra-model", SHIPPED / "face-milling-wear.json"), "expected a model of Ra"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    done = plan(*LU, "--max-ra-um", 1.2, *options)
    assert done.exit_code == 2
    assert message in done.stderr
