"""The devices and readings that the studies add to the library, each against something else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import simeqlib as sq
from simeqlib.bayes.chains import select
from simeqlib.bayes.sweeps import run_sweeps
from simeqlib.estimators.kclass import KClassFit
from simeqlib.studies import gao_lahiri, phillips_liu_evans_2021, phillips_xu_2016, wang_2017
from simeqlib.studies.gao_lahiri.experiment import Chain, free_running, histogram_mode
from simeqlib.studies.phillips_liu_evans_2021.experiment import raw_noise, simulate, smoothed
from simeqlib.studies.phillips_xu_2016.experiment import METHODS, bootstrap_variances
from simeqlib.studies.phillips_xu_2016.power import rejections
from simeqlib.studies.phillips_xu_2016.statistics import largest
from simeqlib.studies.settings import SEED, Settings, autoregression
from simeqlib.studies.wang_2017.experiment import Sizes, _corrections, first_order


def test_rescaled_residuals_restore_the_lost_degrees_of_freedom():
    """With a very strong instrument the bootstrap variance is that of a regression."""
    model = phillips_xu_2016._rescaled(phillips_xu_2016.design(2), 1e8)
    sample, rng = model.simulate(300, rng=0), np.random.default_rng(0)
    fit, classical = KClassFit(sample.reduction, METHODS["2sls"]), sq.Estimator()(sample).std_errors
    for kind, expected in [("bootstrap", 1), ("unscaled", 46 / 50)]:
        ratios = (bootstrap_variances(sample, fit, kind, 99, rng) / classical**2)[:, 0]
        assert abs(ratios.mean() - expected) < 4 * stats.sem(ratios) < 0.04


def test_the_draws_of_x_are_ranked_by_their_models_concentration():
    draws = np.random.default_rng(0).normal(size=(3, 50, 7))
    expected = [phillips_xu_2016._model(x, 0.5, 0.3).concentration for x in draws]
    assert_allclose(phillips_xu_2016._concentrations(draws, 0.3), expected)


def test_size_adjustment_undoes_a_variance_that_is_merely_too_small():
    error = np.random.default_rng(0).normal(0, 0.2, 100_000)
    exact = stats.norm.sf(stats.norm.isf(0.05) - 0.06 * np.arange(10) / 0.2)
    for tail in ("left", "right"):
        nominal, adjusted = rejections(error, np.full(len(error), 0.01), tail, 10**6)
        assert nominal[0] > 0.19
        assert_allclose(adjusted, exact, atol=0.012)


def test_the_replicas_of_a_maximum_follow_its_law():
    rng = np.random.default_rng(0)
    maxima = largest(1 + rng.pareto(2, 200_000), rng)[1:]
    levels = np.array([0.05, 0.5, 0.95])
    exact = (1 - levels ** (1 / 20_000)) ** -0.5
    assert_allclose(np.log(np.quantile(maxima, levels)), np.log(exact), atol=0.45)


@pytest.mark.parametrize(("name", "slope"), [("A", 0.01415), ("B", 0.0766)])
def test_the_draws_of_z_have_the_printed_approximation_and_slope(name, slope):
    paper = phillips_liu_evans_2021
    for model, tolerance in zip(paper._models(SEED, name)[::19], [0.05, 0.5], strict=True):
        skewed = paper._skewed(name, model, 5 * paper._sign(name), -5 * paper._sign(name))
        assert_allclose(sq.theory.skewed_mse(model), paper._printed(name, 0))
        assert_allclose(sq.theory.asymmetry_term(skewed), slope, rtol=tolerance)


def test_smoothing_leaves_the_squared_error_of_2sls_alone_in_nearly_every_sample():
    model = phillips_liu_evans_2021.design("B", 3, -1)
    sample = model.simulate(4000, rng=0)
    errors = np.array(
        [sample.residuals(model.params), (sample.endog - model.mean_regressors)[..., 0]]
    )
    squares, tail = smoothed([model], errors)
    raw = (KClassFit(sample.reduction, METHODS["2sls"]).beta[:, 0] - model.beta) ** 2
    assert 0 < (tail > 0).mean() < 0.02
    assert_allclose(squares[tail == 0], raw[tail[0] == 0], rtol=1e-6, atol=1e-9)


def test_the_smoothed_mse_is_near_the_exact_one_for_normal_errors():
    model = phillips_liu_evans_2021.design("B")
    (uu, uv), (_, vv) = model.error_cov
    c, mu = uv / vv, np.sqrt(model.concentration)

    def integrand(cosine, radius):  # x is normal about (mu, 0, 0), and w about -c times that
        square = c**2 * (radius - mu * cosine) ** 2 + uu / vv - c**2
        return square * np.exp(mu * radius * cosine - (radius**2 + mu**2) / 2) / np.sqrt(2 * np.pi)

    exact = integrate.dblquad(integrand, 0, 12, -1, 1)[0]
    piece = simulate(Settings(), "B", "normal", 150_000)
    assert abs(piece["mse"].mean() - exact) < 0.01 * exact + 3 * piece["se"].mean() < 0.06 * exact


def test_the_noise_of_a_raw_mean_with_a_tail_of_index_three_halves():
    rng, levels = np.random.default_rng(0), [0.1, 0.5, 0.9]
    means = (2 * rng.random((2000, 4000)) ** (-2 / 3)).mean(axis=1) - 6
    imitated = raw_noise(np.array([2**1.5]), 4000, 20_000, rng)
    assert_allclose(np.quantile(imitated, levels), np.quantile(means, levels), atol=0.08)


def test_the_thesis_program_shares_one_x_and_starts_from_its_earlier_rows():
    x = autoregression(np.random.default_rng(0), 300, 10, 0.9)
    short, long = (wang_2017._as_programmed(x, T, L, "program") for T, L in [(50, 2), (100, 6)])
    assert_allclose(short.exog, long.exog[:50, :7])
    lags, pi = np.split(short.reduced_form, [12])
    steady = np.linalg.solve((np.eye(3) - lags.reshape(4, 3, 3).sum(0)).T, short.exog.mean(0) @ pi)
    y = [steady] * 4
    for row in x[150:200, :6]:
        y.append(np.concatenate(y[:-5:-1]) @ lags + np.r_[1, row] @ pi)
    assert_allclose(short.start, y[-4:])


@pytest.mark.parametrize("method", ["2sls", "ols"])
def test_the_control_variate_has_mean_zero_and_removes_most_of_the_noise(method):
    model = wang_2017.design(100, 4)
    equation = model.equation(0) if method == "2sls" else model.reduced_equation(0)
    sample = equation.simulate(2000, rng=0)
    control, estimates = first_order(equation, sample), sq.Estimator(method)(sample).params
    assert (abs(control.mean(axis=0)) < 4 * stats.sem(control)).all()
    assert ((estimates - control).std(axis=0) < 0.6 * estimates.std(axis=0)).all()


def test_few_resamples_give_the_mse_of_many():
    equation, errors = sq.DynamicModel.autoregression(0.5, 30).reduced_equation(0), []
    for resamples in (2, 199):  # the samples are the same
        sizes, rng = Sizes(0, 0, 250, resamples), np.random.default_rng(0)
        errors.append(_corrections(equation, "bootols", sizes, rng)[..., 0])
    gap, unadjusted = errors[0][2] - errors[1][2], errors[0][1] ** 2 - errors[1][2]
    assert abs(gap.mean()) < 2.5 * stats.sem(gap) < unadjusted.mean()


@pytest.mark.parametrize(
    ("name", "prior"), [("cp", "chao-phillips"), ("kvd", "kleibergen-van-dijk")]
)
def test_the_studys_chain_is_the_librarys_free_running_one(name, prior):
    sample = gao_lahiri.design(50, 0.6, 4, 0.1, 1, rng=0)
    r, rng = select(sample.reduction, (1,), np.zeros(300, int)), np.random.default_rng(0)
    candidates, kept, rates = free_running(r, Chain(name, 50, 100), rng)
    beta, moved = run_sweeps(r, prior, "free-running", 150, rng)
    assert stats.ttest_ind(rates, moved[50:].mean(axis=0)).pvalue > 0.001
    assert stats.ks_2samp(kept[:, -1], beta[-1, :, 0]).pvalue > 0.001
    assert_allclose((kept == candidates).mean(axis=1), rates, atol=0.011)


def test_the_histogram_mode_is_the_centre_of_the_fullest_bin():
    draws = np.array([[-0.01, -0.04, 0.01, 3, 1e30], [1.01, 1.06, 1.09, 0.2, -1e30]])
    assert_allclose(histogram_mode(draws), [-0.025, 1.075])


def test_a_huge_design_is_refused_with_its_size():
    for request in (
        lambda: gao_lahiri.design(50, 0.6, 4, 0.1, 10**9),
        lambda: gao_lahiri.design(10**9, 0.6, 4, 0.1, 1),
        lambda: wang_2017.design(10**10),
    ):
        with pytest.raises(sq.InputError, match="GB"):
            request()
