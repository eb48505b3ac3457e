from types import SimpleNamespace

import pytest

from controller.core.exchange.reading import Reading
from controller.core.job import load_job
from controller.own import process
from controller.own.guest.fmu_variables import FmuWiring
from controller.own.hosting import load_code
from controller.own.process import running
from feedcore.errors import CodeError, InputError
from tests.controller.own.fmus import build_fmu
from tests.support import TURNING_JOB, changed

JOB = load_job(TURNING_JOB)


def wire(job=JOB, **causalities):
    variables = [
        SimpleNamespace(name=n, causality=c, dimensions=[]) for n, c in causalities.items()
    ]
    wiring = FmuWiring(variables, job)
    return {k: v.name for k, v in (wiring.fixed | wiring.inputs | wiring.outputs).items()}


def test_names_are_matched_in_any_case_and_by_the_job():
    found = wire(Force="input", SETPOINT="input", Override="output", kp="parameter", x="output")
    assert found == {"signal": "Force", "reference": "SETPOINT", "override_pct": "Override"}
    job = changed(JOB, {"fmu": {"signal": "In1", "override_pct": "y"}, "parameters": {"In2": 3}})
    found = wire(job, In1="input", In2="input", y="output", override="output")
    assert found == {"signal": "In1", "In2": "In2", "override_pct": "y"}


@pytest.mark.parametrize(
    ("changes", "variables", "problem"),
    [
        ({}, {"sigal": "input"}, "nothing feeds its input 'sigal'.*did you mean signal"),
        ({}, {"signal": "input", "y": "output"}, "an output named override_pct, got y"),
        ({}, {"override": "output"}, "an input named signal, got none"),
        ({}, {"signal": "input", "override": "output", "enable": "output"}, "heartbeat"),
        ({"parameters": {"kq": 1}}, {"kp": "parameter"}, "no parameter 'kq'"),
        ({"fmu": {"signal": "In2"}}, {"In1": "input"}, "no variable 'In2'"),
        ({"fmu": {"sigal": "In1"}}, {"In1": "input"}, "fmu.sigal in the job: unknown key"),
    ],
)
def test_what_cannot_be_matched_is_refused(changes, variables, problem):
    with pytest.raises(ValueError, match=problem):
        wire(changed(JOB, changes), **variables)


@pytest.mark.system
@pytest.mark.parametrize(
    ("fmi", "flaw", "problem"),
    [
        (2, {"each_step": "*(volatile int *)0 = 1;"}, r"step crashed \(Segmentation fault\)"),
        (3, {"each_step": "for (;;);"}, "step hangs"),
        (
            3,
            {"each_step": "model->real[OVERRIDE_PCT] = NAN; return;"},
            "it gave override_pct = NaN",
        ),
        (2, {"in_source": ("instance);\n    return fmi2OK", "instance); return 3")}, "fmi2DoStep"),
    ],
)
def test_a_failing_fmu(tmp_path, monkeypatch, fmi, flaw, problem):
    monkeypatch.setattr(process, "LOCKSTEP_STEP_WITHIN_S", 1.0)
    code = load_code(build_fmu(tmp_path / "pi.fmu", fmi, **flaw), "controller", JOB)
    with pytest.raises(CodeError, match=f"^pi.fmu: {problem}"), running(code, JOB) as guest:
        guest.step(Reading(500.0), 0.0)


@pytest.mark.system
def test_an_fmu_for_model_exchange_is_refused(tmp_path):
    fmu = build_fmu(tmp_path / "pi.fmu", in_description=("CoSimulation", "ModelExchange"))
    with pytest.raises(InputError, match=r"co-simulation, got FMI 2\.0 for model exchange"):
        load_code(fmu, "law", JOB)


def test_what_is_no_fmu_is_refused(tmp_path):
    (fmu := tmp_path / "pi.fmu").write_text("not a zip")
    with pytest.raises(InputError, match=r"^pi\.fmu: expected an FMU"):
        load_code(fmu, "law", JOB)
