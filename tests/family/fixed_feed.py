"""A member's ground truth without a controller, and the stretches that it excuses."""

import functools
import hashlib
import os
from typing import NamedTuple

import numpy as np

from feedcore.recording import messages
from hil.stand.lockstep import run_baseline, without_sensors
from tests.support import CHECKOUT

LIGHT_SHARE, LONG_S = 0.9, 2.0
ABRUPT_FACTOR, ABRUPT_S = 1.25, 0.5
EXCUSED_S = 2.0
SAMPLE_S = 0.01


class FixedFeed(NamedTuple):
    time_s: np.ndarray
    position_mm: np.ndarray
    in_cut: np.ndarray
    rpm: np.ndarray
    load: np.ndarray

    @property
    def peak(self):
        return float(self.load.max())

    def excused_mm(self, reference):
        """The stretches of the path where the load rises abruptly after a long light cut.

        The cut is long and light if the tool has been in the stock for all of the last 2 s, under
        90 % of the reference. The rise is abrupt if, within the next 0.5 s and without leaving the
        stock, the load gets a quarter above the highest of those 2 s. The path of the 2 s that
        follow such a moment is excused.
        """
        long, soon, after = (round(s / SAMPLE_S) for s in (LONG_S, ABRUPT_S, EXCUSED_S))
        in_cut, stretches = self.in_cut.astype(bool), []
        for now in range(long, len(self.load) - 1):
            highest = self.load[now - long : now + 1].max()
            if highest >= LIGHT_SHARE * reference or not in_cut[now - long : now + 1].all():
                continue
            ahead = slice(now, now + soon + 1)
            stays_in = np.logical_and.accumulate(in_cut[ahead])
            if self.load[ahead][stays_in].max() >= ABRUPT_FACTOR * highest:
                start_mm = self.position_mm[now]
                if stretches and start_mm <= stretches[-1][1]:
                    start_mm = stretches.pop()[0]
                stretches.append((start_mm, self.position_mm[min(now + after, len(self.load) - 1)]))
        return stretches


def run_fixed_feed(scenario, true_load, folder):
    """It is kept in `folder` until the scenario, its program or the plant's source changes."""
    said = [without_sensors(scenario).model_dump_json(), true_load, _plant_digest()]
    said.append(scenario.workpiece.program.file.read_text())
    file = folder / f"{hashlib.sha256(repr(said).encode()).hexdigest()[:24]}.npy"
    if not file.is_file():
        rows = []

        def take(topic, _, sample):
            if topic == messages.BASELINE:
                at = sample.time_s, sample.position_mm, sample.in_cut, sample.spindle_rpm
                rows.append((*at, getattr(sample, true_load)))

        run_baseline(scenario, take)
        partial = file.with_name(f"{os.getpid()}.npy")
        np.save(partial, np.array(rows).T)
        partial.replace(file)
    return FixedFeed(*np.load(file))


@functools.cache
def _plant_digest():
    sources = sorted((CHECKOUT / "plant_server").rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
