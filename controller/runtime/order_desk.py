"""Takes an operator's orders to a controller that is running."""

import time
from collections.abc import Mapping
from typing import Any

import structlog

from controller.core.controller import Controller
from controller.core.laws import LAWS, LawName
from controller.core.laws.own import OwnLaw
from controller.core.orders import parse_order
from controller.machine_profile.profile import MachineProfile
from controller.own.unguarded import Unguarded
from controller.runtime.real_time import RealTimeLoop
from feedcore.errors import InputError
from feedcore.recording.messages import CONTROLLER_ORDER, Sink

log = structlog.get_logger()


class OrderDesk:
    def __init__(
        self,
        controller: Controller | Unguarded,
        loop: RealTimeLoop,
        profile: MachineProfile,
        sink: Sink,
    ) -> None:
        self.controller, self.loop = controller, loop
        self._job, self._profile, self._sink = controller.job, profile, sink

    @property
    def is_manual(self) -> bool:
        if isinstance(self.controller, Unguarded):
            return self.controller.is_manual
        return self.controller.supervisor.arming.is_manual

    @property
    def laws(self) -> list[LawName]:
        """Those to which the operator can switch."""
        names = [*(name for name, law in LAWS.items() if not law.is_baseline), OwnLaw.name]
        return [name for name in names if not self.find_law_problem(name)]

    def obey(self, fields: Mapping[str, Any]) -> None:
        """The order is recorded. An InputError says why it is refused."""
        order = parse_order(fields)
        if not self.loop.summary.cycles:
            raise InputError("the controller has not started yet")
        if failure := self.loop.summary.failure:
            raise InputError(f"{failure}; mend that, and start the controller again")
        if order.law and (problem := self.find_law_problem(order.law)):
            raise InputError(f"law: {problem}")
        self.controller.obey(order)
        self.loop.viewing.average_chips = self.controller.job.camera.average_chips
        record = order.model_dump(exclude_defaults=True)
        self._sink(CONTROLLER_ORDER, time.monotonic(), record)
        log.info("order", **record)

    def find_law_problem(self, law: LawName) -> str | None:
        if isinstance(self.controller, Unguarded):
            return "a controller of your own has no laws to choose from"
        if law == OwnLaw.name and not self._job.has_own_law:
            return "the controller was started without --law FILE.py"
        connected = self._profile.signals_for(self._job)
        try:
            needs = self._job.with_law(law).extra_needs
        except InputError as error:
            return str(error)
        for name, reason in needs.items():
            if name not in connected:
                return f"{name} is not read, and {reason}"
        return None
