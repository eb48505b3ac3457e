"""Our controller, with one guard taken out. As a script: NAME, then the usual arguments."""

import sys

from controller.cli import main
from controller.core.exchange.limits import OverrideSpec
from controller.core.exchange.states import State
from controller.core.guards.arming import Arming
from controller.core.guards.repeats import RepeatWatch
from controller.core.supervisor import STATES, Supervisor

_arming_init = Arming.__init__


def no_staleness_check(patch):
    patch.setattr(RepeatWatch, "find_doubt", lambda *_: None)


def no_limits(patch):
    patch.setattr(OverrideSpec, "clamp", lambda _, pct: min(max(pct, 1.0), 900.0))


def winds_up_in_air(patch):
    patch.setitem(STATES, State.AIR, lambda pct: pct.last * 1.01)


def winds_up_while_held(patch):
    patch.setitem(STATES, State.WAITING, lambda pct: pct.last * 1.01)


def trusts_a_bad_signal(patch):
    patch.setitem(STATES, State.DEGRADED, lambda pct: 100.0)


def no_rate_limit(patch):
    start = Supervisor.__init__

    def hasty(self, job, **options):
        limits = job.override.model_copy(update={"rise_pct_s": 1e9})
        start(self, job.model_copy(update={"override": limits}), **options)

    patch.setattr(Supervisor, "__init__", hasty)


def lifts_its_hold(patch):
    update = Arming.update

    def forgetful(self, reading, now_s):
        if reading.is_after_outage:
            self.reset()
        update(self, reading, now_s)

    patch.setattr(Arming, "update", forgetful)


def rearms_by_itself(patch):
    patch.setattr(Arming, "__init__", lambda self, **_: _arming_init(self, resumes_itself=True))


if __name__ == "__main__":
    import pytest

    globals()[sys.argv[1]](pytest.MonkeyPatch())
    main(sys.argv[2:])
