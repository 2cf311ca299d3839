"""A user's own test, and the names of a run's estimators."""

import functools

import numpy as np
import pandas as pd
import pytest

import simeqlib as sq

MODEL = sq.StaticModel.canonical(T=40, k2=4, mu2=25, rho=0.6)


def rates(run):
    return run.summary(["size", "power"])["value"].tolist()


@pytest.mark.parametrize(
    "function",
    [sq.robust_test, lambda sample, null: sq.robust_test(sample, null)[1], sq.WeakIVTest()],
)
def test_a_wrapped_test_equals_the_built_in_one(function, tmp_path):
    built_in = rates(sq.simulate(MODEL, sq.WeakIVTest(), 3000, rng=0, null=0.5))
    assert abs(built_in[0] - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 3000) < built_in[1] - 0.05
    for _ in range(2):  # the second time it resumes
        run = sq.simulate(MODEL, sq.as_test(function), 3000, rng=0, null=0.5, checkpoint=tmp_path)
        assert rates(run) == rates(sq.load_run(tmp_path)) == built_in


def test_a_test_gets_its_own_coefficients_and_is_reported_under_the_first(two_regressor_model):
    nulls = []

    def coin(sample, null, rng):
        nulls.append(null.tolist())
        return rng.uniform(size=sample.batch)

    run = sq.simulate(two_regressor_model(), sq.as_test(coin, [3, 1]), 500, rng=0, null=9)
    assert nulls == [[0.3, -1.0], [9, 9]]
    assert set(run.summary()["parameter"]) == {"gamma2"}
    assert run.failures == {"coin": 0} and "gamma2" in repr(run)


@pytest.mark.parametrize(
    ("function", "tested", "message"),
    [
        (lambda sample: 0, 0, "a sample and a null value"),
        ("ar", 0, "a sample and a null value"),
        (sq.robust_test, [], "one coefficient or more"),
        (sq.robust_test, ["beta"], "whole number"),
        (sq.robust_test, 1, "1 coefficient"),
        (lambda sample, null: 0.5, 0, "one p-value for each sample"),
        (lambda sample, null: sq.robust_test(sample, null)[::-1], 0, "come second"),
        (lambda sample, null: sq.robust_test(sample, null)[1] < 0.05, 0, "verdicts"),
    ],
)
def test_what_is_not_a_test_is_refused(function, tested, message):
    with pytest.raises(sq.InputError, match=message):
        sq.simulate(MODEL, sq.as_test(function, tested), 50, rng=0)


@pytest.mark.parametrize(
    "test",
    [
        lambda sample: sq.robust_test(sample, 1.0),
        lambda sample: sq.robust_test(sample, 0.0, "clr"),
        lambda sample, rng: sq.BootstrapTest(resamples=99)(sample, 1.0, rng=rng),
    ],
)
def test_an_unwrapped_test_is_noticed(test):
    with pytest.warns(sq.SimeqWarning, match="mine: .* p-values.*as_test"):
        sq.simulate(MODEL, {"mine": test}, 200, rng=0)


@pytest.mark.parametrize("mu2", [2, 30, 500])
def test_standard_errors_that_fall_as_the_estimate_grows_are_not_taken_for_pvalues(mu2):
    def pair(sample):
        estimate = sq.Estimator()(sample)
        return estimate.params, estimate.std_errors

    model = sq.StaticModel.canonical(T=40, k2=4, mu2=mu2, rho=0.99)
    assert "as_test" not in repr(sq.simulate(model, pair, 1000, rng=0))


def test_names_and_draws_do_not_depend_on_addresses(tmp_path):
    def estimators():
        def shaken(sample, centre, scale, rng):
            return centre(sample.y) + scale * rng.normal(size=sample.batch)

        class Constant:
            def __call__(self, sample):
                return sample.y[:, 0]

        first = functools.partial(shaken, centre=lambda y: y[:, 0], scale=2)
        return [first, functools.partial(first, centre=lambda y: y[:, 1]), Constant()]

    twins = estimators(), estimators()
    runs = [sq.simulate(MODEL, twin, 30, rng=0).summary("bias") for twin in twins]
    pd.testing.assert_frame_equal(*runs)
    assert runs[0]["estimator"].str.fullmatch(r"shaken\(.*scale=2\)( 2)?|Constant").all()
    for twin in twins:
        sq.simulate(MODEL, twin, 30, rng=0, checkpoint=tmp_path)


def test_a_run_that_fails_before_its_first_chunk_leaves_the_folder_free(tmp_path):
    def only_small_batches(sample):
        if sample.batch[0] > 50:
            raise KeyboardInterrupt
        return sample.y[:, 0]

    with pytest.raises(sq.InputError, match="limit"):
        sq.simulate(MODEL, "liml", 10**9, chunk_size=10**9, rng=0, checkpoint=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        sq.simulate(MODEL, only_small_batches, 100, rng=0, checkpoint=tmp_path)
    sq.simulate(MODEL, "2sls", 20, rng=1, checkpoint=tmp_path)
    assert sq.load_run(tmp_path).seed == 1
