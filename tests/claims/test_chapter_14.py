"""Chapter 14's general claims, on designs that the page does not show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib import mcmc

FLAT, GEWEKE, CP, KVD = "flat", "geweke", "chao-phillips", "kleibergen-van-dijk"

# Each data set gets one short chain, which is enough for an average over data sets.
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged|A chain accepted")


def one_sample(T, k2, mu2, rho, beta=1.0, seed=0):
    """With an intercept, and instruments that are correlated and on different scales."""
    model = sq.StaticModel.canonical(T, k2, mu2, rho, beta)
    batch, mixing = model.simulate(1, rng=seed), np.triu(np.ones((k2, k2)))
    return sq.Sample(batch.y[0], batch.endog[0], np.ones((T, 1)), model.instruments @ mixing)


def quantiles(batch, prior):
    """The 2.5%, 50% and 97.5% points of each data set's posterior."""
    draws = mcmc.sample_posterior(batch, prior, 300, burn=30, rng=0).beta[:, 0, :, 0]
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=1)


def clearly_positive(values):
    return values.mean() > 3 * values.std() / np.sqrt(len(values))


@pytest.mark.parametrize(("T", "k2", "mu2", "rho"), [(30, 2, 0, -0.9), (200, 7, 60, 0.3)])
def test_the_tails_do_not_depend_on_strength(T, k2, mu2, rho):
    sample, far = one_sample(T, k2, mu2, rho), np.array([1e4, 1e5])
    for prior, power in [(FLAT, k2), (CP, 2), (KVD, 2)]:
        density = mcmc.marginal(sample, prior).pdf(far)
        assert_allclose(np.log10(density[0] / density[1]), power, atol=0.02)
    wide = sq.Geweke(precision=1e-9)
    density = mcmc.marginal(sample, wide).pdf(far) / np.exp(-wide.precision * far**2 / 2)
    assert_allclose(np.log10(density[0] / density[1]), k2, atol=0.02)


def test_with_one_instrument_geweke_is_proper_and_kvd_is_chao_phillips():
    sample, grid = one_sample(40, 1, 3, -0.5), np.linspace(-60, 60, 2401)
    assert_allclose(np.trapezoid(mcmc.marginal(sample, GEWEKE).pdf(grid), grid), 1, atol=1e-3)
    assert_allclose(*(mcmc.marginal(sample, p).pdf(grid[::100]) for p in (CP, KVD)), rtol=1e-6)


@pytest.mark.parametrize(("T", "k2", "mu2", "rho"), [(60, 12, 6, -0.8), (300, 16, 16, 0.6)])
def test_many_weak_instruments_narrow_flat_and_geweke_and_pull_them_towards_ols(T, k2, mu2, rho):
    batch = sq.StaticModel.canonical(T, k2, mu2, rho).simulate(100, rng=1)
    ols = sq.Estimator("ols")(batch).params[:, 0]
    low, centre, high = quantiles(batch, CP)
    for prior in (FLAT, GEWEKE):
        lower, median, upper = quantiles(batch, prior)
        assert clearly_positive(abs(centre - ols) - abs(median - ols))
        assert clearly_positive(np.log((high - low) / (upper - lower)))
        assert clearly_positive(1.0 * ((low < 1) & (high > 1)) - ((lower < 1) & (upper > 1)))


def test_useless_instruments_lower_chao_phillips_coverage_with_unknown_covariance_too():
    covered = {}
    for k2 in (1, 20):
        batch = sq.StaticModel.canonical(100, k2, 0, 0.9).simulate(300, rng=2)
        low, _, high = quantiles(batch, CP)
        covered[k2] = (low < 1) & (high > 1)
    assert not clearly_positive(0.95 - covered[1])
    assert clearly_positive(0.75 - covered[20]) and clearly_positive(covered[20] - 0.5)


def test_only_kvd_and_geweke_depend_on_units():
    s = one_sample(80, 5, 6, -0.4, beta=0.5)
    changes = [(40, 1, 1), (1, 0.02, 1), (1, 1, np.geomspace(1e-3, 1, 5))]
    plain = sq.Sample(s.y, s.endog, None, s.instruments)
    for prior in (FLAT, GEWEKE, CP, KVD):
        before = mcmc.marginal(plain, prior).quantile([0.1, 0.5, 0.9])
        for y, w, z in changes:
            scaled = sq.Sample(y * s.y, w * s.endog, None, z * s.instruments)
            after = mcmc.marginal(scaled, prior).quantile([0.1, 0.5, 0.9]) * w / y
            assert (abs(after - before).max() < 1e-3) == (prior in (FLAT, CP))


@pytest.mark.parametrize(("beta", "rho"), [(0.5, 0.4), (-2, 0.7)])
def test_useless_instruments_gather_kvd_near_the_orthogonal_regression(beta, rho):
    few, many = (
        sq.StaticModel.canonical(150, k2, 0, rho, beta).simulate(60, rng=3) for k2 in (2, 20)
    )
    Y = np.concatenate([many.y[..., None], many.endog], axis=-1)
    normal = np.linalg.eigh(Y.mT @ Y)[1][..., 0]
    orthogonal, ols = -normal[:, 1] / normal[:, 0], sq.Estimator("ols")(many).params[:, 0]
    assert (abs(orthogonal) > abs(ols)).all()
    wide, narrow = quantiles(few, KVD), quantiles(many, KVD)
    assert clearly_positive(abs(narrow[1] - ols) - abs(narrow[1] - orthogonal))
    assert clearly_positive(np.log(np.ptp(wide, axis=0) / np.ptp(narrow, axis=0)))


def test_kvd_errs_less_when_beta_and_rho_have_opposite_signs():
    errors = [
        quantiles(sq.StaticModel.canonical(80, 6, 10, -0.5, beta).simulate(80, rng=4), KVD)[1]
        - beta
        for beta in (-1.5, 1.5)
    ]
    assert clearly_positive(abs(errors[0]) - abs(errors[1]))


def test_kvd_offsets_the_bias_of_ols_only_if_y_varies_enough():
    s = sq.StaticModel.canonical(100, 10, 10, -0.6).simulate(60, rng=5)
    flat, gains = quantiles(s, FLAT)[1], {}
    for unit in (1, 0.05):
        scaled = sq.Sample(unit * s.y, s.endog, None, s.instruments)
        gains[unit] = quantiles(scaled, KVD)[1] / unit - flat
    assert clearly_positive(gains[1] - 0.1) and clearly_positive(0.05 - abs(gains[0.05]))


@pytest.mark.parametrize(("unit", "alike"), [(1, True), (0.1, True), (0.002, False)])
def test_geweke_is_nearly_flat_only_if_the_residuals_outweigh_its_covariance_prior(unit, alike):
    s = one_sample(100, 20, 0, 0.6)
    scaled = sq.Sample(unit * s.y, unit * s.endog, None, s.instruments)
    flat, geweke = (mcmc.marginal(scaled, p).quantile([0.1, 0.5, 0.9]) for p in (FLAT, GEWEKE))
    assert (abs(flat - geweke).max() < 0.05) == alike


@pytest.mark.parametrize(("beta", "pi"), [(0.4, [2.0]), (-3.0, [0.5, -1.0, 0.2])])
def test_the_product_of_distances_is_the_root_of_the_information_determinant(beta, pi):
    pi, k2 = np.array(pi), len(pi)
    # Derivatives of the mean (pi * beta, pi), with a column for beta and one for each pi.
    slopes = np.block([[pi[:, None], beta * np.eye(k2)], [np.zeros((k2, 1)), np.eye(k2)]])
    distances = (1 + beta**2) ** (k2 / 2) * np.linalg.norm(pi) / np.sqrt(1 + beta**2)
    assert_allclose(distances, np.sqrt(np.linalg.det(slopes.T @ slopes)))


def test_with_only_useless_instruments_the_chao_phillips_median_centres_on_ols():
    batch = sq.StaticModel.canonical(100, 10, 0, 0.8).simulate(200, rng=6)
    medians, ols = quantiles(batch, CP)[1], sq.Estimator("ols")(batch).params[:, 0]
    assert abs(np.mean(medians > ols) - 0.5) < 4 * np.sqrt(0.25 / 200)
    assert clearly_positive((medians > 1) - 0.5)
