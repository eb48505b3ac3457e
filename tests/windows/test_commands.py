"""The commands, with all that only Unix has hidden from them and from their children."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from feedcore.process.own_packages import PACKAGES
from feedcore.recording.mcap_file import read_messages
from plant_server.scenarios.scenario import BUILT_IN_SCENARIOS
from tests.controller.own.test_python_files import write
from tests.hil.campaigns.recordings.test_log_replay import write_log
from tests.plant_server.motion.test_calibration import write_log as write_motion_log
from tests.plant_server.motion.test_calibration import write_zigzags
from tests.support import (
    CHECKOUT,
    TURNING_JOB,
    bench,
    command,
    log_event,
    read_result,
    started,
    write_scenario,
)

XLS = CHECKOUT / "tests" / "feedcore" / "files" / "saved" / "cuts.xls"
AS_ON_WINDOWS = {
    "env": {
        **{name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"},
        "PYTHONPATH": str(Path(__file__).parent / "site"),
        "PYTHONWARNDEFAULTENCODING": "1",
    },
    "encoding": "utf-8",
}
# In one process, as most of a short command's time goes into its imports.
RUN_EACH = """
import json, pkgutil, sys
mains = {"": "hil", "-plant": "plant_server", "-controller": "controller"}
codes = []
for name, *words in json.loads(sys.argv[1]):
    try:
        pkgutil.resolve_name(f"{mains[name[9:]]}.cli:main")(words)
    except SystemExit as end:
        codes.append(end.code)
print(json.dumps(codes))
"""


def python(code, *arguments, **options):
    words = [sys.executable, "-c", code, *arguments]
    return subprocess.run(words, capture_output=True, **AS_ON_WINDOWS, **options)


def run_each(folder, lines, code=0):
    """Gives what they printed."""
    commands = [shlex.split(line) for line in lines.strip().splitlines()]
    done = python(RUN_EACH, json.dumps(commands), cwd=folder)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    codes = json.loads(done.stdout.splitlines()[-1])
    assert [words for words, got in zip(commands, codes, strict=True) if got != code] == [], (
        done.stderr
    )
    return done


def test_the_disguise_hides_what_it_should_in_a_child_too(tmp_path):
    faults = {
        "import fcntl": "ModuleNotFoundError",
        "import signal; signal.SIGKILL": "AttributeError",
        "import os; os.killpg": "AttributeError",
        "import subprocess; subprocess.run('true', process_group=0)": "ValueError",
        "open('/proc/self/status', 'rb')": "FileNotFoundError",
        "open('12:30.txt', 'wb')": "OSError",
        "open('aux.csv', 'wb')": "OSError",
        "open('text', 'w')": "EncodingWarning",
        "import os; file = open('held', 'wb'); os.remove('held')": "PermissionError",
        "print('→')": "UnicodeEncodeError",
    }
    as_ours = f"""
import types
for line in {list(faults)}:
    try:
        exec(line, {{"__name__": "hil.x", "__spec__": types.SimpleNamespace(name="hil.x")}})
    except Exception as error:
        print(type(error).__name__)
"""
    in_child = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]])"
    assert python(in_child, as_ours, cwd=tmp_path).stdout.split() == list(faults.values())


def test_every_module_can_be_imported():
    modules = [
        ".".join(file.relative_to(CHECKOUT).with_suffix("").parts).removesuffix(".__init__")
        for package in PACKAGES
        for file in (CHECKOUT / package).rglob("*.py")
        if file.name != "unix.py" and file.parent.name != "scripts"
    ]
    done = python("import importlib, sys; [*map(importlib.import_module, sys.argv[1:])]", *modules)
    assert len(modules) > 500 and done.returncode == 0, done.stderr


def test_lockstep_gives_the_same_files_as_on_linux(tmp_path):
    folder = tmp_path / "Müller → 試験"
    folder.mkdir()
    write_scenario(folder)
    done = run_each(
        folder,
        """
        feedbench --help
        feedbench list
        feedbench init turning-step 'my → cut'
        feedbench run scenario.toml --lockstep --out first
        feedbench report first
        feedbench export first --csv first.csv
        feedbench replay first
        feedbench compare scenario.toml --seeds 1 --law fixed --out compared
        feedbench sweep scenario.toml --vary seed=1,2 --workers 1 --out grid
        feedbench sweep scenario.toml --vary seed=1,2 --workers 1 --out grid
        feedbench soak --lockstep --duration 1m --out soaked
        feedbench suite --lockstep --only tool-breakage --out signoff
        """,
    )
    assert "Ra 1.6 µm" in done.stdout and 'feedbench run "my → cut/scenario.toml"' in done.stdout
    assert "growth of memory is left unchecked" in done.stderr
    assert bench("run", "scenario.toml", "--lockstep", "--out", "linux", cwd=folder).returncode == 0
    assert read_result(folder / "first") == read_result(folder / "linux")


def test_a_users_code_runs_and_its_hang_is_found(tmp_path):
    write_scenario(tmp_path)
    write(tmp_path, "print('→'); return 60 if now_s < 0.5 else time.sleep(99)", "import time")
    line = "feedbench run scenario.toml --lockstep --controller controller.py --out first"
    done = run_each(tmp_path, line, code=1)
    assert "failed at 0.3" in done.stdout and "controller.py, line 4: step hangs" in done.stdout


@pytest.mark.long
def test_the_other_lockstep_commands(tmp_path):
    program = BUILT_IN_SCENARIOS / "programs" / "shaft.nc"
    write_log(tmp_path, lambda _: 80)
    (tmp_path / "load.toml").write_text('[control]\nsignal = "spindle_load"\nsetpoint = 50.0\n')
    write_zigzags(tmp_path / "zigzags.nc")
    write_motion_log(tmp_path / "zigzags.log", tmp_path / "zigzags.nc")
    model = CHECKOUT / "plant_server" / "models" / "face-milling-ra.json"
    run_each(
        tmp_path,
        f"""
        feedbench program {program} --plot part.html
        feedbench init {program} part
        feedbench map shaft --save shaft.map
        feedbench run shaft --lockstep --map shaft.map --out shaft
        feedbench learning turning-step --seeds 1 --parts 3 --out gains
        feedbench replay log.csv --job load.toml --out monday
        feedbench calibrate --run zigzags.nc zigzags.log --save motion.toml
        feedbench examples mine
        feedbench plan --ra-model {model} --max-ra-um 1.2 --diameter-mm 25 --teeth 3 --out planned
        feedbench profile example cuts
        feedbench profile train cuts/train.csv --save profile.json
        feedbench export shaft --mdf shaft.mf4
        feedbench run ball-end-step --lockstep --out camera
        feedbench-controller profiles sinumerik --out machine.toml
        feedbench-controller plc --out plc
        feedbench-controller certificate pki
        """,
    )


def test_the_modelling_commands(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["speed_m_min", "feed_mm_rev", "depth_mm", "ra_um"])
    for number in range(27):
        speed, feed, depth = 100 + 50 * (number % 3), 0.1 * (1 + number // 3 % 3), 1 + number // 9
        book.active.append([speed, feed, depth, 40 * feed * speed**-0.3 * (1 + number % 4 / 100)])
    book.save(tmp_path / "cuts.xlsx")
    heights = "".join(f"{step / 1000},{step % 100 / 20}\n" for step in range(5600))
    (tmp_path / "trace.csv").write_text(f"x (mm),z (µm)\n{heights}", encoding="utf-8")
    inputs = "speed_m_min,feed_mm_rev,depth_mm"
    run_each(
        tmp_path,
        f"""
        feedbench doe --factor speed_m_min=120:140 --factor feed_mm_rev=0.1:0.2 --out runs.csv
        feedbench fit cuts.xlsx --inputs {inputs} --output ra_um --model power --save ra.json
        feedbench predict ra.json speed_m_min=150 feed_mm_rev=0.15 depth_mm=2
        feedbench roughness trace.csv --plot trace.html
        """,
    )
    # A child process reads this format.
    code = "import pathlib, feedcore.files.table as t; print(len(t.read_table(pathlib.Path(%r))))"
    assert python(code % "cuts.xls:old", cwd=XLS.parent).stdout == "2\n"


def test_what_needs_linux_says_so_in_one_line_and_leaves_nothing(tmp_path):
    lines = f"""
        feedbench demo
        feedbench run turning-step
        feedbench run turning-step --command 'mine {{url}}'
        feedbench suite
        feedbench soak
        feedbench panel
        feedbench benchmark
        feedbench-plant linuxcnc
        feedbench-controller run {TURNING_JOB} --machine bench
        feedbench-controller run {TURNING_JOB} --machine bench --shadow --panel-socket panel
        feedbench-controller identify {TURNING_JOB} --machine bench --yes
    """
    said = run_each(tmp_path, lines, code=2).stderr.splitlines()
    assert len(said) == len(lines.strip().splitlines())
    assert all("needs Linux" in line and "WSL or the containers" in line for line in said)
    assert "--lockstep" in said[1] and "--shadow" in said[8]
    assert list(tmp_path.iterdir()) == []


def test_a_chosen_encoding_is_kept_and_never_fails(tmp_path):
    options = {"env": {**os.environ, "PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    done = bench("init", "turning-step", "µ→", cwd=tmp_path, **options)
    assert done.returncode == 0 and r"µ\u2192" in done.stdout


@pytest.mark.realtime
def test_check_browse_and_shadow_against_a_plant(tmp_path):
    slow_job = tmp_path / "job.toml"
    slow_job.write_text('[control]\nsignal = "force"\nsetpoint = 560.0\nperiod_ms = 100\n')
    with started("feedbench-plant", "serve", "turning-step", "--port", 0, **AS_ON_WINDOWS) as plant:
        machine = ["--machine", "bench", "--url", plant.stdout.readline().strip()]
        shadow = ["run", TURNING_JOB, *machine, "--shadow", "--record", tmp_path / "shadow"]
        with started("feedbench-controller", *shadow, **AS_ON_WINDOWS) as controller:
            log_event(controller, "connected")
            found = command("feedbench-controller", "browse", *machine, "force", **AS_ON_WINDOWS)
            controller.send_signal(signal.SIGINT)
            assert controller.wait(10) == 0 and "Shadowed" in controller.stdout.read()
        checked = command(
            "feedbench-controller", "check", slow_job, *machine, "--duration", 1, **AS_ON_WINDOWS
        )
        plant.send_signal(signal.SIGINT)
        assert plant.wait(10) == 0, plant.stderr.read()
    assert found.returncode == 0 and "Process.Force" in found.stdout, found.stderr
    assert checked.returncode == 0, checked.stdout + checked.stderr
    times_s = [
        message.payload["now_s"]
        for message in read_messages(tmp_path / "shadow" / "run.mcap")
        if message.topic == "/controller"
    ]
    # Not on the steps of the coarse clock.
    assert len(times_s) > 10 and sum(time_s * 64 % 1 == 0 for time_s in times_s) < 2


def test_a_second_sweep_finds_the_folder_locked(tmp_path):
    code = """
from feedcore.process.platform import SYSTEM
with open("journal", "a+b", buffering=0) as first, open("journal", "a+b") as second:
    first.write(b"line")
    print(type(SYSTEM).__name__, SYSTEM.lock(first), SYSTEM.lock(second), first.tell())
"""
    assert python(code, cwd=tmp_path).stdout.split() == ["Windows", "True", "False", "4"]
