"""One panel with a bench of its own, used in Chromium from start to end."""

import json
import signal
import socket
import statistics
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from feedcore.recording.mcap_file import read_messages
from tests.browser import chromium  # noqa: F401
from tests.hil.panel.panel_support import (
    MARKUP,
    ask,
    changes,
    sees,
    visit,  # noqa: F401
    with_panel,
    write_patient_scenario,
)
from tests.support import bench, is_alive, log_event, wait_until

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    scenario, out = write_patient_scenario(folder, length_mm=400), folder / "out"
    with with_panel("panel", scenario, "--out", out) as (process, link):
        url, token = link.split("/#token=")
        pids = log_event(process, "started")
        yield SimpleNamespace(process=process, link=link, url=url, token=token, out=out, pids=pids)


@pytest.fixture
def page(panel, visit):  # noqa: F811
    page = visit(panel.link)
    sees(page, "#state", "Cutting")
    return page


def recorded(panel, topic):
    return [message.payload for message in read_messages(panel.out / "run.mcap", [topic])]


def rearm(page):
    sees(page, "#state", "Tripped")
    page.click("#rearm")
    sees(page, "#state", "Cutting")


def test_live_values_move_and_names_stay_text(page, panel):
    for selector in ("#average", "#feed", "#ra", "#truth"):
        changes(page, selector)
    changes(page, "#tool", "style")
    assert page.inner_text("#name") == page.inner_text("#parts") == MARKUP
    assert page.locator("img[src=x]").count() == 0
    assert panel.token not in page.url


@pytest.mark.parametrize(("width_px", "fits"), [(1280, True), (360, False)])
def test_it_fits_a_small_screen_and_never_scrolls_sideways(page, width_px, fits):
    page.set_viewport_size({"width": width_px, "height": 800})
    width, height = page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]")
    assert (width, height <= 800) == (width_px, fits)


def test_a_target_typed_on_the_keyboard_reaches_the_plant_and_the_recording(page, panel):
    for _ in range(4):
        page.keyboard.press("Tab")
    page.keyboard.type("9\n")
    sees(page, "#answer", "Refused: target Ra: expected")
    assert recorded(panel, "/controller/order") == []
    page.keyboard.press("Control+a")
    page.keyboard.type("1,2\n")
    sees(page, "#entries", "Operator: target Ra 1.2 µm")

    def true_ra_um():
        return statistics.fmean(each["true_ra_um"] for each in recorded(panel, "/plant")[-50:])

    wait_until(lambda: true_ra_um() == pytest.approx(1.2, rel=0.05), 20)
    assert recorded(panel, "/controller/order") == [{"target_ra_um": 1.2}]


def test_in_manual_the_machine_is_let_go_and_the_lamps_still_guide(page, panel):
    page.click("#manual")
    sees(page, "#state", "Manual")
    wait_until(lambda: not recorded(panel, "/plant")[-1]["armed"])
    page.fill("[name=target]", "2.2")
    page.click("#apply")
    page.wait_for_selector("#lamp-low.lit")
    page.click("[data-kind=hard_spot]")
    page.wait_for_selector("#lamp-high.lit")
    page.click("#clear")
    page.fill("[name=target]", "1.6")
    page.fill("[name=band_pct]", "8")
    page.fill("[name=average_samples]", "7")
    page.select_option("[name=law]", "division")
    page.click("#apply")
    sees(page, "#entries", "target Ra 1.6 µm, band 8 %, averaging 7, law division")
    sees(page, "#band", "±8 %")
    page.select_option("[name=law]", "adaptive")
    page.click("#apply")
    page.click("#automatic")
    sees(page, "#state", "Cutting")


def test_a_fault_raises_its_alarm_until_it_is_cleared(page):
    page.click("[data-kind=sensor_dropout]")
    sees(page, "#banner[data-level=warning]", "Degraded: the signal is not being updated")
    page.click("#clear")
    sees(page, "#banner", "No active alarms")
    sees(page, "#entries", "Degraded: the signal is not being updated")


def test_a_feed_hold_ends_only_on_a_second_press(page, panel):
    page.click("[data-kind=hard_spot]")
    sees(page, "#banner[data-level=alarm]", "overload at the lowest feed; the feed is held")
    page.click("#clear")
    page.dblclick("#rearm")
    sees(page, "#rearm", "Confirm")
    page.wait_for_timeout(700)
    assert page.inner_text("#state") == "Tripped"
    rearm(page)


def test_a_lost_machine_shows(page):
    page.click("[data-kind=server_restart]")
    sees(page, "#banner", "Stale data: the controller has lost the machine")
    page.wait_for_selector("#workpiece.stale")
    page.wait_for_selector("#workpiece:not(.stale)")
    rearm(page)


def test_a_paused_controller_shows_and_takes_no_orders(page, panel):
    page.click("[data-kind=controller_paused]")
    sees(page, "#banner", "Stale data: the controller is paused")
    assert page.is_disabled("#manual")
    headers = {"Origin": panel.url, "Authorization": f"Bearer {panel.token}"}
    assert ask(f"{panel.url}/order", b'{"automatic": false}', **headers)[0] == 503
    rearm(page)


def test_a_lost_controller_shows_and_its_successor_is_found(page):
    page.click("[data-kind=controller_killed]")
    sees(page, "#banner", "Stale data: the panel has lost the controller")
    page.click("#clear")
    page.wait_for_selector("body[data-link=live]")


def test_a_page_that_loses_the_panel_says_so_and_recovers(page):
    page.route("**/state?*", lambda route: None)
    sees(page, "#banner", "Stale data: this page has lost the panel")
    assert page.is_disabled("#manual") and page.is_disabled("#clear")
    page.unroute_all(behavior="ignoreErrors")
    page.wait_for_selector("body[data-link=live]")


def test_without_the_token_the_page_only_shows(panel, visit):  # noqa: F811
    page = visit(f"{panel.url}/")
    sees(page, "#state", "Cutting")
    assert page.is_visible("#tag-view") and page.is_disabled("#manual")


@pytest.mark.parametrize("path", ["order", "fault", "clear"])
def test_commands_need_the_token_and_the_panels_own_origin(panel, path):
    url, body, bearer = f"{panel.url}/{path}", b'{"automatic": false}', f"Bearer {panel.token}"
    other = "panel.example"
    for headers, word in (
        ({"Origin": panel.url}, "token"),
        ({"Origin": panel.url, "Authorization": bearer[:-1]}, "token"),
        ({"Origin": panel.url, "Authorization": "Bearer é"}, "token"),
        ({"Authorization": bearer}, "own page"),
        ({"Authorization": bearer, "Origin": "null"}, "own page"),
        ({"Authorization": bearer, "Origin": "http://127.0.0.1:1"}, "own page"),
        ({"Authorization": bearer, "Origin": f"http://{other}", "Host": other}, "host name"),
    ):
        status, answer = ask(url, body, **headers)
        assert (status, word in answer["refused"]) == (403, True)
    assert ask(f"{panel.url}/state", Host=other)[0] == 403
    assert ask(f"{panel.url}/state")[1]["settings"]["automatic"]


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("order", b"[1", "JSON object"),
        ("order", b'{"band_pct": NaN}', "band"),
        ("order", b'{"band_pct": 1e999}', "band"),
        ("order", b'{"target_ra_um": 3}', "a target from 0.95 to 2.57"),
        ("order", b'{"law": "fixed"}', "switch to manual"),
        ("order", b'{"automatic": false, "seen_s": 0}', "out of date"),
        ("fault", b'{"kind": "camera_glare"}', "expected one of"),
    ],
)
def test_a_bad_command_is_refused_in_words(panel, path, body, words):
    headers = {"Origin": panel.url, "Authorization": f"Bearer {panel.token}"}
    assert words in ask(f"{panel.url}/{path}", body, **headers)[1]["refused"]


def test_at_its_end_nothing_is_left_but_a_recording_and_logs_without_the_token(page, panel):
    with socket.create_connection(("127.0.0.1", urlsplit(panel.url).port)) as client:
        client.sendall(f"GET / HTTP/1.1\r\nAuthorization Bearer {panel.token}\r\n\r\n".encode())
        assert b" 400 " in client.recv(100)
    panel.process.send_signal(signal.SIGINT)
    sees(page, "#banner", "The panel was stopped")
    assert panel.process.wait(20) == 0
    assert not is_alive(panel.pids["plant_pid"])
    logs = panel.process.stderr.read() + "".join(f.read_text() for f in panel.out.glob("*.log"))
    assert "disarmed" in logs and panel.token not in logs
    replayed = bench("replay", panel.out, "--json")
    assert replayed.returncode == 0 and json.loads(replayed.stdout)["cycles"] > 10
    assert bench("export", panel.out, "--csv", panel.out / "run.csv").returncode == 0
