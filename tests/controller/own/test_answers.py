from fractions import Fraction

import numpy as np
import pytest

from controller.core.exchange.command import Command
from controller.own.guest.answers import Rules, read_answer

LAW, CONTROLLER = Rules(is_law=True), Rules(is_law=False, highest_pct=200)


@pytest.mark.parametrize("value", [80, 80.0, np.float32(80), np.int64(80), Fraction(80)])
def test_any_kind_of_number(value):
    assert read_answer(value, CONTROLLER) == {"override_pct": 80.0}


@pytest.mark.parametrize(
    "value", [None, "80", True, np.True_, [80], (80, 1), 80j, np.nan, -np.inf, 10**400, np.ones(2)]
)
@pytest.mark.parametrize("rules", [LAW, CONTROLLER])
def test_what_is_no_override(value, rules):
    with pytest.raises(ValueError, match="expected an override in percent"):
        read_answer(value, rules)


def test_only_a_law_may_ask_for_what_the_machine_refuses():
    assert read_answer(-5, LAW) == {"override_pct": -5.0}
    with pytest.raises(ValueError, match="the machine takes 0 to 200"):
        read_answer(-5, CONTROLLER)


def test_only_a_controller_may_give_a_command():
    command = Command(80, 7, hold_request=np.True_, enable=1, state="cruising", notice="hot")
    assert Command(**read_answer(command, CONTROLLER)) == command
    with pytest.raises(ValueError, match="use --controller"):
        read_answer(command, LAW)
