"""All that a run's result and report need of its messages, gathered in one pass."""

from pathlib import Path

from feedcore.errors import InputError
from feedcore.recording.messages import PLANT, RUN, Body
from hil.campaigns.run.part_view import PartView
from hil.campaigns.run.plots import plotted_fields
from hil.judging.judge import Judge
from hil.judging.recording import read_typed
from hil.judging.result import Header
from hil.reporting.traces import TraceCollector


class RunAccount:
    """`take` is a sink, so a run as it goes and its recording give the same."""

    def __init__(self, header: Header) -> None:
        self.judge = Judge(header)
        self.traces = TraceCollector(plotted_fields(header))
        self.part = PartView(header.stock, header.goal) if header.stock else None
        """The last one."""
        self._header, self._part_number = header, 1

    def take(self, topic: str, time_s: float, payload: Body) -> None:
        self.judge.take(topic, time_s, payload)
        self.traces.take(topic, time_s, payload)
        if self.part and topic == PLANT:
            if (payload.part or 1) > self._part_number and (stock := self._header.stock):
                self.part, self._part_number = PartView(stock, self._header.goal), payload.part
            self.part.add_sample(payload)


def read_run_account(recording: Path) -> RunAccount:
    found = read_typed(recording)
    first = next(found, None)
    if first is None or first.topic != RUN:
        raise InputError(f"{recording}: holds no bench run")
    account = RunAccount(Header.model_validate(first.payload))
    for message in found:
        account.take(*message)
    return account
