"""A judged lockstep run that writes no files, for the commands that make many."""

from feedcore.errors import NoResultError
from feedcore.recording.messages import END, Body, Sink, discard
from hil.campaigns.run.header import make_header
from hil.campaigns.run.yardsticks import add_yardsticks
from hil.judging.catalog import NEEDS_BASELINE
from hil.judging.judge import Judge
from hil.judging.result import Result
from hil.stand.lockstep import run_lockstep
from hil.stand.setup import Setup


def simulate(setup: Setup, watch: Sink = discard) -> Result:
    judge, problem = Judge(make_header(setup, "lockstep")), None

    def take(topic: str, time_s: float, payload: Body) -> None:
        judge.take(topic, time_s, payload)
        watch(topic, time_s, payload)

    try:
        run_lockstep(setup, take)
        checked = {check.metric for check in setup.checks}
        if checked.intersection(NEEDS_BASELINE):
            add_yardsticks(setup, judge.parts_so_far(), judge.take, is_for_report=False)
    except NoResultError as error:
        problem = str(error)
    judge.take(END, 0.0, {"problem": problem})
    return judge.result()
