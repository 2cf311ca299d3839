"""Tests and bootstraps when many effects have been taken out of the residuals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.samples import transformed


@pytest.mark.parametrize(
    ("term", "options"),
    [
        ("", {"absorb": "pair"}),
        ("", {"absorb": "pair", "cov": "cluster", "clusters": "across"}),
        ("", {"absorb": "pair", "cov": "cluster", "clusters": "pair"}),
        (" + C(pair)", {}),
        (" + C(pair)", {"cov": "cluster", "clusters": "pair"}),
    ],
)
def test_the_score_tests_have_their_null_means_with_an_effect_for_each_pair(
    valid_iv, term, options
):
    """Unscaled, each mean would be twice its degrees of freedom, unless the pairs are clusters."""
    count, statistics = 60, []
    for seed in range(count):
        formula, data = valid_iv(160, 5, seed)
        data["across"] = data.t % 80
        valid = sq.fit(formula + term, data, **options).diagnostics
        noise = np.random.default_rng(seed + count).normal(size=160)
        irrelevant = sq.fit(formula + term, data.assign(w=noise), **options).diagnostics
        tests = valid.sargan, valid.hansen_j, irrelevant.underidentification
        statistics.append([test.value for test in tests])
    df = np.array([4, 4, 5])
    assert (abs(np.mean(statistics, axis=0) - df) < 3.5 * np.sqrt(2 * df / count)).all()


def test_sargan_with_pairs_is_the_textbook_test_on_their_differences(valid_iv):
    formula, data = valid_iv(100, 4)
    differences = data.groupby("pair").diff().dropna()
    textbook = sq.fit(formula.replace("~ x", "~ 0 + x"), differences).diagnostics.sargan
    absorbed = sq.fit(formula, data, absorb="pair").diagnostics.sargan
    assert absorbed.value == pytest.approx(textbook.value * 51 / 50)  # the intercept is free
    assert (textbook.note, absorbed.note[:24]) == ("chi2(3)", "chi2(3), scaled by 0.510")


def test_dividing_by_all_rows_is_cautioned_when_effects_took_many(valid_iv):
    formula, data = valid_iv(100)
    with pytest.warns(sq.SimeqWarning, match="small=False divides by all 100 rows"):
        sq.fit(formula, data, absorb="pair", small=False)
    sq.fit(formula, data, cov="cluster", clusters="pair", absorb="pair", small=False)


@pytest.mark.parametrize("weights", [None, "size"])
@pytest.mark.parametrize(
    "options",
    [
        {"absorb": "pair"},
        {"absorb": ["pair", "wave"], "cov": "robust"},
        {"absorb": ["pair", "wave"], "cov": "cluster", "clusters": "village"},
    ],
)
def test_removing_effects_from_each_draw_equals_writing_them_out(
    valid_iv, monkeypatch, weights, options
):
    formula, data = valid_iv(120)
    data = data.assign(wave=data.t % 7, village=data.t // 6, size=1 + data.t % 3)

    def results():
        fit = sq.fit(formula, data, "fuller1", weights=weights, **options)
        wild = {"resamples": 99, "rng": 0}
        return [
            *fit.confidence_set(**wild).intervals[0],
            *fit.bootstrap_set("x", dgp="efficient", wild=True, **wild).intervals[0],
            fit.bootstrap_test("w", 0.9, wild=True, **wild).pvalue,
        ]

    written_out = results()
    monkeypatch.setattr(transformed, "FEW_LEVELS", 0)
    monkeypatch.setattr(transformed.TransformedSample, "_explicit", None)
    assert_allclose(results(), written_out, rtol=1e-6)


def test_a_model_of_a_fit_remembers_the_effects_within_its_clusters(valid_iv):
    formula, data = valid_iv(400)
    fit = sq.fit(formula, data, cov="cluster", clusters="pair", absorb="pair")
    simulated = fit.as_model().simulate(2000, rng=0)
    one = data.assign(y=simulated.y[0], w=simulated.endog[0, :, 0])
    refit = sq.fit(formula, one, absorb="pair")
    assert_allclose(sq.Estimator()(simulated).std_errors[0], refit.std_errors)
    assert sq.robust_test(simulated, 1.0)[1][0] == pytest.approx(refit.test(1.0).pvalue)
    for unsuited in (sq.Estimator(cov="bootstrap"), sq.WeakIVTest(resamples=99)):
        with pytest.raises(sq.InputError, match="absorb"):
            sq.simulate(fit.as_model(), unsuited, 10, rng=0)
