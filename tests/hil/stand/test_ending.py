from types import SimpleNamespace

import pytest

from feedcore.signals import ProgramStatus
from hil.stand.ending import RunEnd


@pytest.mark.parametrize(("may_rearm", "ends_s"), [(False, 69), (True, 500)])
def test_a_hold_that_nobody_can_lift_ends_the_run_after_a_minute(may_rearm, ends_s):
    end = RunEnd(500.0, 1, may_rearm=may_rearm)

    def sample(time_s):
        status = ProgramStatus.RUNNING
        return SimpleNamespace(
            part=None, time_s=time_s, program_status=status, hold_request=time_s >= 10
        )

    assert next(time_s for time_s in range(600) if end.is_reached(sample(time_s))) == ends_s
