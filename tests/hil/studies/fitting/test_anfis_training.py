import numpy as np
import pytest

from feedcore.models.anfis import Anfis
from hil.studies.fitting.anfis import train_anfis
from hil.studies.fitting.anfis_learning import peak_gradient, solve_consequents, tune_sets
from hil.studies.fitting.anfis_rules import describe_rules
from hil.studies.fitting.validation import cross_validate, mape_pct, r_squared, rmse

PEAKS = [np.array([0.1, 0.5, 0.9]), np.array([0.5]), np.array([0.2, 0.8])]


@pytest.fixture
def kinked():
    """Bends where the first input is 0.3, which is not where PEAKS has a peak."""
    x = np.random.default_rng(0).random((150, 3))
    return x, 4 * np.abs(x[:, 0] - 0.3) + x[:, 1] * x[:, 2]


def predict(network, x, peaks=None):
    return Anfis(
        logarithmic=False,
        peaks=[each.tolist() for each in peaks or network.peaks],
        consequents=network.consequents.tolist(),
    ).predict(x)


def test_the_gradient_matches_finite_differences(kinked):
    x, y = kinked
    network = solve_consequents(x, y, PEAKS)

    def squared_error(index, peak, shift):
        peaks = [each.copy() for each in PEAKS]
        peaks[index][peak] += shift
        return np.sum((predict(network, x, peaks) - y) ** 2)

    gradient = peak_gradient(x, y, network)
    assert np.abs(gradient[0]).max() > 0.1
    for index, slopes in enumerate(gradient):
        for peak, slope in enumerate(slopes):
            rise = squared_error(index, peak, 1e-7) - squared_error(index, peak, -1e-7)
            assert slope == pytest.approx(rise / 2e-7, rel=1e-4, abs=1e-6)


def test_descent_moves_sets_to_the_bend_and_lowers_the_error(kinked):
    x, y = kinked
    start = solve_consequents(x, y, PEAKS)
    tuned = tune_sets(x, y, start)
    # A sharp bend is a quick handover between two rules, one on either side.
    assert 0.25 < tuned.peaks[0][0] < 0.3 < tuned.peaks[0][1] < 0.35
    assert rmse(y, predict(tuned, x)) < 0.3 * rmse(y, predict(start, x))


def test_left_out_errors_equal_those_of_solving_again(kinked):
    x, y = kinked
    network = solve_consequents(x, y, PEAKS, [0.01])
    without_first = solve_consequents(x[1:], y[1:], PEAKS, [0.01])
    assert network.left_out_errors[0] == pytest.approx(predict(without_first, x[:1])[0] - y[0])


def test_it_learns_a_curved_surface_and_gives_an_idle_input_no_sets():
    rng = np.random.default_rng(2)
    x = rng.uniform(-3, 3, (500, 3)) * [1, 100, 1]
    y = np.sin(x[:, 0]) * x[:, 1] / 100
    anfis = train_anfis(x[:300], y[:300] + rng.normal(0, 0.05, 300))
    assert r_squared(y[300:], anfis.predict(x[300:])) > 0.99
    assert len(anfis.peaks[2]) == 1


@pytest.mark.parametrize("seed", range(5))
def test_twenty_noisy_rows_give_few_rules_and_sane_predictions(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 3, (220, 3))
    y = x[:, 0] ** 2 / x[:, 1] + x[:, 2]
    anfis = train_anfis(x[:20], y[:20] * rng.lognormal(0, 0.05, 20))
    assert len(anfis.consequents) <= 5
    assert mape_pct(y[20:], anfis.predict(x[20:])) < 10


def test_a_power_law_is_found_despite_a_constant_input():
    x = np.random.default_rng(3).uniform(1, 9, (15, 2))
    x[:, 1] = 16
    anfis = train_anfis(x, np.e * x[:, 0] ** 1.5)
    assert anfis.logarithmic
    assert anfis.consequents == [pytest.approx([1.5, 0, 1], abs=1e-9)]


def test_cross_validation_keeps_repeats_together():
    x = np.tile(np.arange(25.0), 3)[:, None]
    trained_on = []

    def train(x, y):
        trained_on.append(np.bincount(x[:, 0].astype(int), minlength=25))
        return train_anfis(x, y)

    assert cross_validate(train, x, 2 * x[:, 0]) == pytest.approx(2 * x[:, 0])
    assert set(np.ravel(trained_on)) == {0, 3}
    assert (np.sum(np.equal(trained_on, 0), axis=0) == 1).all()


def test_rules_in_words():
    anfis = Anfis(logarithmic=False, peaks=[[1, 2], [0]], consequents=[[1, -2, 3], [4, 5, -6]])
    assert describe_rules(anfis, ["feed", "depth"], "force") == [
        "feed is fully low at 1, high at 2",
        "Rule 1: if feed is low then force = 3 + 1 * feed - 2 * depth",
        "Rule 2: if feed is high then force = -6 + 4 * feed + 5 * depth",
    ]
    power = Anfis(logarithmic=True, peaks=[[0]], consequents=[[0.5, 2]])
    assert describe_rules(power, ["feed"], "force") == ["Rule 1: always force = e^2 * feed^0.5"]
