"""All that passes between the supervisor and the learner in one cycle."""

from typing import NamedTuple

from controller.core.exchange.states import Notice


class Known(NamedTuple):
    """What the supervisor knows, beside the reading."""

    signal: float | None
    """None unless it is believed, and is the cut's."""
    is_rapid: bool
    is_spoilt: bool
    """A fault has touched this part."""
    reference: float
    air: float
    """Up to this, the tool is not in the cut."""
    signal_lag_s: float
    servo_lag_s: float
    is_obeyed: bool = True
    """False in shadow."""
    longest_signal_lag_s: float = 0.0
    is_rippling: bool = False
    """With the teeth or the turns, which no part repeats; or with a row of corners, as all do."""


class Proposal(NamedTuple):
    most_pct: float = 100.0
    """What is safe here and ahead. Above 100 only if `is_sure`."""
    is_sure: bool = False
    """The place is known, and the part has been as the map says."""
    notice: Notice | None = None
    expects_drop: bool = False
    """On earlier parts too the load fell away here, as it does after a shoulder."""
    is_tool_missing: bool = False
