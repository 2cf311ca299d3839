import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.bootstrap.efficient import efficient_first_stage, restricted
from simeqlib.estimators.family import TSLS
from simeqlib.estimators.kclass import KClassFit

FORMULA = "lwage ~ exper + [educ ~ motheduc + fatheduc]"


def test_the_efficient_first_stage_is_the_systems(mroz):
    fit = sq.fit(FORMULA, mroz)
    r, equations = (
        fit.sample.reduction,
        {"a": "lwage ~ educ + exper", "b": "educ ~ exper + motheduc + fatheduc"},
    )
    system = sq.fit_system(equations, mroz, ["lwage", "educ"], "efficient")
    found = np.linalg.solve(r.factor, efficient_first_stage(r, fit.params.to_numpy()))
    assert_allclose(found[:, 0], system.params["b"])


def test_the_restricted_estimate_moves_the_term_to_the_left(mroz):
    fit = KClassFit(sq.fit(FORMULA, mroz).sample.reduction, TSLS)
    assert_allclose(
        restricted(fit, 0, 0.2)[1:], sq.fit("I(lwage - 0.2 * educ) ~ exper", mroz).params
    )
    moved = sq.fit("I(lwage - 0.1 * exper) ~ [educ ~ motheduc + fatheduc + exper]", mroz)
    assert_allclose(restricted(fit, 2, 0.1)[:2], moved.params)


def test_which_correlations_vanish():
    """The note says that efficient estimates are uncorrelated with the first equation's.

    That holds for the first stage computed at the true coefficients, as under the null. Without
    the null, efficiency removes only the first stage's correlation with the overidentifying
    moments; its correlation with the estimate of beta stays.
    """
    model, n = sq.StaticModel.canonical(T=400, k2=4, mu2=20_000, rho=0.8), 20_000
    r = model.simulate(n, rng=0).reduction
    fit, noise = KClassFit(r, TSLS), 4 / np.sqrt(n)
    ols, free, null = (
        r.projection[..., 1:],
        *(efficient_first_stage(r, p) for p in (fit.params, model.params)),
    )
    moments = r.projection[..., 0] - fit.beta * r.projection[..., 1]

    def correlation(a, b):
        return np.corrcoef(a, b)[0, 1]

    with_beta = [correlation(fit.beta[:, 0], stage.sum(axis=(1, 2))) for stage in (ols, free, null)]
    assert_allclose(with_beta, [0.8, 0.8, 0], atol=noise)
    with_moments = [correlation(moments[:, 0], stage[:, 0, 0]) for stage in (ols, free)]
    assert_allclose(with_moments, [0.8 * np.sqrt(3 / 4), 0], atol=noise)


def size(test, sample, truth=1.0):
    return (test(sample, truth, rng=1)[1] < 0.1).mean()


def test_only_the_restricted_test_keeps_its_size_with_weak_instruments():
    sample, se = (
        sq.StaticModel.canonical(40, 5, 10, 0.9).simulate(1500, rng=0),
        np.sqrt(0.09 / 1500),
    )
    for wild in (False, True):
        assert abs(size(sq.BootstrapTest(wild=wild, resamples=99), sample) - 0.1) < 4 * se
    assert size(sq.BootstrapTest("residual", resamples=99), sample) > 0.1 + 8 * se


@pytest.mark.parametrize("dgp", ["restricted", "efficient", "residual"])
def test_with_strong_instruments_all_have_size_and_power(two_regressor_model, dgp):
    model, test = two_regressor_model(T=300), sq.BootstrapTest(dgp, resamples=59)
    sample = model.simulate(1000, rng=0)
    for index in (1, 3):
        rejects = [
            (test(sample, model.params[index] + d, index, rng=0)[1] < 0.1).mean() for d in (0, 1)
        ]
        assert abs(rejects[0] - 0.1) < 4 * np.sqrt(0.09 / 1000) and rejects[1] > 0.9


def test_the_wild_bootstrap_survives_heteroskedasticity():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(100, 1))
    u, v = np.tensordot([[1, 0], [0.5, 0.8]], rng.normal(size=(2, 1500, 100)), 1) * abs(z[:, 0])
    sample = sq.Sample(u, (z[:, 0] + v)[..., None], np.ones((100, 1)), z)
    se = np.sqrt(0.09 / 1500)
    assert abs(size(sq.BootstrapTest(wild=True, resamples=99), sample, 0) - 0.1) < 4 * se
    assert size(sq.BootstrapTest(resamples=99), sample, 0) > 0.1 + 8 * se


@pytest.mark.parametrize("dgp", ["restricted", "efficient", "residual"])
def test_a_set_inverts_its_test(mroz, dgp):
    fit, options = sq.fit(FORMULA, mroz), {"dgp": dgp, "resamples": 199, "rng": 0}
    ((low, high),) = fit.bootstrap_set("educ", **options).intervals
    for value, inside in [
        (low - 0.002, False),
        (low + 0.002, True),
        (high - 0.002, True),
        (high + 0.002, False),
    ]:
        assert (fit.bootstrap_test("educ", value, **options).pvalue >= 0.05) == inside


def test_irrelevant_instruments_give_an_unbounded_set():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=list("ywab"))
    assert not sq.fit("y ~ [w ~ a + b]", data).bootstrap_set("w", resamples=99, rng=0).bounded


def test_refusals(mroz):
    with pytest.raises(sq.InputError, match="independent rows"):
        sq.fit(FORMULA, mroz, cov="hac").bootstrap_test("educ")
    with pytest.raises(sq.InputError, match="consistent k-class"):
        sq.fit(FORMULA, mroz, "jive").bootstrap_test("educ")
    with pytest.raises(sq.InputError, match="fit_dynamic"):
        sq.fit("lwage ~ [educ ~ lag(educ, 1) + fatheduc]", mroz).bootstrap_test("educ")
