import pytest

from controller.core.exchange.reading import Reading
from controller.core.job import Job
from feedcore.models.roughness import ExponentialRoughness, OutsideRangeError


def law(name, **tables):
    control = {"signal": "force", "law": name, "setpoint": 500.0, "period_ms": 10}
    return Job.model_validate({"control": control, **tables}).build_law()


def propose(law, signal, now_s=0.0, last_pct=80.0):
    return law.propose(signal, Reading(signal), now_s, last_pct)


@pytest.mark.parametrize(("signal", "expected_pct"), [(499, 88), (501, 72), (500, 80)])
def test_step_multiplies_by_1_1_or_0_9(signal, expected_pct):
    assert propose(law("step"), signal) == pytest.approx(expected_pct)


@pytest.mark.parametrize(("signal", "expected_pct"), [(449, 90), (451, 80), (549, 80), (551, 70)])
def test_step_adds_ten_points_outside_its_band(signal, expected_pct):
    assert propose(law("step", step={"mode": "add", "band_pct": 10}), signal) == expected_pct


def test_division_acts_on_its_average_once_per_period():
    division = law("division", division={"period_ms": 110, "average_samples": 2})
    signals = [1000] * 10 + [200, 300]
    proposals = [propose(division, signal, n / 100) for n, signal in enumerate(signals)]
    assert proposals == [40] * 11 + [160]


def test_reference_force_inverts_the_roughness_law():
    model = ExponentialRoughness()
    assert model.signal_for(1.6) == pytest.approx(557.9, abs=0.1)
    assert model.ra_um(model.signal_for(2.5)) == pytest.approx(2.5)


def test_the_published_polynomial_is_an_option_within_its_range():
    model = ExponentialRoughness(reference="polynomial")
    assert model.signal_for(1.6) == pytest.approx(561.2, abs=0.1)
    with pytest.raises(OutsideRangeError, match=r"1\.13 to 3\.03"):
        model.signal_for(1.0)
