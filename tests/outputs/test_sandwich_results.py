"""What a fit prints and offers under each covariance."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

CRIME = "gcriv ~ C(year) + [gpris ~ final1 + final2]"
WAGE = "lwage ~ exper + I(exper**2) + [educ ~ motheduc + fatheduc]"


@pytest.fixture
def prison():
    return sq.datasets.load("prison")


def words(result):
    return " ".join(str(result).split())


def test_a_summary_prints_only_what_its_covariance_supports(prison, mroz):
    fit = sq.fit(CRIME, prison, cov="cluster", clusters="state")
    assert f"(51 clusters). Effective F: {fit.diagnostics.effective_f.value:.1f}; Hansen" in words(
        fit
    )
    for text in (words(fit), words(fit.diagnostics), words(sq.compare([fit]))):
        assert "Effective F" in text
        assert not [name for name in ("First-stage F", "Sargan", "Cragg", "Wu-") if name in text]
    assert "may be weak" in words(fit) and "confidence_set('ar', resamples=999)" in words(fit)
    assert "(classical). First-stage F: 55.4; Sargan" in words(sq.fit(WAGE, mroz))
    for cov in ("classical", "robust"):
        assert "may be weak" not in words(sq.fit(WAGE, mroz, cov=cov))
        assert "may be weak" in words(sq.fit("lwage ~ [educ ~ age + kidslt6]", mroz, cov=cov))
        curved = sq.fit("lwage ~ [educ + exper ~ motheduc + fatheduc]", mroz, cov=cov)
        assert "term=" in words(curved)


@pytest.mark.parametrize("options", [{}, {"cov": "hac"}, {"cov": "cluster", "clusters": "age"}])
def test_the_first_stage_is_a_regression_under_the_same_covariance(mroz, options):
    table = sq.fit(WAGE, mroz, "fuller1", **options).first_stage()
    ols = sq.fit("educ ~ exper + I(exper**2) + motheduc + fatheduc", mroz, **options)
    assert_allclose(table.params["educ"][ols.params.index], ols.params)
    assert_allclose(table.std_errors["educ"][ols.params.index], ols.std_errors)
    assert table.rows[-2][1] == f"{ols.wald('motheduc, fatheduc').value:.2f}"


@pytest.mark.parametrize("small", [True, False])
def test_wald_is_statsmodels(mroz, small):
    formula = pytest.importorskip("statsmodels.formula.api")
    data = mroz.assign(square=mroz["exper"] ** 2, ex=mroz["age"])
    peer = formula.ols("lwage ~ exper + square + ex + C(city)", data).fit(
        cov_type="HC1" if small else "HC0"
    )
    fit = sq.fit("lwage ~ exper + I(exper**2) + ex + C(city)", data, cov="robust", small=small)
    ours = fit.wald("exper + 20 * I(exper ** 2) = 0.02, `C(city)[T.1]` = ex / 2, Intercept = 1")
    theirs = peer.wald_test(
        "exper + 20 * square = 0.02, C(city)[T.1] = ex / 2, Intercept = 1", use_f=small, scalar=True
    )
    assert_allclose([ours.value, ours.pvalue], [theirs.statistic, theirs.pvalue])


@pytest.mark.filterwarnings("ignore:.* clusters")
def test_what_is_not_covered_is_refused_with_what_is(prison, mroz):
    robust, two = (
        sq.fit(WAGE, mroz, cov="robust"),
        "lwage ~ [educ + exper ~ motheduc + fatheduc + age]",
    )
    several, clustered = sq.fit(two, mroz, cov="robust"), {"cov": "cluster", "clusters": "kidslt6"}
    few, ajr = (
        sq.fit(WAGE, mroz, **clustered),
        sq.fit("GDP ~ [Exprop ~ logMort]", sq.datasets.load("ajr")),
    )
    for call, message in [
        (lambda: several.test([0, 0], "clr"), "Use 'ar'"),
        (lambda: several.confidence_set(), "term="),
        (lambda: several.test({"educ": 0, "exper": 0, "age": 0}), "Unknown term 'age'"),
        (lambda: several.diagnostics.effective_f_critical(), "sanderson_windmeijer"),
        (lambda: robust.diagnostics.stock_yogo_critical(), "effective_f_critical"),
        (lambda: robust.confidence_set("tf"), "one instrument"),
        (lambda: robust.confidence_set("clr", resamples=99), "'ar'"),
        (lambda: robust.confidence_set("ar", 0.999, resamples=99), "resamples=999"),
        (lambda: ajr.confidence_set("tf", 0.9), "0.95"),
        (lambda: ajr.test(0, "tf"), "confidence_set"),
        (lambda: few.test(0, "clr"), "more than 4 clusters"),
        (lambda: few.bootstrap_test("educ"), "wild=True"),
        (lambda: sq.fit(WAGE, mroz, "gmm", **clustered), "3 clusters"),
        (lambda: sq.fit(WAGE, mroz, "gmm", "bootstrap"), "GMM"),
        (lambda: sq.fit(WAGE, mroz, cov="bekker"), "fuller1"),
        (lambda: sq.fit("lwage ~ educ", mroz).test(0), "wald"),
        (lambda: sq.fit("lwage ~ educ", mroz).first_stage(), "no first stage"),
        (lambda: robust.wald("edcu = 0"), "Did you mean 'educ'"),
        (lambda: robust.wald("_0 = 0"), "Unknown term '_0'"),
        (lambda: sq.fit("lwage ~ 0 + educ", mroz).wald("educ = Intercept"), "term 'Intercept'"),
        (lambda: sq.compare(robust), "list or a dict"),
        (lambda: robust.wald("educ * exper = 0"), "linear"),
        (lambda: robust.wald("educ = 0, 2 * educ = 1"), "contradict"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            call()
    assert few.wald("educ, exper, Intercept").note.startswith("undefined")
    assert several.test([0.08, 0.01], resamples=99, rng=0).pvalue > 0.1
    with pytest.warns(sq.SimeqWarning, match="cannot reject"):
        assert few.confidence_set().intervals == [(-np.inf, np.inf)]


def test_diagnostics_keep_their_data_out_of_their_fields(mroz):
    found = sq.fit(WAGE, mroz, cov="robust").diagnostics
    assert dataclasses.replace(found).hansen_j == found.hansen_j
    bare = sq.Diagnostics(**{f.name: getattr(found, f.name) for f in dataclasses.fields(found)})
    assert bare == found and "Sargan" in str(bare)
    with pytest.raises(sq.InputError, match="fit.diagnostics"):
        bare.effective_f_critical()
