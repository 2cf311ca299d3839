"""Chapter 7's takeaways, on designs that the page does not show."""

from pathlib import Path

import jupytext
import numpy as np
import pytest
from scipy import signal, stats

import simeqlib as sq
from simeqlib import errors, theory

N = 6000


def autoregression(phi, T, exog=None, **options):
    """An equation with zero coefficients on `exog`, by default a constant."""
    x = np.ones((T, 1)) if exog is None else exog
    keep = [f"lag(y1, {i + 1})" for i in range(len(phi))] + [f"x{i + 1}" for i in range(x.shape[1])]
    A, C = -np.reshape(phi, (-1, 1, 1)), np.zeros((x.shape[1], 1))
    return sq.DynamicModel(B=1, A=A, C=C, cov=1, exog=x, keep=keep, **options).reduced_equation(0)


def misses(equation, correction=None, n=N):
    estimator = sq.Estimator("ols", correction=correction, resamples=19)
    return estimator(equation.simulate(n, rng=6), rng=0).params - equation.params


def clearly_negative(draws):
    return draws.mean() < -3 * stats.sem(draws)


@pytest.mark.parametrize("phi", [[0.5], [0.9], [1.2, -0.4], [0.3, 0.4]])
def test_a_constant_a_trend_and_needless_lags_each_lower_the_persistence(phi):
    T, p = 30, len(phi)
    plain = sq.DynamicModel.autoregression(phi, T, constant=False).reduced_equation(0)
    trend = np.vander(np.arange(T), 2)
    none, constant, trending = (
        misses(equation)[:, :p].sum(axis=1)
        for equation in (plain, autoregression(phi, T), autoregression(phi, T, trend))
    )
    longer = misses(autoregression([*phi, 0, 0, 0], T))[:, : p + 3].sum(axis=1)
    for change in (none, constant - none, trending - constant, longer - constant):
        assert clearly_negative(change)


@pytest.mark.parametrize("phi", [[0.0, -0.9], [-0.5, -0.8], [0.5, -0.9]])
def test_a_long_lived_cycle_can_bias_the_sum_upwards(phi):
    sums = misses(autoregression(phi, 120), n=20_000)[:, :2].sum(axis=1)
    assert clearly_negative(-sums)
    formula = theory.dynamic_bias(autoregression(phi, 2000).expansion, "ols").total[:2].sum()
    assert abs(2000 * formula + 3 + phi[0] + 5 * phi[1]) < 0.05


def test_the_bias_spreads_to_a_lagged_exogenous_variable():
    x = np.column_stack([np.ones(121), np.random.default_rng(6).normal(size=121)])
    model = sq.DynamicModel(B=1, A=[-0.6], C=[[[-1], [2]], [[0], [1]]], cov=9, exog=x)
    equation = model.reduced_equation(0)
    found, formula = misses(equation, n=20_000), theory.dynamic_bias(equation.expansion, "ols")
    assert (abs(found.mean(axis=0) - formula.total) < 4 * stats.sem(found)).all()
    assert clearly_negative(found[:, equation.names.index("lag(x2, 1)")])


@pytest.mark.parametrize("phi", [0.2, 0.7])
def test_the_bias_can_rise_with_the_sample(phi):
    short, long = (
        autoregression([phi], T, np.column_stack([np.ones(T), np.arange(T) >= 25]))
        for T in (26, 31)
    )
    assert clearly_negative(misses(long, n=20_000)[:, 0] - misses(short, n=20_000)[:, 0])
    before, after = (theory.dynamic_bias(e.expansion, "ols").total[0] for e in (short, long))
    assert after < before < 0


@pytest.mark.parametrize("correction", ["analytic", "bootstrap"])
@pytest.mark.parametrize(("phi", "T"), [([0.4], 25), ([0.7], 60), ([1.0, -0.3], 40)])
def test_a_correction_removes_most_of_the_bias_and_adds_variance(phi, T, correction):
    before, after = (
        misses(autoregression(phi, T), c, 3000)[:, : len(phi)].sum(axis=1)
        for c in (None, correction)
    )
    assert abs(after.mean()) + 3 * stats.sem(after) < abs(before.mean()) / 2
    assert clearly_negative((before - before.mean()) ** 2 - (after - after.mean()) ** 2)


@pytest.mark.parametrize("phi", [[0.98], [0.7, *[0] * 7]])
def test_more_is_left_near_one_or_with_many_regressors(phi):
    before, after = (
        misses(autoregression(phi, 30), c, 1500)[:, : len(phi)].sum(axis=1)
        for c in (None, "analytic")
    )
    assert clearly_negative(after - before / 4)


def test_a_better_coefficient_can_give_a_worse_forecast():
    equation = autoregression([0.6], 30)
    sample = equation.simulate(20_000, rng=6)
    last = np.column_stack([sample.y[:, -1], np.ones(20_000)])
    before, after = (
        sq.Estimator("ols", correction=c)(sample).params - equation.params
        for c in (None, "analytic")
    )
    assert clearly_negative(after[:, 0] ** 2 - before[:, 0] ** 2)
    assert clearly_negative((before * last).sum(axis=1) ** 2 - (after * last).sum(axis=1) ** 2)


def test_arch_changes_the_bias():
    normal, arch = (
        misses(autoregression([0.5], 60, errors=law), n=20_000)[:, 0]
        for law in (errors.Normal(), errors.ARCH(0.5))
    )
    assert clearly_negative(arch - normal)


@pytest.fixture(scope="module")
def page():
    """The functions that the chapter defines for its interval, without the lines that use them."""
    names = {"np": np, "sq": sq}
    for cell in jupytext.read(Path(__file__).parents[2] / "book" / "07-lags.md").cells:
        if cell.source.startswith("def regressors"):
            exec(cell.source.rpartition("\n\n\n")[0], names)
    return names


@pytest.mark.parametrize(("r", "b"), [(0.9, 0.2), (0.98, 0.5), (1.0, 0.5)])
def test_the_grid_bootstrap_keeps_the_true_sum_where_the_usual_interval_does_not(page, r, b):
    n, rng = 300, np.random.default_rng(6)
    series = signal.lfilter([1], [1, -r - b, b], rng.normal(size=(n, 50)))
    points = [page["grid_point"](y, r, 99, rng) for y in series]
    t, low, high = (np.array([point[key] for point in points]) for key in ("t", "low", "high"))
    limit = 0.05 + 3 * np.sqrt(0.05 * 0.95 / n)
    assert 0.01 < np.mean(t < low) < limit < np.mean(t < -1.645)
    assert 0.01 < np.mean(t > high) < limit


@pytest.mark.parametrize(("phi", "T"), [(0.3, 4), (0.5, 3), (0.7, 12)])
def test_in_a_panel_the_sample_means_bias_stays_and_anderson_hsiao_has_none(phi, T):
    rng = np.random.default_rng(6)
    y = signal.lfilter([1], [1, -phi], rng.normal(size=(40_000, T + 41)))[:, 40:]
    y += rng.normal(size=(40_000, 1))
    lag = y[:, :-1] - y[:, :-1].mean(axis=1, keepdims=True)
    within = (lag * y[:, 1:]).sum() / (lag**2).sum()
    assert within - phi == pytest.approx(-(1 + phi) / T, rel=0.15)

    change, level = np.diff(y), y[:, :-2]
    moments = (level * (change[:, 1:] - phi * change[:, :-1])).sum(axis=1)
    assert abs(moments.mean()) < 4 * stats.sem(moments)
    assert clearly_negative((level * change[:, :-1]).sum(axis=1))


def test_from_a_distant_start_the_simple_correction_overshoots():
    phi, T = 0.8, 40
    shocks = np.random.default_rng(5).normal(size=(N, T + 1))
    shocks[:, 0] = 10
    y = signal.lfilter([1], [1, -phi], shocks)
    X = np.stack([y[:, :-1], np.ones((N, T))], axis=2)
    slopes = sq.fit_arrays(y[:, 1:], None, X, None, "ols").params[:, 0]
    corrected = slopes + (1 + 3 * slopes) / T
    assert clearly_negative(slopes - phi) and clearly_negative(phi - corrected)


@pytest.mark.parametrize(("persistence", "effect", "adds"), [(0, 1, False), (0.95, 0.1, True)])
def test_another_regressor_can_add_to_the_bias_or_reduce_it(persistence, effect, adds):
    phi, T = 0.5, 40
    news, u = np.random.default_rng(5).normal(size=(2, N, T + 60))
    x = signal.lfilter([1], [1, -persistence], news)
    y = signal.lfilter([1], [1, -phi], effect * x + u)
    X = np.stack([y[:, 59:-1], np.ones((N, T)), x[:, 60:]], axis=2)
    slopes = sq.fit_arrays(y[:, 60:], None, X, None, "ols").params[:, 0]
    beyond_the_ar1 = slopes - phi + (1 + 3 * phi) / T
    assert clearly_negative(beyond_the_ar1 if adds else -beyond_the_ar1)
