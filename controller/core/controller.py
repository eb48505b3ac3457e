"""The controller as pure code: readings and the time go in, commands come out."""

from controller.core.exchange.command import Command
from controller.core.exchange.reading import Reading
from controller.core.exchange.states import State, WriteProblem
from controller.core.job import Job
from controller.core.learning.load_map import LoadMap
from controller.core.orders import Order, changed_job
from controller.core.supervisor import Supervisor

PREDICTION_LAG_S = 0.2


class Controller:
    def __init__(
        self,
        job: Job,
        *,
        resumes_itself: bool = False,
        shadow: bool = False,
        maps: tuple[LoadMap, ...] = (),
    ) -> None:
        """In `shadow`, the machine is not expected to follow the commands."""
        self.job = self._original_job = job
        self.supervisor = Supervisor(job, resumes_itself=resumes_itself, shadow=shadow, maps=maps)
        self._learner = self.supervisor.foresight.learner
        self._model = job.model
        self._smoothing = min(1.0, job.control.period_ms / 1000 / PREDICTION_LAG_S)
        self._mean_signal: float | None = None
        self._heartbeat = 0
        self._has_let_go = False

    @property
    def maps(self) -> tuple[LoadMap, ...]:
        """What it has learnt. Another tuple takes its place whenever a part has taught."""
        return self._learner.maps if self._learner else ()

    def end_part(self) -> None:
        """For readings that end without showing that the program has."""
        if self._learner:
            self._learner.end_part()

    def load_ahead(self, for_s: float = 5.0) -> list[tuple[float, float | None]]:
        """Pairs of the time from now and the signal, both at the programmed feed."""
        return self._learner.load_ahead(for_s) if self._learner else []

    def obey(self, order: Order) -> None:
        """An InputError leaves everything as it was."""
        job = changed_job(self._original_job, self.job, order)
        if job != self.job:
            self.job = job
            self.supervisor.retune(job)
        if order.automatic is not None:
            self.supervisor.arming.set_manual(not order.automatic)
        if order.rearm:
            self.supervisor.arming.reset()

    def step(self, reading: Reading, now_s: float) -> Command:
        supervisor, arming = self.supervisor, self.supervisor.arming
        supervisor.step(reading, now_s)
        self._heartbeat += 1
        lets_go = bool(arming.trip or arming.is_manual) and not arming.hold
        was_heard = self._has_let_go and reading.write_problem != WriteProblem.REFUSED
        self._has_let_go = lets_go
        return Command(
            override_pct=supervisor.override_pct,
            heartbeat=self._heartbeat,
            hold_request=bool(arming.hold),
            enable=arming.enable,
            spindle_override_pct=supervisor.spindle_override_pct,
            send=not (lets_go and was_heard),
            state=supervisor.state,
            reason=supervisor.reason,
            wear_warning=supervisor.is_worn(reading.tool_id),
            reference=supervisor.reference,
            predicted_ra_um=self._predict_ra_um(),
            notice=supervisor.notice,
        )

    def disarm(self) -> Command:
        supervisor = self.supervisor
        return Command(
            override_pct=supervisor.override_pct,
            heartbeat=self._heartbeat,
            hold_request=bool(supervisor.arming.hold),
            enable=False,
            spindle_override_pct=supervisor.spindle_override_pct,
            send=not self._has_let_go,
        ).disarming()

    def _predict_ra_um(self) -> float | None:
        if not self._model or self.supervisor.state != State.CUTTING:
            self._mean_signal = None
            return None
        signal = self.supervisor.senses.signal
        before = signal if self._mean_signal is None else self._mean_signal
        self._mean_signal = before + (signal - before) * self._smoothing
        return self._model.ra_um(self._mean_signal)
