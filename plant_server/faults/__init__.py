"""The faults, one to a file, and all that a scenario's [[events]] may hold."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from feedcore.config.kinds import any_of, kind_of, members
from plant_server.faults.base import Fault
from plant_server.machine.events import OPERATOR_EVENTS, TimedEvent

_FILES = (
    "sensor_dropout",
    "sensor_freeze",
    "sensor_spike",
    "sensor_drift",
    "sensor_bad_status",
    "sensor_nan",
    "camera_blackout",
    "camera_glare",
    "camera_fogging",
    "camera_freeze",
    "camera_stringy_chips",
    "hard_spot",
    "chatter",
    "tool_wear",
    "tool_breakage",
    "slow_servo",
    "writes_refused",
    "writes_ignored",
    "override_without_effect",
    "server_restart",
    "link_delay",
    "link_jitter",
    "link_hang",
    "link_reset",
    "controller_killed",
    "controller_paused",
)

FAULTS = {kind_of(fault): fault for fault in members(Fault, __name__, _FILES)}
EVENTS = {kind_of(event): event for event in OPERATOR_EVENTS} | FAULTS

if TYPE_CHECKING:
    Event = TimedEvent
else:
    Event = Annotated[any_of(EVENTS.values()), Field(discriminator="kind")]
