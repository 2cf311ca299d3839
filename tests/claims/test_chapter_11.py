"""Chapter 11's claims, on designs that the page does not show."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import simeqlib as sq


def series(lags, T, rng, impact=0.5):
    """An autoregression with a persistent regressor and skewed errors."""
    x = signal.lfilter([1], [1, -0.5], rng.normal(size=T + 200))
    errors = rng.exponential(size=T + 200) - 1
    y = signal.lfilter([1], [1, *-np.array(lags)], impact * x + errors)
    return pd.DataFrame({"y": y, "x": x})[200:]


def long_run_ratios(lags, T=60, samples=600):
    """The estimated long run over the true one, by NumPy's least squares."""
    rng, p, ratios = np.random.default_rng(0), len(lags), []
    for _ in range(samples):
        y, x = series(lags, T, rng).to_numpy().T
        lagged = [y[p - j : T - j] for j in range(1, p + 1)]
        params = np.linalg.lstsq(np.column_stack([*lagged, x[p:], np.ones(T - p)]), y[p:])[0]
        ratios.append(params[p] / (1 - params[:p].sum()) / (0.5 / (1 - sum(lags))))
    return np.array(ratios)


def test_the_gap_to_one_and_not_the_modulus_decides_the_long_runs_error():
    near_one = long_run_ratios([1.2, -0.23])
    far_from_one = long_run_ratios([0.7, -0.2])
    slow_cycle = long_run_ratios([1.4, -0.92])  # its modulus is 0.96, as near_one's is
    error = [np.median(abs(ratios - 1)) for ratios in (near_one, far_from_one, slow_cycle)]
    assert error[0] > 2 * max(error[1:])
    assert np.mean(near_one < 1) > 0.5 + 3 * np.sqrt(0.25 / len(near_one))


def test_fiellers_set_is_unbounded_just_when_a_root_of_one_is_not_rejected():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(20):
        fit = sq.fit_dynamic("y ~ lag(y, 1) + x", series([0.88], 40, rng))
        if fit.params["lag(y, 1)"] >= 1:
            continue
        t = (1 - fit.params["lag(y, 1)"]) / fit.std_errors["lag(y, 1)"]
        bounded = fit.multipliers("x").long_run_set(method="delta").bounded
        assert bounded == (t > stats.t.ppf(0.975, fit.nobs - 3))
        outcomes.add(bounded)
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("ignore:The fitted equations are unstable")
@pytest.mark.filterwarnings("ignore:The fitted system is unstable")
def test_fiellers_set_is_too_confident_at_a_root_very_near_one():
    rng, samples = np.random.default_rng(4), 200

    def draw_set(phi):
        y = signal.lfilter([1], [1, -phi], rng.normal(size=361))[-61:]
        fit = sq.fit_dynamic("y ~ lag(y, 1)", pd.DataFrame({"y": y}))
        return fit.impulse_responses(horizon=1).long_run_set(resamples=199, rng=rng)

    missed = np.mean([100 not in draw_set(0.99) for _ in range(samples)])
    bounded = np.mean([draw_set(1).bounded for _ in range(samples)])
    assert missed > 0.05 + 3 * np.sqrt(0.05 * 0.95 / samples)
    assert abs(bounded - 0.2) < 3 * np.sqrt(0.2 * 0.8 / samples)


def test_a_forgotten_stock_can_also_make_the_long_run_too_small():
    # Wealth raises consumption, so that leaving out its identity drops a positive feedback.
    rng, wealth, rows = np.random.default_rng(2), 0.0, []
    for spending, u in rng.normal(size=(400, 2)):
        income = (0.05 * wealth + spending + 0.2 * u) / (1 - 0.5)
        wealth = 0.8 * wealth + income
        rows.append((income - spending, income, wealth, spending))
    data = pd.DataFrame(rows, columns=["c", "y", "w", "g"])
    equation = {"households": "c ~ y + lag(w, 1)"}
    identities = ["y = c + g", "w = 0.8 * lag(w, 1) + y"]
    whole = sq.fit_system(equation, data, ["c", "y", "w"], "2sls", identities=identities)
    partial = sq.fit_system(equation, data, ["c", "y"], "2sls", identities=identities[:1])

    np.testing.assert_allclose(partial.params, whole.params)
    beta, gamma = whole.params["households"][["y", "lag(w, 1)"]]
    right, wrong = (fit.multipliers("g").long_run["y"] for fit in (whole, partial))
    assert right == pytest.approx(1 / (1 - beta - gamma / 0.2))
    assert wrong == pytest.approx(1 / (1 - beta))
    assert wrong < 0.6 * right


@pytest.mark.filterwarnings("ignore:The fitted equations are unstable")
def test_kleins_cumulative_band_covers_early_but_too_seldom_later():
    data, names = sq.datasets.load("klein"), ["C", "I", "Wp", "P", "W", "X", "K"]
    equations = {
        "consumption": "C ~ P + lag(P, 1) + W",
        "investment": "I ~ P + lag(P, 1) + lag(K, 1)",
        "wages": "Wp ~ X + lag(X, 1) + A",
    }
    identities = ["X = C + I + G", "P = X - T - Wp", "W = Wp + Wg", "K = lag(K, 1) + I"]

    def fit(frame):
        return sq.fit_system(equations, frame, names, "3sls", identities=identities)

    klein, rng, samples = fit(data), np.random.default_rng(3), 120
    truth = klein.multipliers("G", 20, cumulative=True).values["X"]
    recursion, residuals = klein._fitted.generator(klein._fitted.params)
    # These combinations of the residuals are normal, with the residuals' covariance.
    errors = rng.normal(size=(samples, 21, 21)) @ residuals / np.sqrt(21)
    hits = []
    for history in recursion.generate(errors)[0]:
        data.loc[1:, names] = history
        lower, upper = fit(data).multipliers("G", 20, cumulative=True).bands(resamples=99, rng=rng)
        hits.append((lower["X"] < truth) & (truth < upper["X"]))
    early, late = np.array(hits)[:, :4].mean(axis=1), np.array(hits)[:, 10:].mean(axis=1)
    assert abs(early.mean() - 0.95) < 3 * np.sqrt(0.95 * 0.05 / samples)
    assert late.mean() < 0.95 - 3 * stats.sem(late)
    assert np.all(hits, axis=1).mean() < 0.8
