"""Tests at their limits: very many instruments, exact fits, and statistics that cannot reject."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import simeqlib as sq
from simeqlib.inference.likelihood_ratio import _conditional_tail
from simeqlib.samples.sandwich import Sandwich


@pytest.mark.parametrize(("k2", "g"), [(2, 1), (5, 2), (30, 1), (300, 1), (2000, 3)])
@pytest.mark.parametrize("strength", [0.01, 20, 3000, 1e7])
def test_the_clr_pvalue_is_the_integral_over_the_other_chi_squared(k2, g, strength):
    for m in (0.02, 4, 60):
        # By quantiles, so that the integrand is monotone however sharp its step.
        def tail(q, m=m):
            t = special.chdtri(k2 - g, 1 - q)
            return special.chdtrc(g, m * max(1 - t / (m + strength), 0))

        top = stats.chi2.cdf(m + strength, k2 - g)
        expected = 1 - top + integrate.quad(tail, 0, top, epsabs=1e-8, epsrel=0)[0]
        assert _conditional_tail(np.array(m), strength, k2, g) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_clr_is_chi_squared_when_the_first_stage_is_almost_exact(valid_iv, seed):
    formula, data = valid_iv(80, seed=seed)
    w = data.z0 - data.z2 + 1e-9 * data.w
    test = sq.fit(formula, data.assign(w=w, y=data.y - data.w + w)).test(1.0, "clr")
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.value, 1), abs=1e-6)


@pytest.mark.parametrize("cov", ["bekker", "classical"])
def test_the_classical_clr_says_that_it_fails_with_many_instruments(valid_iv, cov):
    fit = sq.fit(*valid_iv(60, 40, pi=0.1), "fuller1", cov)
    with pytest.warns(sq.SimeqWarning, match="rejects too often with many instruments"):
        fit.test(1.0, "clr")
    with pytest.warns(sq.SimeqWarning, match="rejects too often with many instruments"):
        fit.confidence_set("clr")
    model = sq.StaticModel.canonical(T=60, k2=40, mu2=20, rho=0.6)
    with pytest.warns(sq.SimeqWarning, match="clr: This is the classical"):
        run = sq.simulate(model, sq.WeakIVTest("clr", cov), 1000, rng=0)
    size = run.summary("size").iloc[0]
    assert size["value"] > 0.1 + 3 * size["se"]


@pytest.mark.parametrize("test", ["ar", "clr"])
@pytest.mark.parametrize("seed", range(5))
def test_an_error_that_the_instruments_fit_exactly_is_rejected(valid_iv, test, seed):
    formula, data = valid_iv(80, seed=seed)
    assert sq.fit(formula, data.assign(y=3 * data.w - data.z1)).test(3.0, test).pvalue < 1e-12


@pytest.mark.parametrize("cov", ["classical", "robust"])
@pytest.mark.parametrize(("level", "slope"), [(0, 2), (1e9, 2), (5, 0)])
def test_an_exact_fit_is_named_and_its_tests_are_undefined(valid_iv, cov, level, slope):
    formula, data = valid_iv(80)
    with pytest.warns(sq.SimeqWarning, match="fit y exactly"):
        fit = sq.fit(formula, data.assign(y=level + slope * data.w - data.x), cov=cov)
    checks = fit.diagnostics
    for test in (checks.sargan, checks.hansen_j, checks.wu_hausman, checks.endogeneity):
        assert np.isnan(test.pvalue) and "fits exactly" in test.note
    with pytest.warns(sq.SimeqWarning, match="fits exactly"):
        assert np.isnan(fit.test(slope).pvalue)
    with pytest.raises(sq.InputError, match="fits exactly"):
        fit.confidence_set()
    assert "fit y exactly" in str(fit)


@pytest.mark.parametrize("method", ["ols", "2sls"])
def test_an_identity_fitted_as_one_equation_of_a_system_is_named(valid_iv, method):
    _, data = valid_iv(80)
    equations = {"sum": "y ~ w + x", "supply": "w ~ z0 + z1"}
    with pytest.warns(sq.SimeqWarning, match="'sum' fits exactly"):
        sq.fit_system(equations, data.assign(y=data.w + data.x), ["y", "w"], method)


def test_a_close_fit_is_not_called_exact(valid_iv):
    formula, data = valid_iv(80)
    close = data.assign(y=data.w + 1e-5 * (data.y - data.w))
    expected = sq.fit(formula, data).test(1.0).pvalue
    assert sq.fit(formula, close).test(1.0).pvalue == pytest.approx(expected, rel=1e-4)


@given(st.integers(2, 60), st.data())
def test_the_ceiling_of_a_hac_statistic_is_that_of_the_dense_weights(T, data):
    bandwidth = data.draw(st.integers(0, T - 1))
    lags = abs(np.subtract.outer(np.arange(T), np.arange(T)))
    H = np.maximum(1 - lags / (bandwidth + 1), 0)
    expected = np.linalg.solve(H, np.ones(T)).sum()
    assert Sandwich(bandwidth=bandwidth).ceiling(T) == pytest.approx(expected)


def test_yogos_tests_are_lost_at_known_bandwidths():
    def fitted(bandwidth):
        formula = "dc ~ [rrf ~ z1 + z2 + z3 + z4]"
        return sq.fit(formula, sq.datasets.load("yogo"), cov="hac", bandwidth=bandwidth)

    def text(result):
        return " ".join(result.summary().notes)

    fitted(22).test(0)
    fitted(23).test(0, "clr")
    fitted(23).confidence_set(level=0.9)
    for call in (lambda: fitted(23).test(0), fitted(23).confidence_set):
        with pytest.warns(sq.SimeqWarning, match="23 lags and 206 rows .* at most 9.47, .* 9.49"):
            call()
    with pytest.warns(sq.SimeqWarning, match="likelihood ratio statistic .* cannot reject"):
        fitted(80).test(0, "clr")
    assert "cannot reject" not in text(fitted(22))
    assert "Anderson-Rubin statistic is at most" in text(fitted(23))
    assert "Hansen's J: p =" in text(fitted(28))
    assert "Hansen's J: cannot reject" in text(fitted(29))
    rows = {row[0]: row for row in fitted(29).diagnostics.summary().rows}
    assert rows["Hansen's J"][2] == "" and "cannot reject" in rows["Hansen's J"][3]


def test_few_clusters_cannot_reject_unless_bootstrapped(valid_iv):
    formula, data = valid_iv(200, 6, pi=1)
    fit = sq.fit(formula, data.assign(g=data.t // 20), cov="cluster", clusters="g")
    with pytest.warns(sq.SimeqWarning, match="10 clusters .* cannot reject.*resamples=999"):
        assert fit.test(50.0).pvalue > 0.05
    assert fit.test(50.0, resamples=199, rng=0).pvalue < 0.05
    assert "Hansen's J: cannot reject" in " ".join(fit.summary().notes)


@pytest.mark.parametrize(("treated", "bounded"), [(3, False), (5, True)])
def test_an_unbounded_set_despite_a_large_f_is_explained(valid_iv, treated, bounded):
    formula, data = valid_iv(200, 1)
    data = data.assign(g=data.t // 4, z0=1.0 * (data.t < 4 * treated))
    data["w"] += 50 * data.z0
    fit = sq.fit(formula, data, cov="cluster", clusters="g")
    assert fit.diagnostics.effective_f.value > 1000
    assert fit.confidence_set().bounded == bounded
    assert ("unbounded although F is large" in " ".join(fit.summary().notes)) != bounded


def test_a_correction_that_makes_a_root_explosive_says_so():
    data = sq.datasets.load("macro").iloc[:40, :0]
    data["y"] = np.random.default_rng(11).normal(size=40).cumsum()
    assert sq.fit_dynamic("y ~ lag(y, 1)", data, "ols").params.iloc[-1] < 1
    for correction in ("analytic", "bootstrap"):
        with pytest.warns(sq.SimeqWarning, match="corrected estimates are explosive"):
            fit = sq.fit_dynamic("y ~ lag(y, 1)", data, "ols", correction=correction, rng=0)
        assert fit.params["lag(y, 1)"] > 1
