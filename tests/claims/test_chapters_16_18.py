"""The flow chart's exits, on designs that the chapters do not show."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import simeqlib as sq
from simeqlib import errors
from simeqlib.inference import specification
from simeqlib.inference.scores import Scores

N = 1000
NOISE = 4 * np.sqrt(0.05 * 0.95 / N)


def model(z, F, law, rho=0.95, controls=0):
    """Each instrument's classical first-stage F has a mean near `F`, for errors of variance one.

    `controls` is a number of normal ones to add to the constant, or the whole matrix.
    """
    (T, k2), exog = z.shape, controls
    if np.isscalar(controls):
        exog = np.c_[np.ones(T), np.random.default_rng(9).normal(size=(T, controls))]
    pi = np.r_[np.zeros(exog.shape[1]), np.full(k2, np.sqrt((F - 1) / T))]
    options = {"cov": [[1, rho], [rho, 1]], "exog": exog, "instruments": z, "errors": law}
    return sq.StaticModel(beta=1, gamma=np.zeros(exog.shape[1]), pi=pi, **options)


def coverage(model, test):
    return sq.simulate(model, [test], N, rng=0).summary("coverage")["value"].iloc[0]


@pytest.mark.parametrize(
    ("T", "k2", "controls"), [(40, 1, 0), (40, 4, 0), (100, 2, 30), (100, 30, 0)]
)
@pytest.mark.parametrize("base", [errors.Normal(), errors.StudentT(3)])
def test_the_sandwich_sets_cover_with_independent_rows(T, k2, controls, base):
    z = np.random.default_rng(0).normal(size=(T, k2))
    design = model(z, 1.5, errors.Heteroskedastic(abs(z[:, 0]), base=base), controls=controls)
    for test in ["ar"] + ["clr"] * (10 * k2 <= T):
        assert coverage(design, sq.WeakIVTest(test, "robust")) > 0.95 - NOISE


@pytest.mark.parametrize(("G", "k2", "growth"), [(10, 1, 0), (10, 4, 2), (20, 2, 4), (50, 2, 4)])
def test_the_wild_set_covers_with_few_or_unequal_clusters(G, k2, growth):
    shares = np.exp(growth * np.arange(G) / G)
    codes = np.repeat(np.arange(G), np.ceil(150 * shares / shares.sum()).astype(int))
    z = errors.Clustered(codes, 0.9).shocks(np.random.default_rng(0), (k2, len(codes)), None).T
    design, options = model(z, 5, errors.Clustered(codes)), {"cov": "cluster", "clusters": codes}
    assert coverage(design, sq.WeakIVTest(**options, resamples=19)) > 0.95 - NOISE
    assert coverage(design, sq.Estimator(**options)) < 0.95 - NOISE


@pytest.mark.parametrize(
    ("T", "phi", "k2"), [(60, 0.5, 1), (100, 0.7, 1), (400, 0.7, 4), (100, -0.6, 2)]
)
def test_the_hac_set_nearly_covers_up_to_moderate_persistence(T, phi, k2):
    law = errors.Autocorrelated(phi)
    z = law.shocks(np.random.default_rng(0), (k2, T), None).T
    assert coverage(model(z, 3, law), sq.WeakIVTest(cov="hac")) > 0.92 - NOISE


def test_choosing_the_t_interval_by_the_observed_f_does_little_harm_at_the_threshold():
    z = np.random.default_rng(0).normal(size=(300, 1))
    s = model(z, 300, errors.Heteroskedastic(abs(z[:, 0])), rho=0.99).simulate(N, rng=0)
    stage = sq.fit_arrays(s.endog[..., 0], None, np.c_[z, s.exog], None, cov="robust")
    strong, found = (
        (stage.params / stage.std_errors)[:, 0] ** 2 > 100,
        sq.Estimator(cov="robust")(s),
    )
    by_t = abs(found.params - 1)[:, 0] < stats.t.isf(0.025, found.df) * found.std_errors[:, 0]
    by_ar = sq.WeakIVTest(cov="robust")(s, 1.0)[1] > 0.05
    assert 0.2 < strong.mean() < 0.9 and np.where(strong, by_t, by_ar).mean() > 0.95 - NOISE


def test_skewed_errors_in_influential_rows_are_a_real_limit():
    z = np.random.default_rng(0).lognormal(size=(100, 1))
    law = errors.Heteroskedastic(z[:, 0], base=errors.Lognormal(1.5))
    assert coverage(model(z, 50, law), sq.WeakIVTest(cov="robust")) < 0.9


def test_many_instruments_spoil_the_t_interval_at_mild_endogeneity():
    assert coverage(sq.StaticModel.canonical(100, 16, 16, 0.3), "2sls") < 0.95 - NOISE


@pytest.mark.parametrize(("G", "k2"), [(8, 1), (10, 2), (14, 4)])
def test_with_few_clusters_and_strong_instruments_the_wild_t_test_has_more_power(G, k2):
    codes = np.repeat(np.arange(G), 3)
    z, options = np.random.default_rng(0).normal(size=(G, k2))[codes], {"clusters": codes}
    tests = {
        "t": sq.BootstrapTest(
            "restricted", sq.Estimator(cov="cluster", **options), wild=True, resamples=39
        ),
        "ar": sq.WeakIVTest(cov="cluster", **options, resamples=39),
    }
    run = sq.simulate(
        model(z, 400, errors.Clustered(codes)), tests, 300, rng=0, null=1 - 0.3 / k2**0.5
    )
    by_t, by_ar = run.summary("power")["value"]
    assert by_t > by_ar + 0.05 * (k2 > 1) - 0.05 * (k2 == 1)


def test_a_high_f_does_not_save_the_t_interval_from_dozens_of_instruments():
    rng, robust = np.random.default_rng(0), sq.Estimator(cov="robust")
    few, many = (model(rng.normal(size=(620, k2)), 110, errors.Normal()) for k2 in (20, 60))
    assert coverage(many, robust) < 0.95 - NOISE < coverage(few, robust)


def test_controls_that_are_constant_within_clusters_call_for_the_wild_set():
    codes, rng = np.repeat(np.arange(50), 4), np.random.default_rng(1)
    z, options = rng.normal(size=(50, 1))[codes], {"cov": "cluster", "clusters": codes}
    exog = np.c_[np.ones(50), rng.normal(size=(50, 15))][codes]
    design = model(z, 1000, errors.Clustered(codes), controls=exog)
    assert coverage(design, sq.Estimator(**options)) < 0.9
    assert coverage(design, sq.WeakIVTest(**options)) < 0.935
    assert coverage(design, sq.WeakIVTest(**options, resamples=39)) > 0.935


def test_fixed_effects_for_small_groups_call_for_the_wild_set():
    group = np.repeat(np.arange(33), [2] * 30 + [30] * 3)
    z = (np.random.default_rng(0).normal(size=150) * (group < 30))[:, None]
    design = model(z, 1000, errors.Normal(), controls=np.eye(33)[group])
    assert coverage(design, sq.WeakIVTest(cov="robust")) < 0.9
    assert coverage(design, sq.WeakIVTest(cov="robust", resamples=19)) > 0.95 - NOISE


def test_five_influential_clusters_spoil_the_t_interval_but_not_the_wild_set():
    codes = np.repeat(np.arange(50), 2)
    z = np.random.default_rng(1).lognormal(size=50)
    shares = np.sort((z - z.mean()) ** 2)[::-1] / (50 * z.var())
    assert 0.5 < shares[:5].sum() < 0.9
    law = errors.Heteroskedastic(0.3 + abs(z - z.mean())[codes], base=errors.Clustered(codes))
    design, options = model(z[codes, None], 2500, law), {"cov": "cluster", "clusters": codes}
    assert coverage(design, sq.Estimator(**options)) < 0.8
    assert coverage(design, sq.WeakIVTest(**options, resamples=39)) > 0.95 - NOISE


def test_one_very_persistent_series_is_enough_to_spoil_the_hac_set():
    z = errors.Autocorrelated(0.98).shocks(np.random.default_rng(0), (1, 200), None).T
    assert coverage(model(z, 3, errors.Autocorrelated(0.65)), sq.WeakIVTest(cov="hac")) < 0.9


def test_a_rare_outcome_with_judge_dummies_breaks_the_sandwich_but_not_the_classical_set():
    rng, judge = np.random.default_rng(0), np.repeat(np.arange(30), 30)
    y, x = 1.0 * (rng.random((200, 900)) < 0.1), rng.normal(size=(200, 900))
    s = sq.Sample(y, x, np.ones(900), np.eye(30)[judge, 1:])
    tests = sq.WeakIVTest(), sq.WeakIVTest(cov="robust"), sq.WeakIVTest(cov="robust", resamples=19)
    classical, sandwich, wild = (np.mean(test(s, 0.0, rng=0)[1] > 0.05) for test in tests)
    assert classical > 0.9 and 0.47 < sandwich < 0.73 and wild < 0.73


def test_many_controls_bias_jive_more_than_2sls():
    z = np.random.default_rng(0).normal(size=(300, 35))
    for controls in (2, 40):
        s = model(z, 5, errors.Heteroskedastic(abs(z[:, 0])), 0.8, controls).simulate(200, rng=0)
        jive, tsls = (abs(np.median(sq.Estimator(m)(s).params[:, 0]) - 1) for m in ("jive", "2sls"))
        assert (jive > tsls) == (controls == 40)


def test_a_low_correlation_of_the_errors_does_not_protect_the_t_test():
    z = 1.0 * (np.arange(500) < 50)
    rho, (v, e) = np.where(z, 0.95, 0.2), np.random.default_rng(0).normal(size=(2, N, 500))
    u = rho * v + np.sqrt(1 - rho**2) * e
    found = sq.Estimator(cov="robust")(sq.Sample(u, 0.1 * z + v, np.ones(500), z[:, None]))
    assert np.mean(u * v) < 0.3
    assert np.mean(abs(found.params / found.std_errors)[:, 0] > 1.96) > 0.05 + 2 * NOISE


def test_a_model_fitted_with_weak_instruments_flatters_the_t_interval():
    z = np.random.default_rng(0).normal(size=(200, 4))
    design, robust = model(z, 1.5, errors.Normal(), 0.9), sq.Estimator(cov="robust")
    s, reported = design.simulate(9, rng=0), []
    for y, x in zip(s.y, s.endog, strict=True):
        data = pd.DataFrame(np.c_[y, x, z], columns=list("yxabcd"))
        reported.append(coverage(sq.fit("y ~ [x ~ a + b + c + d]", data).as_model(), robust))
    assert coverage(design, robust) < 0.5 and np.median(reported) > 0.7


@pytest.mark.parametrize(("G", "treated"), [(12, 2), (20, 3), (20, 5)])
def test_the_wild_set_needs_five_treated_clusters_even_if_no_five_supply_nine_tenths(G, treated):
    codes = np.arange(G)
    z = 1.0 * (codes < treated)
    assert np.sort((z - z.mean()) ** 2)[-5:].sum() < 0.9 * G * z.var()
    design = model(z[:, None], 1000, errors.Heteroskedastic(1 + 4 * z))
    found = coverage(design, sq.WeakIVTest(cov="cluster", clusters=codes, resamples=39))
    assert found < 0.85 if treated < 5 else found > 0.95 - NOISE


def test_noise_can_hide_the_persistence_that_spoils_the_hac_set():
    rng, law = np.random.default_rng(0), errors.Autocorrelated(0.95)
    z = law.shocks(rng, (1, 200), None).T
    u = np.sqrt(0.4) * law.shocks(rng, (300, 200), None) + np.sqrt(0.6) * rng.normal(
        size=(300, 200)
    )
    assert np.mean(u[:, 1:] * u[:, :-1]) / u.var() < 0.5
    s = sq.Sample(u, z[:, 0] + u, np.ones(200), z)
    assert np.mean(sq.WeakIVTest(cov="hac")(s, 0.0)[1] > 0.05) < 0.85


def test_hac_does_not_repair_a_lagged_instrument_under_serial_correlation():
    e, w = np.random.default_rng(0).normal(size=(2, 60, 201))
    u = signal.lfilter([1], [1, -0.3], e)
    x = signal.lfilter([1], [1, -0.5], 0.8 * u + 0.6 * w)
    samples = (
        sq.Sample(a[1:], b[1:], np.ones(200), b[:-1, None]) for a, b in zip(u, x, strict=True)
    )
    assert np.mean([sq.WeakIVTest(cov="hac")(s, 0.0)[1] > 0.05 for s in samples]) < 0.6


def test_fixed_effects_for_small_groups_spoil_the_clr_set():
    group = np.repeat(np.arange(33), [2] * 30 + [40] * 3)
    z = np.random.default_rng(0).normal(size=(180, 2)) * (group < 30)[:, None]
    design = model(z, 20, errors.Normal(), controls=np.eye(33)[group])
    assert coverage(design, sq.WeakIVTest("clr", "robust")) < 0.95 - NOISE


@pytest.mark.parametrize(("judges", "stated"), [(30, 0.93), (300, 0.86)])
def test_more_judges_spoil_the_sandwich_set_at_twenty_outcomes_each(judges, stated):
    def from_counts(k, n):
        p = k.mean(axis=-1, keepdims=True) / n
        m, V = k - n * p, k * (1 - p) ** 2 + (n - k) * p**2
        return (m**2 / V).sum(-1) - (m / V).sum(-1) ** 2 / (1 / V).sum(-1)

    rng = np.random.default_rng(0)
    y, dummies = 1.0 * (rng.random(200) < 0.3), np.repeat(np.eye(5), 40, axis=0)
    s = sq.Sample(y, rng.normal(size=200), np.ones(200), dummies[:, 1:])
    expected = stats.chi2.sf(from_counts(y @ dummies, 40) * 199 / 200, 4)
    assert np.isclose(sq.WeakIVTest(cov="robust")(s, 0.0)[1], expected)
    ar = from_counts(rng.binomial(200, 0.1, (N, judges)), 200)
    assert abs(np.mean(ar < stats.chi2.isf(0.05, judges - 1)) - stated) < NOISE


def test_with_weak_instruments_jive_is_wilder_than_2sls_and_fuller():
    z = np.random.default_rng(0).normal(size=(300, 30))
    s = model(z, 1.5, errors.Heteroskedastic(abs(z[:, 0])), 0.8).simulate(200, rng=0)
    jive, *others = (
        np.quantile(abs(sq.Estimator(m)(s).params[:, 0] - 1), 0.9)
        for m in ("jive", "2sls", "fuller1")
    )
    assert jive > 2 * max(others)


def test_weak_instruments_overstate_mild_endogeneity():
    z = np.random.default_rng(0).normal(size=(200, 1))
    s = model(z, 1.5, errors.Normal(), 0.1).simulate(200, rng=0)
    u = s.y - sq.Estimator()(s).params[:, :1] * s.endog[..., 0]
    v = s.first_stage_residuals[..., 0]
    rho = (u * v).mean(axis=1) / (u.std(axis=1) * v.std(axis=1))
    assert np.median(abs(rho)) > 0.3


@pytest.mark.parametrize(
    ("varies", "pi", "keeps_size"), [(0, 0.02, True), (1, 3, True), (1, 0.02, False)]
)
def test_the_tests_of_ols_need_strength_if_the_correlation_only_averages_zero(
    varies, pi, keeps_size
):
    rng, n, moved = np.random.default_rng(0), 200, np.arange(300) < 100
    z, rho = rng.normal(size=(300, 6)) * moved[:, None], varies * np.where(moved, 0.8, -0.4)
    sandwich, pvalues = sq.Estimator(cov="robust").sandwich(300), []
    for v, e in rng.normal(size=(n, 2, 300)):
        s = sq.Sample(rho * v + np.sqrt(1 - rho**2) * e, pi * z.sum(axis=1) + v, np.ones(300), z)
        scores = Scores(s, sandwich)
        tests = specification.wu_hausman(scores.r), specification.endogeneity(scores)
        pvalues.append(stats.f.sf(*np.transpose(tests)))
    excess = np.mean(np.array(pvalues) < 0.05, axis=0) - 0.05
    noise = 3 * np.sqrt(0.05 * 0.95 / n)
    if varies and keeps_size:
        excess = excess[1:]  # a varying correlation is a matter for the sandwich test alone
    assert all(abs(excess) < noise if keeps_size else excess > 4 * noise)


@pytest.mark.parametrize(("power", "stated"), [(0, 0.93), (1, 0.9)])
def test_the_t_interval_falls_short_near_the_limits_of_its_exit(power, stated):
    rng, n = np.random.default_rng(0), 5000
    z = stats.t.ppf((np.arange(50) + 0.5) / 50, 6)
    assert 0.45 < np.sort(z**2)[-5:].sum() / (z**2).sum() < 0.5
    law = errors.Heteroskedastic(abs(z) ** power)
    s = model(z[:, None], 2500, law, 0.8, controls=2).simulate(n, rng=rng)
    found = sq.Estimator(cov="cluster", clusters=np.arange(50))(s)
    covers = abs(found.params - 1)[:, 0] < stats.t.isf(0.025, found.df) * found.std_errors[:, 0]
    assert abs(covers.mean() - stated) < 4 * np.sqrt(stated * (1 - stated) / n)
