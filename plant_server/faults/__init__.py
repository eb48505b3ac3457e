"""The faults, one to a file, and all that a scenario's [[events]] may hold."""

from typing import Annotated, get_args

from pydantic import Field

from plant_server.faults.camera_blackout import CameraBlackout
from plant_server.faults.camera_fogging import CameraFogging
from plant_server.faults.camera_freeze import CameraFreeze
from plant_server.faults.camera_glare import CameraGlare
from plant_server.faults.chatter import Chatter
from plant_server.faults.controller_killed import ControllerKilled
from plant_server.faults.controller_paused import ControllerPaused
from plant_server.faults.hard_spot import HardSpot
from plant_server.faults.link_delay import LinkDelay
from plant_server.faults.link_hang import LinkHang
from plant_server.faults.link_jitter import LinkJitter
from plant_server.faults.link_reset import LinkReset
from plant_server.faults.sensor_bad_status import SensorBadStatus
from plant_server.faults.sensor_drift import SensorDrift
from plant_server.faults.sensor_dropout import SensorDropout
from plant_server.faults.sensor_freeze import SensorFreeze
from plant_server.faults.sensor_nan import SensorNan
from plant_server.faults.sensor_spike import SensorSpike
from plant_server.faults.server_restart import ServerRestart
from plant_server.faults.slow_servo import SlowServo
from plant_server.faults.tool_breakage import ToolBreakage
from plant_server.faults.tool_wear import ToolWear
from plant_server.faults.writes_ignored import WritesIgnored
from plant_server.faults.writes_refused import WritesRefused
from plant_server.machine.events import OperatorEvent

AnyFault = (
    SensorDropout
    | SensorFreeze
    | SensorSpike
    | SensorDrift
    | SensorBadStatus
    | SensorNan
    | CameraBlackout
    | CameraGlare
    | CameraFogging
    | CameraFreeze
    | HardSpot
    | Chatter
    | ToolWear
    | ToolBreakage
    | SlowServo
    | WritesRefused
    | WritesIgnored
    | ServerRestart
    | LinkDelay
    | LinkJitter
    | LinkHang
    | LinkReset
    | ControllerKilled
    | ControllerPaused
)
Event = Annotated[OperatorEvent | AnyFault, Field(discriminator="kind")]

FAULT_KINDS: tuple[str, ...] = tuple(
    get_args(fault.model_fields["kind"].annotation)[0] for fault in get_args(AnyFault)
)
