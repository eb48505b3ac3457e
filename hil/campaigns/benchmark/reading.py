"""The time and the memory that long input files take."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from feedcore.files.force_trace import read_force_trace
from feedcore.files.sheet import MAX_ROWS
from feedcore.files.table import MAX_TABLE_BYTES
from hil.campaigns.benchmark.figure import Figure

ROUNDS = 3
ROWS = 1_000_000
# Linux's ru_maxrss would count the parent's memory too; this peak is the child's own.
_READ_AND_TELL_PEAK = """
import pathlib, re, sys
from feedcore.files.force_trace import read_force_trace
read_force_trace(pathlib.Path(sys.argv[1]), sample_rate_hz=10_000.0)
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def measure_reading() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        forces_n = np.random.default_rng(1).normal(300, 100, (ROWS, 3))
        rows = np.column_stack([np.arange(ROWS) / 10_000, forces_n])
        np.savetxt(path, rows, "%.4f", ",", header="Time (s),Fx (N),Fy (N),Fz (N)", comments="")
        took_s = statistics.median(_cpu_time_s(path) for _ in range(ROUNDS))
        name = "Reading a million rows of four numbers"
        yield Figure(name=name, value=took_s, unit="s", max=2, note="CPU time")

        name = "Memory for a trace at the limit of rows"
        if not Path("/proc/self/status").exists():
            yield Figure(name=name, value=None, unit="MB", note="measured only on Linux")
            return
        header, row = b"Fx,Fy,Fz\n", b"1,2,3\n"
        path.write_bytes(header + row * (min(MAX_ROWS, MAX_TABLE_BYTES // len(row)) - 2))
        words = [sys.executable, "-P", "-c", _READ_AND_TELL_PEAK, str(path)]
        peak_kib = int(subprocess.run(words, capture_output=True, check=True).stdout)
        yield Figure(name=name, value=peak_kib * 1024 / 1e6, unit="MB", max=1000)


def _cpu_time_s(path: Path) -> float:
    start_s = time.process_time()
    read_force_trace(path)
    return time.process_time() - start_s
