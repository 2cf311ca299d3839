"""Bands and sets, against numerical derivatives, single refits and simulated coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import simeqlib as sq
from simeqlib.dynamics.fitted import FittedSystem

RATES = "tbilrate ~ lag(tbilrate, 1) + infl"


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_delta_band_has_the_numerical_derivatives(klein, cumulative):
    system = klein("2sls")
    responses = system.multipliers("T", 5, cumulative)

    def at(params):
        return responses._question.answer(params, system.cov.to_numpy())[0].ravel()

    params = system.params.to_numpy()
    J = np.array([(at(params + step) - at(params - step)) / 2e-6 for step in 1e-6 * np.eye(12)])
    margin = stats.norm.ppf(0.95) * np.sqrt(np.diag(J.T @ system.cov.to_numpy() @ J))
    lower, upper = responses.bands(0.9, "delta")
    assert_allclose((upper - lower).to_numpy().ravel() / 2, margin, rtol=1e-5)
    assert_allclose((upper + lower) / 2, responses.values)


def test_kleins_bands_against_an_independent_implementation(klein):
    """The reference bootstraps drew 999 samples, so the tolerances allow for their noise too."""
    spending = klein().multipliers("G")

    def impact(*arguments, **options):
        return [end.X[0] for end in spending.bands(0.95, *arguments, **options)]

    assert_allclose(impact("delta"), [0.94, 2.30], atol=0.005)
    assert_allclose(impact("bootstrap", 3999, rng=0), [0.66, 2.58], atol=0.14)
    assert_allclose(impact("kilian", 3999, rng=0), [1.01, 1.90], atol=0.14)
    assert_allclose(spending.long_run_set("X", rng=0).intervals, [(2.11, 2.75)], atol=0.06)
    assert_allclose(spending.long_run_set("I", rng=0).intervals, [(0, 0)], atol=1e-12)


def test_fiellers_set_holds_the_ratios_that_wald_accepts():
    fit = sq.fit_dynamic(RATES, sq.datasets.load("macro")[1:], cov="hac")
    ((low, high),) = fit.multipliers("infl").long_run_set(level=0.9, method="delta").intervals
    for r in (low, high):
        assert fit.wald(f"infl + {r} * lag(tbilrate, 1) = {r}").pvalue == pytest.approx(0.1)


def test_a_systems_set_linearises_the_numerator_and_the_determinant(klein):
    system = klein()
    spending, equations = system.multipliers("G"), system._fitted.equations
    ((low, high),) = spending.long_run_set("C", method="delta").intervals

    def gap(params, r):
        ratio = spending._fit.equations.long_run(params, spending._question.impulse).values[0]
        return (ratio - r) * np.linalg.det(equations.at_rest(params))

    params = system.params.to_numpy()
    for r in (low, high):
        slopes = (
            np.array([gap(params + h, r) - gap(params - h, r) for h in 1e-6 * np.eye(12)]) / 2e-6
        )
        t = gap(params, r) / np.sqrt(slopes @ system.cov.to_numpy() @ slopes)
        assert abs(t) == pytest.approx(1.959964, rel=1e-5)


@pytest.mark.parametrize("method", ["ols", "2sls", "liml", "3sls", "fiml", "efficient"])
@pytest.mark.parametrize("constant", ["1", "0"])
def test_each_batched_refit_is_a_fit_to_its_rebuilt_series(method, constant):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(60, 4)), columns=["p", "q", "d", "s"])
    data["p"] += data.d - data.s
    data["q"] += data.d + data.s
    market = {"demand": f"q ~ {constant} + p + d + lag(q, 1)", "supply": f"q ~ {constant} + p + s"}
    system = sq.fit_system(market, data, ["q", "p"], method)
    fitted = system._fitted
    recursion, errors = fitted.generator(fitted.params)
    Y, Z = recursion.generate(np.array([errors, errors[::-1]]))
    assert_allclose(Y[0], data[["q", "p"]][1:])  # its own residuals give the data back
    params, covs = fitted.refit(Y, Z)
    data.loc[1:, ["q", "p"]] = Y[1]
    single = sq.fit_system(market, data, ["q", "p"], method)
    assert_allclose(params[1], single.params, rtol=1e-6)
    assert_allclose(covs[1], single.cov, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:The fitted .* unstable")
def test_bands_cover_where_the_delta_method_does_not():
    """y = 0.9 y(-1) + 0.5 g + u, by OLS on 50 periods; the multiplier at h = 8 and the long run."""
    count, rng, hits = 300, np.random.default_rng(0), []
    for _ in range(count):
        g = signal.lfilter([1], [1, -0.5], rng.normal(size=101))
        y = signal.lfilter([1], [1, -0.9], 0.5 * g + rng.normal(size=101))
        fit = sq.fit_dynamic("y ~ lag(y, 1) + g", pd.DataFrame({"y": y, "g": g})[50:])
        responses = fit.multipliers("g", 8)
        options = {"resamples": 99, "rng": rng}
        bands = [responses.bands(method="delta"), responses.bands(**options)]
        bands.append(responses.bands(method="kilian", **options))
        covered = [lower.y[8] <= 0.5 * 0.9**8 <= upper.y[8] for lower, upper in bands]
        hits.append([*covered, 5 in responses.long_run_set(**options)])
    delta, *others = np.mean(hits, axis=0)
    noise = 3 * np.sqrt(0.95 * 0.05 / count)
    assert delta < 0.95 - 3 * noise
    assert min(others) > 0.95 - noise


def test_a_response_that_cannot_vary_has_no_width():
    fit = sq.fit_dynamic("tbilrate ~ lag(tbilrate, 1)", sq.datasets.load("macro"))
    for method in ("bootstrap", "kilian", "delta"):
        lower, upper = fit.impulse_responses(1).bands(method=method, rng=0)
        assert lower.iloc[0, 0] == upper.iloc[0, 0] == 1 and lower.iloc[1, 0] < upper.iloc[1, 0]


def test_failed_refits_are_counted_and_left_out(klein, monkeypatch):
    spending, refit = klein().multipliers("G"), FittedSystem.refit

    def sometimes_singular(fitted, Y, Z):
        Z[:3, :, 1] = 0.0
        return refit(fitted, Y, Z)

    monkeypatch.setattr(FittedSystem, "refit", sometimes_singular)
    with pytest.warns(sq.SimeqWarning, match="3 of 99 bootstrap fits failed"):
        lower, upper = spending.bands(resamples=99, rng=0)
    assert np.isfinite(upper - lower).all(axis=None)


def test_options_are_used_or_refused(klein):
    spending = klein().multipliers("G")
    for call, message in [
        (lambda: spending.bands(method="percentile"), "Unknown method"),
        (lambda: spending.bands(95), "level"),
        (lambda: spending.bands(0.999, resamples=99), "resamples=999"),
        (lambda: spending.long_run_set(), "Unknown variable"),
        (lambda: spending.long_run_set("X", method="kilian"), "Unknown method"),
        (lambda: spending.plot("G"), "Unknown variable"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            call()
    with pytest.warns(sq.SimeqWarning, match="does not use resamples"):
        spending.bands(method="delta", resamples=99)


def test_the_plot_shows_the_values_and_their_band(klein):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    spending = klein().multipliers("G")
    figure = spending.plot(["X", "C"], method="delta")
    assert [axes.get_title() for axes in figure.axes] == ["X", "C"]
    assert_allclose(figure.axes[0].lines[-1].get_ydata(), spending.values.X)
    heights = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == spending.bands(method="delta")[1].X.max()
    pyplot.close(figure)
