"""Agreement with linearmodels, ivmodels and statsmodels on Mroz's and Card's data."""

import ivmodels
import numpy as np
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, IVLIML
from numpy.testing import assert_allclose

import simeqlib as sq

EQUATIONS = [
    ("mroz", "lwage ~ 1 + exper + expersq + [educ ~ motheduc + fatheduc]"),
    ("mroz", "lwage ~ 1 + city + [educ + exper ~ motheduc + fatheduc + huseduc + age + kidslt6]"),
    ("card", "lwage ~ 1 + exper + expersq + black + smsa + south + [educ ~ nearc2 + nearc4]"),
]
PEERS = {
    "2sls": lambda f, d: IV2SLS.from_formula(f, d),
    "liml": lambda f, d: IVLIML.from_formula(f, d),
    "fuller1": lambda f, d: IVLIML.from_formula(f, d, fuller=1),
    "fuller4": lambda f, d: IVLIML.from_formula(f, d, fuller=4),
    "ols": lambda f, d: IV2SLS.from_formula(f.replace("[", "").rsplit("~", 1)[0], d),
}


@pytest.fixture(params=EQUATIONS, ids=["mroz", "mroz-two-regressors", "card"])
def case(request):
    name, formula = request.param
    return formula, sq.datasets.load(name).dropna(subset="lwage")


@pytest.mark.parametrize("small", [True, False])
@pytest.mark.parametrize("cov", ["classical", "robust", "cluster", "hac"])
@pytest.mark.parametrize("method", PEERS)
def test_coefficients_and_covariances(case, method, cov, small):
    formula, data = case
    ours, theirs = {
        "classical": ({}, {"cov_type": "unadjusted"}),
        "robust": ({}, {"cov_type": "robust"}),
        "cluster": ({"clusters": "age"}, {"cov_type": "clustered", "clusters": data["age"]}),
        "hac": ({"bandwidth": 3}, {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": 3}),
    }[cov]
    fit = sq.fit(formula, data, method, cov, small=small, **ours)
    peer = PEERS[method](formula, data).fit(debiased=small, **theirs)
    terms = fit.params.index
    assert_allclose(fit.params, peer.params[terms], rtol=1e-8, atol=1e-10)
    scale = np.outer(fit.std_errors, fit.std_errors)
    assert_allclose(fit.cov / scale, peer.cov.loc[terms, terms] / scale, atol=1e-8)
    if cov != "cluster" or not small:  # we take the degrees of freedom from the clusters
        assert_allclose(fit.conf_int(), peer.conf_int().loc[terms], atol=1e-8)
        assert_allclose(fit.pvalues, peer.pvalues[terms], atol=1e-8)


@pytest.mark.parametrize("k", [0.3, 0.99, 1.001])
def test_any_k(case, k):
    fit = sq.fit(*case, method=sq.KClass(k))
    peer = IVLIML.from_formula(*case, kappa=k).fit(cov_type="unadjusted", debiased=True)
    assert_allclose(fit.params, peer.params[fit.params.index], atol=1e-8)
    assert_allclose(fit.std_errors, peer.std_errors[fit.params.index], rtol=1e-8)


def test_diagnostics(case):
    fit = sq.fit(*case)
    ours, s = fit.diagnostics, fit.sample
    peer = IV2SLS.from_formula(*case).fit(cov_type="unadjusted", debiased=True)
    for mine, theirs in [(ours.sargan, peer.sargan), (ours.wu_hausman, peer.wu_hausman())]:
        assert_allclose([mine.value, mine.pvalue], [theirs.stat, theirs.pval], atol=1e-8)
    for name, row in peer.first_stage.diagnostics.iterrows():
        assert_allclose(ours.first_stage_f[name].value, row["f.stat"], rtol=1e-8)
        assert_allclose(ours.first_stage_f[name].pvalue, row["f.pval"], atol=1e-8)
        assert_allclose(ours.partial_r2[name], row["partial.rsquared"], rtol=1e-8)
    rank = ivmodels.tests.rank_test(s.instruments, s.endog, C=s.exog, fit_intercept=False)[0]
    assert_allclose(ours.cragg_donald.value * s.instruments.shape[1], rank, rtol=1e-8)


def test_effective_f_is_the_robust_f_with_one_instrument(card):
    first = smf.ols("educ ~ exper + nearc4", card).fit(cov_type="HC1")
    fit = sq.fit("lwage ~ exper + [educ ~ nearc4]", card)
    assert_allclose(fit.diagnostics.effective_f.value, first.tvalues["nearc4"] ** 2, rtol=1e-8)


def test_effective_f_from_its_definition(card):
    names = ["nearc2", "nearc4"]
    first = smf.ols("educ ~ exper + nearc2 + nearc4", card).fit(
        cov_type="cluster", cov_kwds={"groups": card["age"]}
    )
    z = np.column_stack([smf.ols(f"{name} ~ exper", card).fit().resid for name in names])
    pi, cov = first.params[names], first.cov_params().loc[names, names].to_numpy()
    fit = sq.fit("lwage ~ exper + [educ ~ nearc2 + nearc4]", card, cov="cluster", clusters="age")
    expected = pi @ z.T @ z @ pi / np.trace(cov @ z.T @ z)
    assert_allclose(fit.diagnostics.effective_f.value, expected, rtol=1e-8)


def test_regressors_tied_by_an_identity(card):
    """Experience is age less schooling less 6, so the first-stage residuals are collinear."""
    card = card.assign(agesq=card["age"] ** 2)
    formula = "lwage ~ 1 + black + [educ + exper + expersq ~ nearc2 + nearc4 + age + agesq]"
    fit = sq.fit(formula, card, "liml")
    peer = IVLIML.from_formula(formula, card, kappa=fit.k).fit()
    assert_allclose(fit.params, peer.params[fit.params.index], atol=1e-7)
    assert 1 < fit.k < 1.01
    assert fit.diagnostics.wu_hausman.note.startswith("F(2,")


def test_the_textbook_figure():
    fit = sq.fit(EQUATIONS[0][1], sq.datasets.load("mroz"))
    assert (fit.nobs, fit.dropped) == (428, 325)
    assert fit.params["educ"] == pytest.approx(0.0613966, abs=5e-8)
    assert fit.std_errors["educ"] == pytest.approx(0.0314367, abs=5e-8)
