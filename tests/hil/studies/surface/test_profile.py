import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner

from feedcore.files.table import read_table
from hil.cli import main
from hil.studies.surface.cuts import read_cuts
from hil.studies.surface.profile_model import load_profile_model
from hil.studies.surface.spectrum_network import SpectrumNetwork
from tests.browser import chromium, open_page  # noqa: F401
from tests.support import bench

CUT = ("--speed-m-min", 250, "--depth-mm", 0.6, "--feed-mm-rev", 0.17)


def run(*arguments):
    return CliRunner().invoke(main, ["profile", *map(str, arguments)])


def result(*arguments):
    done = bench("profile", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    assert run("example", folder).exit_code == 0
    return folder


@pytest.fixture(scope="module")
def trained(example):
    path = example / "model.json"
    return path, result(
        "train", example / "train.csv", "--test", example / "test.csv", "--save", path
    )


@pytest.fixture(scope="module")
def saw_teeth(tmp_path_factory):
    """A model of marks unlike the example's, whose height follows feed, radius and material."""
    folder, generator = tmp_path_factory.mktemp("teeth"), np.random.default_rng(0)
    x_mm, rows = np.arange(2400) * 0.002, ["Vc (m/min);ap;f;Nose radius;Tool material;File"]
    tools = itertools.product((0.1, 0.2, 0.2), (0.4, 0.8), ("Carbide", "Cermet"))
    for number, (feed, radius, material) in enumerate(tools):
        height = 10 * feed / radius * (0.5 if material == "Cermet" else 1)
        teeth = height * ((x_mm / (1.01 * feed) + generator.random()) % 1)
        np.savetxt(folder / f"{number}.txt", np.c_[x_mm, teeth], "%.5f")
        rows.append(f"250;0.6;{feed};{radius};{material};{number}.txt")
    (folder / "cuts.csv").write_text("\n".join(rows))
    result("train", folder / "cuts.csv", "--save", folder / "model.json")
    return folder / "model.json"


@pytest.mark.parametrize("part", ["train", "test"])
def test_the_example_has_the_published_settings_and_ra(example, shared_data, part):
    table = read_table(shared_data / "tables" / f"lu-2009-{part}.csv")
    published = np.column_stack([table.numbers(name) for name in ("vc", "ap", "f", "ra")])
    cuts = read_cuts(example / f"{part}.csv", 0.8).cuts
    made = np.array([[*cut.setting.numbers().values(), cut.ra_um] for cut in cuts])
    assert made == pytest.approx(published, rel=1e-3)


def test_our_ra_error_is_at_most_half_the_papers_on_held_back_profiles(trained):
    errors = trained[1]["test_errors"]
    assert errors["aligned"]["ra_pct"] <= errors["paper"]["ra_pct"] / 2
    assert errors["aligned"]["ra_pct"] < errors["paper-ra"]["ra_pct"]
    assert errors["aligned"]["rsm_pct"] < 2
    assert trained[1]["extrapolated_test_lines"] == [3]
    assert trained[1]["synthetic"]


def test_the_papers_method_works_where_phases_agree(tmp_path):
    run("example", tmp_path, "--same-phase")
    errors = result("train", tmp_path / "train.csv", "--test", tmp_path / "test.csv")
    assert errors["test_errors"]["paper"]["ra_pct"] < 20


def test_the_test_cuts_change_nothing(example, trained, tmp_path):
    result("train", example / "train.csv", "--save", tmp_path / "model.json")
    assert (tmp_path / "model.json").read_text() == trained[0].read_text()


def test_the_network_is_exact_and_its_spread_follows_depth(trained):
    model = load_profile_model(trained[0])
    network = SpectrumNetwork(model.cuts)
    assert [entry.depth_mm for entry in model.spreads["paper"]] == [0.3, 0.8, 1.3]
    cut = model.cuts[4]
    assert network.predict([cut.setting], 0.6)[0] == pytest.approx(cut.heights_um, abs=1e-6)
    between = cut.setting.model_copy(update={"depth_mm": 0.55})
    spread = np.mean([entry.spread for entry in model.spreads["paper"][:2]])
    assert model.predict(between, "paper") == pytest.approx(network.predict([between], spread)[0])


def test_shape_pitch_and_tool_carry_over_to_a_new_feed(saw_teeth, tmp_path):
    tool = ("--nose-radius-mm", 0.5, "--material", "CERMET")
    predicted = result("predict", saw_teeth, *CUT, *tool, "--csv", tmp_path / "out.csv")
    assert predicted["ra_um"] == pytest.approx(10 * 0.17 / 0.5 * 0.5 / 4, rel=0.02)
    assert predicted["rsm_um"] == pytest.approx(170, rel=0.01)
    assert (predicted["synthetic"], predicted["outside"]) == (False, [])
    slopes = np.diff(read_table(tmp_path / "out.csv").numbers("z"))
    assert -slopes.min() > 2 * slopes.max()


def test_extrapolation_is_told_in_text_and_on_the_page(trained, tmp_path, open_page):  # noqa: F811
    assert "Extrapolation" not in run("predict", trained[0], *CUT).stdout
    done = run("predict", trained[0], *CUT, "--depth-mm", 2, "--plot", tmp_path / "out.html")
    page = open_page(tmp_path / "out.html")
    assert page.locator("canvas").count() == 1
    for text in (done.stdout, page.inner_text("main")):
        assert "Extrapolation: depth_mm = 2 is outside 0.3 to 1.3" in text
        assert "27 synthetic profiles" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--material cermet", "needs a nose radius"),
        ("--nose-radius-mm 0.4 --material cbn", "only carbide, cermet"),
        ("--feed-mm-rev 150", "--cutoff-mm"),
        ("--speed-m-min 1e300", "at most"),
    ],
)
def test_a_setting_that_cannot_be_predicted(saw_teeth, options, cause):
    done = run("predict", saw_teeth, *CUT, *options.split())
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "a newer Feedbench"),
        ({"kind": "anfis"}, "profile train --save"),
        ({"spreads": {}}, "spreads: expected the keys"),
        ({"cuts": []}, "cuts: expected a list of at least 6"),
    ],
)
def test_a_wrong_model_file(trained, tmp_path, change, cause):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(trained[0].read_text()) | change))
    done = run("predict", tmp_path / "m.json", *CUT)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("speed,depth,trace\n200,1,train-01.csv", "no column 'feed_mm_rev'"),
        ("speed,depth,feed\n200,1,0.1", "no column 'trace'"),
        ("speed,depth,feed_mm_min,trace\n200,1,90,train-01.csv", "expected mm/rev"),
        ("speed,depth,feed,trace\n200,0,0.1,train-01.csv", "line 2, column 'depth'"),
        ("speed,depth,feed,trace\n200,1,0.1,gone.csv", "line 2, column 'trace'"),
        ("speed,depth,feed,trace\n200,1,0.1,train-01.csv", "at least 6"),
    ],
)
def test_a_wrong_table(example, text, cause):
    (example / "wrong.csv").write_text(text)
    done = run("train", example / "wrong.csv")
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


def test_the_model_never_replaces_a_trace(example):
    done = run("train", example / "train.csv", "--save", example / "train-03.csv", "--force")
    assert "is an input" in done.stderr
