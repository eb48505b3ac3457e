"""The product installed away from the checkout. Its dependencies come from this environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import CHECKOUT


def pip(python, *arguments):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([python, "-m", "pip", *arguments, *options], check=True, cwd=python.parent)


@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.system)])
def test_runs_its_built_in_scenarios(tmp_path, source):
    if source == "git" and not (shutil.which("git") and (CHECKOUT / ".git").exists()):
        pytest.skip("needs git and a git checkout")
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    if source == "wheel":
        pip(Path(sys.executable), "wheel", CHECKOUT, "--wheel-dir", tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{CHECKOUT.as_uri()}"
    pip(python, "install", "--ignore-installed", package)

    def run(*arguments):
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)

    assert run(python, "-c", "import hil; print(hil.__file__)").stdout.startswith(str(site))
    for scenario in ("turning-constant", "turning-step"):
        run(python.with_name("feedbench"), "run", scenario, "--lockstep", "--out", scenario)
        assert "uPlot" in (tmp_path / scenario / "report.html").read_text()
    run(python.with_name("feedbench"), "init", "turning-step", "mine")
    run(python.with_name("feedbench"), "examples", ".")
    own = ["--lockstep", "--only=tool-breakage", "--law=python-law/controller.py"]
    run(python.with_name("feedbench"), "suite", *own)
    for name in ("feedbench-plant", "feedbench-controller"):
        assert "Usage" in run(python.with_name(name), "--help").stdout
    run(python.with_name("feedbench-controller"), "plc", "--out", "plc")
    assert "FUNCTION_BLOCK" in (tmp_path / "plc" / "FeedbenchHandshake.st").read_text()


def test_the_controller_starts_without_the_bench():
    code = "import sys, controller.cli, controller.runtime.real_time; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "asyncua" in modules
    assert not {"hil", "plant_server", "jinja2", "sklearn", "scipy"} & set(modules)
