"""A user's Python file, behind its pipe."""

import hashlib
import os
import subprocess
import sys

import pytest

from controller.core.controller import Controller
from controller.core.exchange.reading import Reading
from controller.core.job import load_job
from controller.core.orders import Order
from controller.own import process
from controller.own.code import OwnCode
from controller.own.hosting import load_code, with_own_law
from controller.own.process import running
from feedcore.errors import CodeError, InputError
from tests.support import TURNING_JOB, is_alive, wait_until

JOB = load_job(TURNING_JOB)
CUT = Reading(500.0, 122.0, 122.0, 100.0)


def write(folder, step="return 80", top="", make="return Law()", name="controller.py"):
    """`top` is line 1, `step` line 4 and `make` line 6."""
    text = f"{top}\nclass Law:\n  def step(self, reading, now_s):\n    {step}\n"
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"{text}def make(job):\n  {make}\n", encoding="utf-8")
    return folder / name


def first_answer(path, role="controller"):
    with running(load_code(path, role, JOB), JOB, highest_pct=200) as guest:
        return guest.step(CUT, 0.0)


@pytest.mark.parametrize(
    ("step", "problem"),
    [
        ("return 1 / 0", "ZeroDivisionError: division by zero"),
        ("return float('nan')", "step returned NaN; expected an override in percent"),
        ("return 201", "step returned 201 %; the machine takes 0 to 200 %"),
        ("return Command(80, 1, False, True, 1e999)", "step returned spindle_override_pct = inf"),
        ("sys.exit(0)", "it called sys.exit(0)"),
        ("raise ValueError('a\\x1b\\udc80\\nb')", "ValueError: a?? b"),
        ("import ctypes; ctypes.string_at(0)", "step crashed (Segmentation fault)"),
        ("while True: pass", "step hangs; it gave no answer within 1 s"),
        ("import re; re.match('(a+)+$', 'a' * 99 + 'b')", "step hangs"),
    ],
)
def test_a_failing_step_is_told_with_its_line(tmp_path, monkeypatch, step, problem):
    monkeypatch.setattr(process, "LOCKSTEP_STEP_WITHIN_S", 1.0)
    path = write(tmp_path / "Jürgen’s", step, "import sys; from controller import Command")
    with pytest.raises(CodeError) as raised:
        first_answer(path)
    assert str(raised.value).startswith(f"controller.py, line 4: {problem}")
    assert raised.value.is_hang == ("hangs" in problem)


@pytest.mark.parametrize(
    ("parts", "problem"),
    [
        ({"top": "def ("}, "controller.py, line 1: SyntaxError"),
        ({"top": "import time; time.sleep(99)"}, "controller.py, line 1: loading hangs"),
        ({"make": "while True: pass"}, "controller.py, line 6: make hangs"),
        ({"make": "pass"}, "controller.py, line 6: make returned None; expected an object"),
        ({"make": "pass\ndel make"}, "controller.py: expected a function make"),
        ({"make": "import os; os._exit(7)"}, "make ended its process, with exit code 7"),
    ],
)
def test_a_file_that_cannot_start_is_bad_input(tmp_path, monkeypatch, parts, problem):
    monkeypatch.setattr(process, "START_WITHIN_S", 1.0)
    with pytest.raises(InputError, match=problem):
        load_code(write(tmp_path, **parts), "law", JOB)


def test_the_line_is_the_neighbours_where_it_fails_there(tmp_path):
    (tmp_path / "gains.py").write_text("def gain():\n  return {}['kp']\n")
    with pytest.raises(CodeError, match=r"^gains\.py, line 2: KeyError: 'kp'"):
        first_answer(write(tmp_path, "return gains.gain()", "import gains"))


def test_code_travels_whole_and_each_run_starts_afresh(tmp_path, capfd):
    (tmp_path / "lib").mkdir()
    (counter := tmp_path / "lib" / "counter.py").write_text("calls = []\n")
    step = "print('hello'); counter.calls.append(1); return len(counter.calls)"
    path = write(tmp_path, step, "from lib import counter")
    code = load_code(path, "law", JOB)
    assert code.note().sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert list(code.note().neighbours) == ["lib/counter.py"]
    for gone in (path, counter):
        gone.unlink()
    counter.parent.rmdir()
    for _ in range(2):
        with running(OwnCode.model_validate_json(code.model_dump_json()), JOB) as guest:
            assert [guest.step(CUT, 0.0)["override_pct"] for _ in range(2)] == [1, 2]
    printed = capfd.readouterr()
    assert printed.out == ""


def test_a_file_that_changed_under_the_bench_is_refused(tmp_path):
    digest = load_code(write(tmp_path), "law", JOB).digest()
    with pytest.raises(InputError, match="has changed since"):
        load_code(write(tmp_path, "return 81"), "law", JOB, digest)


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_file_as_windows_saves_it(tmp_path, encoding, end):
    path = write(tmp_path, "return 80  # µm", name="signal.py")
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", end).encode(encoding))
    assert first_answer(path) == {"override_pct": 80.0}


def test_a_law_hears_of_each_cut_and_of_a_new_target(tmp_path):
    path = write(
        tmp_path,
        "return self.pct\n  def restart(self, pct): self.pct = pct / 2 * self.reference / 558",
        make="law = Law(); law.reference = job.reference; return law",
    )
    with with_own_law(load_code(path, "law", JOB), JOB, is_real_time=False) as job:
        controller, ticks = Controller(job), iter(range(1000))

        def settle():
            for _, tick in zip(range(100), ticks, strict=False):
                command = controller.step(CUT._replace(signal=400.0 + tick % 2), tick / 100)
            return command.override_pct

        assert settle() == pytest.approx(50, abs=0.1)
        controller.obey(Order(setpoint=446.4))
        assert settle() == pytest.approx(20, abs=0.1)


def test_a_job_alone_loads_nothing():
    with pytest.raises(InputError, match="name the file with --law"):
        Controller(JOB.with_law("own"))


@pytest.mark.long
def test_hanging_code_does_not_outlive_a_killed_caller(tmp_path):
    step = "print(os.getpid(), flush=True)\n    while True: pass"
    script = "import sys, pathlib, tests.controller.own.test_python_files as t\n"
    script += "t.first_answer(pathlib.Path(sys.argv[1]))"
    words = [sys.executable, "-c", script, write(tmp_path, step, "import os")]
    with subprocess.Popen(words, stderr=subprocess.PIPE, env=os.environ) as caller:
        pid = int(caller.stderr.readline())
        caller.kill()
    wait_until(lambda: not is_alive(pid), 30)
