from types import SimpleNamespace

import pytest

from tests.support import bench, write_scenario

FORCE_CHECK = '[[checks]]\nmetric = "peak_force_n"\nmax = 1200\n'


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """An unbroken local sweep in which points pass, fail and are refused."""
    home = tmp_path_factory.mktemp("grid")
    scenario = write_scenario(home, f'name = "<b>cut</b>"\n{FORCE_CHECK}', length_mm=1.5)
    arguments = ["sweep", scenario, "--vary", "workpiece.segments.entry.depth_mm=-1,1,1.2,3"]
    arguments += ["--vary", "machine.servo.lag_ms=linear:50:150:3"]
    done = bench(*arguments, "--out", "my sweep", cwd=home)
    assert done.returncode == 0, done.stderr
    folder = home / "my sweep"

    def assert_same(other):
        for name in ("points.csv", "result.json"):
            assert (other / name).read_bytes() == (folder / name).read_bytes()

    return SimpleNamespace(
        scenario=scenario, arguments=arguments, folder=folder, done=done, assert_same=assert_same
    )
