"""The entry points for arrays check what `fit` checks, and count what fails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

MODEL = sq.StaticModel.canonical(T=60, k2=5, mu2=30, rho=0.8)
WEAK = sq.StaticModel.canonical(T=60, k2=5, mu2=3, rho=0.8)
BATCH = MODEL.simulate(3, rng=0)
ONE = sq.Sample(BATCH.y[0], BATCH.endog[0], None, BATCH.instruments)
WAYS_IN = {
    "estimator": lambda s: sq.Estimator()(s).params,
    "ar": lambda s: sq.robust_test(s, [1.0] * s.endog.shape[-1])[1],
    "clr": lambda s: sq.robust_test(s, [1.0] * s.endog.shape[-1], "clr")[1],
    "bootstrap": lambda s: sq.BootstrapTest(resamples=19)(s, 1.0, rng=0)[1],
    "posterior": lambda s: sq.mcmc.sample_posterior(s, draws=1000, rng=0).beta[:, 0, 0],
}


def test_any_labels_will_do_for_clusters():
    codes = np.arange(60) // 6
    right = sq.Estimator(cov="cluster", clusters=codes)(ONE)
    for labels in (codes + 2000, -3.5 * codes, [f"firm {code}" for code in codes]):
        found = sq.Estimator(cov="cluster", clusters=labels)(ONE)
        assert found.df == 9
        assert_allclose(found.cov, right.cov)
    for labels in (codes[:30], np.full(60, 7), np.where(codes, codes, np.nan), [None, "a"] * 30):
        with pytest.raises(sq.InputError, match="clusters"):
            sq.Estimator(cov="cluster", clusters=labels)(ONE)


@pytest.mark.parametrize("way", WAYS_IN)
def test_too_few_rows_or_instruments_are_refused(way):
    y, endog, z = BATCH.y, BATCH.endog, BATCH.instruments
    with pytest.raises(sq.InputError, match="rows"):
        WAYS_IN[way](sq.Sample(y[:, :5], endog[:, :5], None, z[:5]))
    with pytest.raises(sq.InputError, match="instrument"):
        WAYS_IN[way](sq.Sample(y, np.dstack([endog, endog**2]), None, z[:, :1]))


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("fault", ["collinear", "missing"])
def test_a_failed_sample_is_counted(way, fault):
    y, z = BATCH.y.copy(), np.tile(BATCH.instruments, (3, 1, 1))
    if fault == "collinear":
        z[1, :, 0] = z[1, :, 1]
    else:
        y[1, 7] = np.nan
    with pytest.warns(sq.SimeqWarning, match="1 of 3 samples are singular") as caught:
        found = WAYS_IN[way](sq.Sample(y, BATCH.endog, None, z))
    assert np.isnan(found).ravel().tolist() == [False, True, False]
    assert caught[0].filename == __file__


def test_bad_arguments_are_named(mroz):
    fit = sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz)
    lagged = sq.fit("lwage ~ [educ ~ lag(educ, 1) + fatheduc]", mroz).sample
    for call, message in [
        (lambda: sq.Sample(ONE.y, ONE.endog[1:], None, ONE.instruments), "endog must have shape"),
        (lambda: sq.Sample(["a"] * 60, ONE.endog, None, ONE.instruments), "real numbers"),
        (lambda: sq.BootstrapTest(resamples=99).invert(ONE, 95), "level"),
        (lambda: sq.BootstrapTest().invert(ONE, index=3), "index"),
        (lambda: sq.BootstrapTest()(lagged, 0), "lags"),
        (lambda: sq.Estimator(cov="bootstrap")(lagged), "lags"),
        (lambda: fit.bootstrap_set("educ", 0.999, resamples=99), "resamples=1999"),
        (lambda: sq.robust_test(BATCH, np.ones((4, 1))), "broadcast"),
        (lambda: sq.mcmc.marginal(fit.sample).quantile(95), "probability"),
        (lambda: sq.mcmc.quarter_quantiles(np.arange(9), [5, 95]), "probabilities"),
        (lambda: sq.fit_arrays(ONE.y, ONE.endog, None, ONE.instruments, smal=False), "'small'"),
        (lambda: sq.simulate(MODEL, "2sls", workers=0), "workers"),
        (lambda: sq.simulate(MODEL, "2sls", rng=1.5), "rng"),
        (lambda: MODEL.simulate(2, rng=-1), "rng"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            call()
    assert (
        sq.simulate(MODEL, "2sls", 5, rng=[1, 2]).seed
        == sq.simulate(MODEL, "ols", 5, rng=[1, 2]).seed
    )


@pytest.mark.parametrize(
    ("recipe", "words", "mark"),
    [
        (sq.Estimator(sq.Nagar(6)), "no positive variance", lambda e: np.isnan(e.std_errors)),
        (sq.Estimator(cov="corrected"), "a corrected variance that", lambda e: e.fallback),
    ],
)
def test_missing_and_replaced_standard_errors_are_counted(recipe, words, mark):
    sample = WEAK.simulate(400, rng=np.random.SeedSequence(0, spawn_key=(0,)))
    with pytest.warns(sq.SimeqWarning, match=words) as caught:
        count = mark(recipe(sample)).sum()
    said = f"{count} of 400 samples have {words}"
    assert count > 20 and said in str(caught[0].message)
    with pytest.warns(sq.SimeqWarning, match=said):
        assert said in sq.simulate(WEAK, recipe, 400, rng=0).table().to_html()


def test_singular_bootstrap_samples_are_counted():
    # With four rows, one resample in 64 repeats a single row, and the equation then fits exactly.
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 4)), columns=list("ywab"))
    with pytest.warns(sq.SimeqWarning, match=r"\d+ bootstrap samples were singular"):
        sq.fit("y ~ [w ~ a + b]", data, "fuller1", correction="bootstrap", rng=0)


def test_an_infinite_standard_error_covers():
    def cautious(sample):
        n = len(sample.y)
        return np.full(n, 2.0), np.where(np.arange(n) % 4, 0.01, np.inf)

    found = sq.simulate(MODEL, cautious, 100, rng=0).summary(["coverage", "power"])
    assert found["value"].tolist() == [0.25, 0.75]


def test_a_bootstrap_p_value_is_never_zero():
    assert sq.BootstrapTest("residual", resamples=99)(ONE, 50.0, rng=0)[1] == 2 / 100


def test_an_expansion_that_breaks_down_says_so():
    e = sq.StaticModel.canonical(100, 20, 10, 0.8).expansion
    with pytest.warns(sq.SimeqWarning, match="negative second moment"):
        assert sq.theory.variance(e) < 0


@pytest.mark.parametrize(
    "labels",
    [
        ["a", "b", np.nan],
        [("a", 1), ("b", 2), ("a", np.nan)],
        np.ma.array([1, 2, 3], mask=[0, 0, 1]),
        np.ma.array([[1, 1], [2, 2], [3, 3]], mask=np.eye(3, 2)),
        [[1, 2], [3]],
    ],
)
def test_a_missing_label_is_not_a_cluster(labels):
    with pytest.raises(sq.InputError, match="none missing"):
        sq.Estimator(cov="cluster", clusters=labels)
    with pytest.raises(sq.InputError, match="none missing"):
        sq.errors.Clustered(labels)


@pytest.mark.parametrize("kind", ["U3", "datetime64[D]", complex])
def test_a_mask_does_not_make_numbers_of_other_things(kind):
    y = np.ma.array([1, 2, 3], mask=[0, 1, 0])
    assert_allclose(sq.Sample(y, None, np.ones(3), None).y, [1, np.nan, 3])
    with pytest.raises(sq.InputError, match="real numbers"):
        sq.Sample(y.astype(kind), None, np.ones(3), None)


@pytest.mark.parametrize(("level", "size"), [(0.95, 0.05), (0.9, 0.1), (0.8, 0.2)])
def test_a_bootstrap_set_leaves_out_a_p_value_equal_to_the_size(level, size):
    """As `simulate` counts it. In floating point 1 - level may lie on either side of the size."""
    test = sq.BootstrapTest(resamples=40)
    [(low, high)] = test.invert(ONE, level, rng=0)
    for end, inward in [(low, 2e-4), (high, -2e-4)]:
        assert test(ONE, end - inward, rng=0)[1] <= size < test(ONE, end + inward, rng=0)[1]
