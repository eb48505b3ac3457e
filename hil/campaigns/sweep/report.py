"""The report of a sweep."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path
from string import ascii_uppercase

import tomli_w

from feedcore.process.platform import SYSTEM
from hil.campaigns.sweep.maps import make_maps, make_strips, pick_dots
from hil.campaigns.sweep.plan import SweepPlan
from hil.campaigns.sweep.result import Sweep
from hil.campaigns.sweep.values import show
from hil.judging.checks import CheckResult
from hil.reporting.page import render_page

_Z_95 = 1.96


@dataclass(frozen=True)
class CheckSummary:
    letter: str
    limits: str
    failed: int
    judged: int


def summarise_checks(sweep: Sweep) -> dict[str, CheckSummary]:
    results: dict[str, list[CheckResult]] = {}
    for point in sweep.points:
        for name, check in point.named_checks().items():
            results.setdefault(name, []).append(check)
    return {
        name: CheckSummary(
            letter,
            own[0].limits_text if len({(c.min, c.max) for c in own}) == 1 else "varied",
            sum(not check.passed for check in own),
            len(own),
        )
        for letter, (name, own) in zip(_letters(), results.items(), strict=False)
    }


def pass_interval_pct(passed: int, total: int) -> tuple[float, float]:
    """Wilson's 95 % interval, which holds up when nearly all pass."""
    middle = passed + _Z_95**2 / 2
    half = _Z_95 * math.sqrt(passed * (total - passed) / total + _Z_95**2 / 4)
    scale = 100 / (total + _Z_95**2)
    return max(0.0, (middle - half) * scale), min(100.0, (middle + half) * scale)


def repeat_command(folder: Path, options: Sequence[str] = ()) -> str:
    """To be followed by the number of the point."""
    name = f"./{folder}" if str(folder).startswith("-") else str(folder)
    return SYSTEM.command_line(["feedbench", "sweep", name, *options, "--point"])


def render_report(sweep: Sweep, plan: SweepPlan, command: str) -> str:
    strips = make_strips(plan, sweep.points)
    # Points of a grid share their draws, so they are not independent trials.
    trials = len(sweep.points) - sweep.counts["refused"]
    has_interval = plan.samples == plan.size and trials
    return render_page(
        Path(__file__).with_name("sweep.html"),
        sweep=sweep,
        checks=summarise_checks(sweep),
        strips=strips,
        maps=make_maps(strips, sweep.points),
        dots=pick_dots(sweep.points),
        trials=trials,
        interval_pct=pass_interval_pct(sweep.counts["pass"], trials) if has_interval else None,
        command=command,
        show=show,
        config_texts={part: tomli_w.dumps(table) for part, table in sweep.config.items()},
    )


def _letters() -> Iterator[str]:
    for length in count(1):
        yield from map("".join, product(ascii_uppercase, repeat=length))
