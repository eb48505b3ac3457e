"""A panel as its user starts it, and pages in real Chromium."""

import contextlib
import json
import urllib.error
import urllib.request

import pytest

from controller.machine_profile.profile import find_profile
from tests.support import TURNING_JOB, started

MARKUP = "<img src=x onerror=alert(1)>"
WAIT_MS = 30_000


def write_patient_scenario(folder, length_mm):
    """A plain cut whose time-outs forgive a busy computer, and whose names are markup."""
    profile = find_profile("bench").read_text().replace("timeout_ms = 250", "timeout_ms = 1500")
    (folder / "machine.toml").write_text(profile)
    # With so little room to brake, a hard spot is an overload.
    (folder / "job.toml").write_text(
        TURNING_JOB.read_text().replace("min_pct = 10", "min_pct = 75")
    )
    path = folder / "scenario.toml"
    path.write_text(f"""
        name = "{MARKUP}"
        job = "job.toml"
        profile = "machine.toml"
        machine.watchdog.timeout_ms = 1500
        machine.force_sensor.noise_pct = 10  # without it, a settled cut shows nothing new
        judge = {{ max_lag_ms = 5000, max_late_pct = 100 }}
        workpiece.segments = [
          {{ kind = "constant", length_mm = {length_mm}, depth_mm = 1.0, name = "{MARKUP}" }},
        ]
        checks = [{{ metric = "watchdog_trips", max = 0 }}]
    """)
    return path


@contextlib.contextmanager
def with_panel(*arguments, **options):
    """Runs `feedbench`; gives the process and the link that it printed."""
    with started("feedbench", *arguments, **options) as process:
        line = next((line for line in process.stdout if line.startswith("Panel: ")), None)
        assert line, process.stderr.read()
        yield process, line.split()[1]


def ask(url, body=None, **headers):
    request = urllib.request.Request(url, body, headers)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, json.load(response)


@pytest.fixture
def visit(chromium):
    """Opens a link. The test fails on a script's error, or on a request to anywhere else."""
    context, problems = chromium.new_context(viewport={"width": 1280, "height": 800}), []
    context.set_default_timeout(WAIT_MS)

    def open_link(link):
        page, allowed = context.new_page(), (link.partition("#")[0], "data:")
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("console", lambda m: "Security Policy" in m.text and problems.append(m.text))
        page.on("request", lambda r: r.url.startswith(allowed) or problems.append(r.url))
        page.goto(link)
        return page

    yield open_link
    context.close()
    assert problems == []


def sees(page, selector, text):
    from playwright.sync_api import expect

    expect(page.locator(selector)).to_contain_text(text, timeout=WAIT_MS)


def changes(page, selector, attribute=None):
    from playwright.sync_api import expect

    element = page.locator(selector)
    if attribute:
        before = element.get_attribute(attribute)
        expect(element).not_to_have_attribute(attribute, before, timeout=WAIT_MS)
    else:
        expect(element).not_to_have_text(element.inner_text(), timeout=WAIT_MS)
