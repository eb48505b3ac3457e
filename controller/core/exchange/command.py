"""What comes out of the controller each cycle."""

from typing import NamedTuple, Protocol

from controller.core.exchange.reading import Reading
from controller.core.exchange.states import Notice, Reason, State


class Command(NamedTuple):
    override_pct: float
    heartbeat: int
    hold_request: bool
    enable: bool
    spindle_override_pct: float = 100.0
    # Not written to the machine.
    send: bool = True
    """False once a tripped controller has let go, so that it cannot fight its successor."""
    state: State = State.OFF
    reason: Reason | None = None
    """Why the state is degraded or tripped."""
    wear_warning: bool = False
    reference: float | None = None
    predicted_ra_um: float | None = None
    notice: Notice | None = None

    def disarming(self) -> "Command":
        """The last command. A machine without a handshake keeps it, so it is never above 100 %."""
        return Command(
            override_pct=min(self.override_pct, 100.0),
            heartbeat=self.heartbeat + 1,
            hold_request=self.hold_request,
            enable=False,
            spindle_override_pct=self.spindle_override_pct,
            send=self.send,
        )


class Stepper(Protocol):
    """All that the control loop needs of a controller.

    It may also have `disarm() -> Command`, for a last word other than `Command.disarming`.
    """

    def step(self, reading: Reading, now_s: float) -> Command: ...
