import json
from itertools import pairwise

import pytest

from feedcore.recording import messages
from feedcore.recording.mcap_file import RecordingWriter, read_messages
from hil.campaigns.run.folder import RunFolder
from hil.campaigns.run.run import run_into, write_outputs
from hil.stand.setup import load_setup
from tests.browser import chromium, open_page  # noqa: F401

HOSTILE = "</script><!--<script></title></pre><img src=x onerror=window.hit=1>\"'&amp;{{7*7}}"
TITLES = ["Controller state", "Depth of cut", "Cutting force", "Feed override", "Feed"]


def run(path, law):
    folder = RunFolder(path)
    run_into(folder, load_setup("turning-step", law=law), "lockstep")
    return folder


@pytest.fixture(scope="module")
def passing(tmp_path_factory):
    return run(tmp_path_factory.mktemp("pass"), "adaptive")


@pytest.fixture
def recorded(passing):
    """The messages of the passing run, to edit; the first is the header."""
    return list(read_messages(passing.recording))


@pytest.fixture
def show(open_page, tmp_path):  # noqa: F811
    """Opens the report of a run's folder, or of a list of messages."""

    def show_report(source, **options):
        if isinstance(source, RunFolder):
            return open_page(source.report, **options)
        folder = RunFolder(tmp_path)
        writer = RecordingWriter(folder.recording)
        for message in source:
            writer.write(*message)
        writer.close()
        write_outputs(folder)
        return open_page(folder.report, **options)

    return show_report


def group(page, expression):
    return page.locator(".plot-group").evaluate(f"({{plots}}) => {expression}")


def ranges(page, scale):
    return group(page, f"plots.charts.map(({{u}}) => [u.scales.{scale}.min, u.scales.{scale}.max])")


def pictures(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.locator("canvas").evaluate_all("all => all.map(canvas => canvas.toDataURL())")


def drag(page, plot, from_share, to_share):
    area = page.locator(".u-over").nth(plot)
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + from_share * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + to_share * box["width"], y, steps=4)
    page.mouse.up()


def test_the_verdict_comes_first(show, passing):
    page = show(passing)
    assert page.inner_text("body").split()[:2] == ["PASS", "turning-step"]
    assert set(page.locator(".outcome").all_inner_texts()) == {"pass"}
    assert page.locator(".plot-title b").all_inner_texts() == [*TITLES, "Roughness Ra"]
    assert "all data are synthetic" in page.inner_text("#basis")
    assert "share the Ra law" in page.inner_text("#basis")


def test_a_failed_run_shows_which_checks_failed(show, tmp_path):
    folder = run(tmp_path, "fixed")
    page = show(folder)
    failed = [
        c["name"] for c in json.loads(folder.result.read_bytes())["checks"] if not c["passed"]
    ]
    assert page.inner_text("body").startswith("FAIL")
    assert page.locator("tr.fail th").all_inner_texts() == failed


def test_a_recording_cut_short_is_invalid_and_passes_no_check(show, passing, tmp_path):
    folder, data = RunFolder(tmp_path), passing.recording.read_bytes()
    folder.recording.write_bytes(data[: len(data) // 3])
    write_outputs(folder)
    page = show(folder)
    assert page.inner_text("body").startswith("INVALID")
    assert "stops before the end" in page.inner_text(".verdict")
    assert set(page.locator(".outcome").all_inner_texts()) == {"not judged"}
    assert page.locator("canvas").count() == 6
    assert "Fixed feed" not in page.inner_text("main")


@pytest.mark.parametrize("topics", [(), (messages.CONTROLLER,)])
def test_a_recording_without_samples_says_so(show, recorded, topics):
    page = show([m for m in recorded if m.topic in (messages.RUN, *topics)])
    assert "too few samples" in page.inner_text("#plots")


def test_a_run_that_ends_in_air_has_an_empty_ra_plot(show, recorded):
    page = show(recorded[:60])
    assert group(page, "plots.spec.plots.at(-1).series") == []
    low_um, high_um = ranges(page, "y")[-1]
    assert low_um < 1.6 < high_um


def test_an_external_controller_has_no_account_of_its_own(show, recorded):
    recorded[0].payload["law"] = None
    text = show([m for m in recorded if m.topic != messages.CONTROLLER]).inner_text("main")
    assert "External controller" in text
    assert not any(words in text for words in ("Controller state", "prediction", "share the Ra"))


def test_the_basis_follows_the_configuration(show, recorded):
    config = recorded[0].payload["config"]
    config["job"]["model"]["scale_um"] = 0.3
    config["scenario"]["workpiece"] = {"trace": {"file": "cut.lvm"}}
    basis = show(recorded).inner_text("#basis")
    assert "measured force trace" in basis
    assert "share the Ra law" not in basis


@pytest.mark.parametrize(
    ("signal", "title"), [("chip_size", "Chip size"), ("spindle_load", "Spindle load")]
)
def test_the_band_is_on_the_controlled_signal(show, recorded, signal, title):
    recorded[0].payload["goal"] |= {"signal": signal, "reference": 0.2, "target_ra_um": None}
    plots = group(show(recorded), "plots.spec.plots")
    assert [plot["title"] for plot in plots if "band" in plot] == [title]
    assert "Cutting force" in [plot["title"] for plot in plots]


@pytest.mark.parametrize("reset", ["button", "double-click"])
def test_a_drag_zooms_every_plot_until_reset(show, passing, reset):
    page = show(passing)
    whole, before = ranges(page, "x"), pictures(page)
    drag(page, 2, 0.25, 0.5)
    end_mm = whole[0][1]
    assert ranges(page, "x") == [pytest.approx([end_mm / 4, end_mm / 2], abs=0.1)] * 6
    assert all(a != b for a, b in zip(before, pictures(page), strict=True))
    if reset == "button":
        page.get_by_role("button", name="Reset zoom").click()
    else:
        page.locator(".u-over").nth(4).dblclick()
    assert ranges(page, "x") == whole
    assert pictures(page) == before


def test_the_x_axis_is_position_or_time(show, passing):
    page = show(passing)
    assert ranges(page, "x") == [pytest.approx([0, 21.5], abs=0.1)] * 6
    page.get_by_role("button", name="Time").click()
    duration_s = json.loads(passing.result.read_bytes())["duration_s"]
    assert ranges(page, "x") == [pytest.approx([0, duration_s], abs=0.1)] * 6


def test_the_cursor_reads_values_and_no_ra_in_air(show, passing):
    page = show(passing)
    page.locator(".u-over").nth(1).hover()
    assert "This run: 1 mm" in page.locator(".plot-readout").nth(1).inner_text()
    page.locator(".u-over").last.hover(position={"x": 20, "y": 50})
    assert "True: –" in page.locator(".plot-readout").last.inner_text()


def test_a_huge_ra_is_clipped_and_said_to_be(show, recorded):
    next(m for m in recorded if m.payload.get("in_cut")).payload["true_ra_um"] = 5000.0
    page = show(recorded)
    assert ranges(page, "y")[-1][1] < 5
    assert "True reaches 5000 µm" in page.locator(".plot-clipped").last.inner_text()
    page.get_by_label("Full scale").check()
    assert ranges(page, "y")[-1][1] > 5000
    assert page.locator(".plot-clipped").last.inner_text() == ""


def test_a_long_run_stays_small_and_keeps_its_peak(show, recorded, tmp_path):
    samples = [m.payload for m in recorded if m.topic == messages.PLANT]

    def long_run():
        yield recorded[0]
        for i in range(30_000):
            sample = samples[i % len(samples)] | {"time_s": i / 100, "position_mm": i / 50}
            yield messages.PLANT, i / 100, sample | ({"true_force_n": 4321} if i == 20_001 else {})

    page = show(long_run())
    table = group(page, "plots.spec.tables.run")
    assert max(table["true_force_n"]) == 4321
    assert all(a < b for a, b in pairwise(table["time_s"]))
    assert "lowest and highest" in page.inner_text("#plots")
    assert RunFolder(tmp_path).report.stat().st_size < 500_000


def test_users_text_stays_text(show, recorded):
    header = recorded[0].payload
    header |= {"scenario": HOSTILE, "description": HOSTILE}
    header["config"]["scenario"]["checks"][0]["at"] = HOSTILE
    for topic, _, payload in recorded:
        if topic == messages.MARK:
            payload["name"] = HOSTILE
        elif topic == messages.CONTROLLER:
            payload["command"]["state"] = HOSTILE
    page = show(recorded)
    for selector in ("title", "h1", ".lead", "#checks", "#disturbances", ".plot-key", "footer"):
        assert HOSTILE in page.locator(selector).first.text_content()
    assert "</pre><img" in page.text_content("#config")
    assert group(page, "plots.spec.marks[0].name") == HOSTILE
    assert page.locator("img").count() == 0
    assert page.evaluate("window.hit") is None


def test_a_narrow_window_needs_no_sideways_scrolling(show, recorded):
    recorded[0].payload["scenario"] = "x" * 120
    page = show(recorded, width_px=375)
    page.click("summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert max(group(page, "plots.charts.map(({u}) => u.width)")) < 375
