import numpy as np
import pandas as pd
import pytest
from ivmodels import tests as peer
from ivmodels.confidence_set import ConfidenceSet
from numpy.testing import assert_allclose

import simeqlib as sq


def arguments(sample):
    return {"Z": sample.instruments, "X": sample.endog, "y": sample.y, "C": sample.exog[:, 1:]}


@pytest.mark.parametrize(
    "instruments", ["nearc4", "nearc2", "nearc2 + nearc4", "nearc2 + nearc2:south"]
)
def test_tests_and_sets_agree_with_ivmodels(card, instruments):
    fit = sq.fit(f"lwage ~ exper + expersq + black + smsa + south + [educ ~ {instruments}]", card)
    given, beta = arguments(fit.sample), np.array([0.05])
    ar, clr = fit.test(beta), fit.test(beta, "clr")
    assert_allclose(
        [ar.value, ar.pvalue], peer.anderson_rubin_test(**given, beta=beta, critical_values="f")
    )
    assert_allclose(
        [clr.value, clr.pvalue],
        peer.conditional_likelihood_ratio_test(**given, beta=beta),
        rtol=1e-4,
    )
    theirs = peer.inverse_anderson_rubin_test(**given, critical_values="f")
    assert_allclose(
        fit.confidence_set("ar").intervals, ConfidenceSet.from_quadric(theirs).boundaries, rtol=1e-7
    )
    theirs = peer.inverse_conditional_likelihood_ratio_test(**given, tol=1e-8)
    theirs = theirs if isinstance(theirs, ConfidenceSet) else ConfidenceSet.from_quadric(theirs)
    assert_allclose(fit.confidence_set("clr").intervals, theirs.boundaries, rtol=1e-4)


def test_several_regressors_agree_with_ivmodels(two_regressor_model):
    model = two_regressor_model()
    batch = model.simulate(1, rng=0)
    sample, beta = sq.Sample(batch.y[0], batch.endog[0], model.exog, model.instruments), model.beta
    expected = peer.anderson_rubin_test(**arguments(sample), beta=beta, critical_values="f")
    assert_allclose(sq.robust_test(sample, beta), expected)
    expected = peer.conditional_likelihood_ratio_test(
        **arguments(sample), beta=beta, critical_values="kleibergen2007generalizing"
    )
    assert_allclose(sq.robust_test(sample, beta, "clr"), expected, rtol=1e-4)


@pytest.mark.parametrize("test", ["ar", "clr"])
@pytest.mark.parametrize("mu2", [0, 10])
def test_the_level_holds_with_irrelevant_or_weak_instruments(test, mu2):
    sample = sq.StaticModel.canonical(500, 5, mu2, 0.9).simulate(8000, rng=0)
    assert abs((sq.robust_test(sample, 1.0, test)[1] < 0.05).mean() - 0.05) < 4 * np.sqrt(
        0.0475 / 8000
    )
    wald = sq.Estimator()(sample)
    assert (abs(wald.params - 1) > 1.96 * wald.std_errors).mean() > 0.2


@pytest.mark.parametrize("test", ["ar", "clr"])
def test_sets_of_every_shape_are_what_the_test_accepts(test):
    model, shapes = sq.StaticModel.canonical(40, 3, 5, 0.5), set()
    batch, grid = model.simulate(60, rng=0), np.tan(np.linspace(-1.57, 1.57, 101))
    for i in range(60):
        z = model.instruments
        y = batch.y[i] + (z[:, 0] - z[:, 1]) * 2 * (
            i < 10
        )  # the first ten have invalid instruments
        w = batch.endog[i, :, 0] + z.sum(axis=1) * (i < 10)
        fit = sq.fit(
            "y ~ 0 + [w ~ a + b + c]", pd.DataFrame(z, columns=list("abc")).assign(y=y, w=w)
        )
        found = fit.confidence_set(test)
        accepted = sq.robust_test(fit.sample, grid[:, None], test)[1] >= 0.05
        assert [value in found for value in grid] == accepted.tolist()
        shapes.add((len(found.intervals), found.bounded))
    assert shapes == {(1, True), (1, False), (2, False)} | ({(0, True)} if test == "ar" else set())


def test_uncovered_cases_say_so(mroz):
    with pytest.raises(sq.InputError, match="2 endogenous regressors.*term="):
        sq.fit("lwage ~ [educ + exper ~ fatheduc + age]", mroz).confidence_set()
