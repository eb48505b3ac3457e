"""The job and the readings that the tests of the core share."""

from functools import reduce
from pathlib import Path

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from controller.core.sensing.senses import Activity, Senses
from feedcore.config import merge_tables, validate

JOB = {
    "control": {"signal": "force", "setpoint": 500.0, "period_ms": 10, "engage_above": 100.0},
    "override": {"min_pct": 10, "max_pct": 150},
}
# Times that are multiples of this add up without rounding, so a test can stand on a limit.
TICK_S = 1 / 64
# Every lag has settled after this long.
LONG_S = 64.0


def job(**tables):
    return validate(Job, merge_tables(JOB, tables), Path("job.toml"))


def at_feed(feed_pct, signal=500.0, **fields):
    """None stands for a machine that does not show its feed."""
    return Reading(signal, feed_pct, 100.0, **fields)


def sensed(**account):
    """An even cut at the programmed feed, but for `account`; `motion__feed_pct` sets a part's."""
    senses = Senses(_PLAIN_JOB)
    for path, value in ({"activity": Activity.CUTTING, "even_s": 0.5} | account).items():
        *parts, name = path.split("__")
        owner = reduce(getattr, parts, senses)
        assert hasattr(owner, name), path
        setattr(owner, name, value)
    return senses


_PLAIN_JOB = job()
