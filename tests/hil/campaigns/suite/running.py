"""One suite case in lockstep, without files."""

from functools import cache

from hil.campaigns.run.simulate import simulate
from hil.campaigns.suite.cases import GROUPS
from hil.campaigns.suite.plan import SuiteWish, plan_suite
from tests.support import TURNING_JOB

NAMES = [case.name for cases in GROUPS.values() for case in cases]
_MODEL = (TURNING_JOB.parents[2] / "models" / "turning-ra.json").as_posix()
FINISH = f"""
[finish]
ra_model = "{_MODEL}"
max_ra_um = 1.6
diameter_mm = 95.5
depth_mm = [0.7, 1.3]
"""


@cache
def cases_of(**wish):
    return {case.name: case for case in plan_suite(SuiteWish(**wish)).cases}


def run_case(name, **wish):
    return simulate(cases_of(**wish)[name].setup)


def failed(result):
    return {check.metric for check in result.checks if not check.passed}


def write_job(folder, *, override="", more="", job=TURNING_JOB):
    """A shipped job, with more keys under [override] and more tables."""
    text = job.read_text().replace("[override]", f"[override]\n{override}")
    (folder / "job.toml").write_text(f"{text}\n{more}")
    return folder / "job.toml"
