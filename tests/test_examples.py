"""The example controllers, as their page uses them."""

import json
import os
import re
import runpy
import shlex
import sys
import tomllib

import pytest

from hil.campaigns.run.simulate import simulate
from hil.campaigns.suite.plan import SuiteWish, plan_suite
from hil.stand.own_code import Entrant
from hil.stand.setup import load_setup
from hil.stand.task_file import task_text
from tests.controller.opcua.test_node_opcua import SERVER, installed  # noqa: F401
from tests.controller.own.fmus import EXAMPLES, build_fmu
from tests.support import CHECKOUT, bench, read_result, run_in_real_time, write_scenario

PI = EXAMPLES / "python-law" / "controller.py"
CLIENT = EXAMPLES / "asyncua-client"
PAGE = (CHECKOUT / "docs" / "your-controller.md").read_text()
STEP = """
[workpiece]
segments = [
  { kind = "air", for_s = 0.3 },
  { kind = "constant", for_s = 1.2, depth_mm = 2.0 },
  { kind = "constant", for_s = 1.8, depth_mm = 3.0, name = "step" },
]
[[checks]]
metric = "settling_time_s"
at = "step"
max = 1.4
"""


def suite(entrant, *only):
    plan = plan_suite(SuiteWish(only=only, is_ours=not entrant.controller, entrant=entrant))
    return {case.name: simulate(case.setup) for case in plan.cases if case.setup}


def test_the_pi_needs_our_supervisor_for_a_broken_tool():
    assert len(PI.read_text().splitlines()) == 15 and PI.read_text() in PAGE
    (alone,) = suite(Entrant(controller=PI), "tool-breakage").values()
    assert alone.verdict == "fail" and "The feed was not held after the fault." in alone.why
    (guarded,) = suite(Entrant(law=PI), "tool-breakage").values()
    assert guarded.verdict == "pass"


@pytest.mark.system
@pytest.mark.parametrize(("fmi", "role"), [(2, "controller"), (3, "law")])
def test_the_fmu_and_the_python_law_get_the_same_metrics(tmp_path, fmi, role):
    fault = '[[events]]\nkind = "sensor_nan"\nat_s = 0.9\nfor_s = 0.2\n'
    scenario = write_scenario(tmp_path, STEP + fault)
    python, fmu = (
        simulate(Entrant(**{role: file}).load_setup(scenario))
        for file in (PI, build_fmu(tmp_path / "pi.fmu", fmi))
    )
    assert python.verdict == "pass" and fmu.metrics == python.metrics


def test_the_clients_logic_guards_the_tool():
    cases = ("tool-breakage", "sensor-freeze", "link-hang-auto", "chip-thickness-limit")
    results = suite(Entrant(controller=CLIENT / "lockstep.py"), *cases)
    assert {name: each.verdict for name, each in results.items()} == dict.fromkeys(
        cases[:3], "pass"
    )


def test_the_client_does_not_brake_for_aliased_teeth():
    """One beat of a mill's raw force, as real time sampled it."""
    beat_n = [1153, 1032, 957, 903, 705, 627, 440, 323, 183, 40, 4, 2, 0, 1, 18]
    module = runpy.run_path(str(CLIENT / "feed_logic.py"))
    logic = module["FeedLogic"](json.loads(task_text(load_setup("turning-step"))))
    cut_n = [n * share for share in (0.7, 1.2) for n in beat_n * 15]
    for tick, force_n in enumerate([0, 1] * 20 + cut_n):
        pct = logic.override_pct
        logic.step(module["Inputs"](force_n, 100, pct, 100, *[False] * 4), tick / 100)
        assert not logic.hold and logic.override_pct > 50
    assert logic.enable


def test_another_controller_is_asked_for_none_of_our_features():
    plan = plan_suite(SuiteWish(only=["chip-thickness-limit", "sensor-drift"], is_ours=False))
    feature, drift = plan.cases
    assert feature.skipped == "[chip_limit] is a feature of our own controller"
    assert drift.gap is None and drift.setup.job.chip_limit is None


@pytest.mark.realtime
def test_the_asyncua_client_controls_a_step(tmp_path):
    words = shlex.join([sys.executable, str(CLIENT / "client.py"), "{url}", "{task}"])
    done = run_in_real_time(tmp_path / "out", write_scenario(tmp_path, STEP), "--command", words)
    assert done.returncode == 0, done.stdout


@pytest.mark.realtime
@pytest.mark.system
@pytest.mark.usefixtures("installed")
def test_the_node_opcua_client_controls_a_step(tmp_path):
    folder = EXAMPLES / "node-opcua-client"
    version = re.compile(r'"node-opcua": "[^"]+"')
    assert len({version.search((f / "package.json").read_text())[0] for f in (folder, SERVER)}) == 1
    words = shlex.join(["node", str(folder / "client.js"), "{url}", "{task}"])
    # node-opcua keeps a certificate under the home folder.
    variables = {"NODE_PATH": str(SERVER / "node_modules"), "XDG_CONFIG_HOME": str(tmp_path)}
    scenario = write_scenario(tmp_path, STEP)
    done = run_in_real_time(
        tmp_path / "out", scenario, "--command", words, env=os.environ | variables
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.long
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    "how",
    [
        pytest.param(["--lockstep", "--controller", CLIENT / "lockstep.py"], id="lockstep"),
        pytest.param(
            [
                "--command",
                shlex.join([sys.executable, str(CLIENT / "client.py"), "{url}", "{task}"]),
            ],
            marks=pytest.mark.realtime,
            id="real-time",
        ),
    ],
)
def test_the_asyncua_client_passes_the_whole_suite(tmp_path, how):
    done = bench("suite", *how, "--out", tmp_path, timeout=3500)
    assert done.returncode == 0, done.stdout
    assert sum(case["verdict"] == "pass" for case in read_result(tmp_path)["scenarios"]) >= 61


@pytest.mark.long
def test_the_five_minutes_of_the_page(tmp_path):
    section = PAGE.split("## A verdict in five minutes")[1].split("\n## ")[0]
    (tmp_path / "controller.py").write_text(re.search(r"```python\n(.*?)```", section, re.S)[1])
    lines = re.findall(r"^feedbench (.*)", section, re.M)
    codes = [bench(*line.split(), cwd=tmp_path).returncode for line in lines]
    assert codes == [1, 0, 0, 1, 0]


def test_a_wheel_has_every_example(tmp_path):
    assert bench("examples", tmp_path).returncode == 0
    copied = {file.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*.*")}
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    packed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert packed == {f"examples/controllers/{n}": f"feedbench_examples/{n}" for n in copied}
    assert "will not overwrite" in bench("examples", tmp_path).stderr
