"""Samplers against exact densities, and exact densities against the papers' joint ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

import simeqlib as sq
from simeqlib import mcmc
from simeqlib.bayes import sweeps

FLAT, GEWEKE, CP, KVD = "flat", "geweke", "chao-phillips", "kleibergen-van-dijk"


def draw(strength, T=50, k2=4, g=1, k1=1, seed=0):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(T, k2)) @ (np.eye(k2) + np.triu(rng.normal(size=(k2, k2)) / 3))
    exog, v = np.column_stack([np.ones(T), rng.normal(size=T)])[:, :k1], rng.normal(size=(T, g))
    w = strength * z @ (np.eye(k2, g) + 0.5) + v
    return sq.Sample(w.sum(axis=1) + 0.6 * v[:, 0] + 0.8 * rng.normal(size=T), w, exog, z)


@pytest.mark.parametrize("prior", [FLAT, GEWEKE, CP, KVD])
@pytest.mark.parametrize("strength", [0.5, 0.1, 0.0])
def test_default_samplers_hit_the_exact_marginal(prior, strength):
    sample = draw(strength)
    chains = mcmc.sample_posterior(sample, prior, 1500, 200, rng=0)
    assert mcmc.marginal(sample, prior).distance(chains.beta) < 0.01
    assert not chains.approximate


def test_liml_gs_and_a_tight_geweke_prior_hit_theirs():
    sample, tight = draw(0.15, k1=0), sq.Geweke(precision=4)
    for prior, other in [(FLAT, CP), (tight, GEWEKE)]:
        beta = mcmc.sample_posterior(sample, prior, 1500, 200, sampler="gibbs", rng=0).beta
        assert mcmc.marginal(sample, prior).distance(beta) < 0.01
        assert mcmc.marginal(sample, other).distance(beta) > 0.05


@pytest.mark.parametrize("sampler", ["restart", "free-running"])
def test_the_papers_sampler_misses_and_says_so(sampler):
    sample = draw(0.1)
    chains = mcmc.sample_posterior(sample, CP, 1000, 100, sampler=sampler, rng=0)
    assert chains.approximate and mcmc.marginal(sample, CP).distance(chains.beta) > 0.05
    strong = draw(0.5)
    chains = mcmc.sample_posterior(strong, KVD, 1000, 100, sampler=sampler, rng=0)
    assert mcmc.marginal(strong, KVD).distance(chains.beta) < 0.02


def literal_log_density(sample, prior, beta, n=60_000):
    """Integrate (3), (14) or (22) over Pi2 and the covariance, by importance sampling.

    No exogenous regressors, so the parameters are beta, Pi2 and the covariance alone.
    """
    rng, Z = np.random.default_rng(0), sample.instruments
    (T, k), Y = Z.shape, np.column_stack([sample.y, sample.endog])
    u = Y @ [1, -beta]
    centre = np.linalg.lstsq(np.column_stack([Z, u]), Y[:, 1])
    law = stats.multivariate_t(centre[0][:k], 2 * centre[1] / T * np.linalg.inv(Z.T @ Z), df=5)
    pi = law.rvs(n, rng)
    V = Y[:, 1] - pi @ Z.T
    # The map from (u, V) to the reduced-form errors has determinant 1, so one H serves all three.
    log_H = np.log(u @ u * (V**2).sum(axis=1) - (V @ u) ** 2)
    if prior == FLAT:
        value = -(T - 3) / 2 * log_H
    elif prior == CP:  # sigma11^((k - 1) / 2) has an inverse Wishart mean proportional to this
        value = (
            -(T + k) / 2 * log_H
            + (k - 1) / 2 * np.log(u @ u)
            + np.log(((pi @ Z.T) ** 2).sum(1)) / 2
        )
    else:
        value = (
            -(T + k) / 2 * log_H + (k - 1) / 2 * np.log(1 + beta**2) + np.log((pi**2).sum(1)) / 2
        )
    weights = value - law.logpdf(pi)
    relative = np.exp(weights - weights.max())
    return special.logsumexp(weights), stats.sem(relative) / relative.mean()


@pytest.mark.parametrize("prior", [FLAT, CP, KVD])
def test_the_exact_marginal_integrates_the_literal_joint_density(prior):
    sample, grid = draw(0.2, T=25, k2=3, k1=0), np.array([-2, 0, 0.8, 1.5, 3])
    literal, se = np.transpose([literal_log_density(sample, prior, beta) for beta in grid])
    for candidate in (FLAT, CP, KVD):
        gaps = literal - np.log(mcmc.marginal(sample, candidate).pdf(grid))
        assert (np.ptp(gaps) < 6 * se.max()) == (candidate == prior)


def test_the_marginal_integrates_to_one_and_has_the_stated_tails():
    sample = draw(0.1)
    for prior, power in [(FLAT, 4), (CP, 2), (KVD, 2)]:
        exact, grid = mcmc.marginal(sample, prior), np.linspace(-3, 5, 801)
        assert_allclose(
            np.trapezoid(exact.pdf(grid), grid), np.diff(exact.cdf([-3, 5]))[0], atol=2e-4
        )
        assert_allclose(np.log10(exact.pdf(1e4) / exact.pdf(1e5)), power, atol=1e-3)


def distance(a, b):
    a, b = (x.reshape(-1, x.shape[-1]) for x in (a, b))
    return stats.ks_2samp(a, b, method="asymp").statistic.max()


def test_independent_samplers_agree_with_two_regressors():
    sample = draw(0.7, k2=5, g=2, k1=2)  # weaker instruments give the weights no variance
    flat = mcmc.sample_posterior(sample, FLAT, 50_000, 4, rng=0).params
    gibbs = mcmc.sample_posterior(sample, FLAT, 1000, 200, sampler="gibbs", rng=0).params
    assert distance(flat, gibbs) < 0.01
    # Weighting the Gibbs candidates by the prior ratio is valid importance sampling.
    rng = np.random.default_rng(0)
    r = sq.Sample(
        np.tile(sample.y, (2000, 1)), sample.endog, sample.exog, sample.instruments
    ).reduction
    for prior, build in [(CP, sweeps.structural_sweep), (KVD, sweeps.reduced_form_sweep)]:
        sweep, state, betas, weights = build(r, rng), r.S, [], []
        for _ in range(220):
            beta, weight, state = sweep(state)
            betas.append(beta), weights.append(weight)
        weights = special.softmax(np.ravel(weights[20:]))
        weighted = rng.choice(np.concatenate(betas[20:]), 200_000, p=weights)
        direct = mcmc.sample_posterior(sample, prior, 50_000, 4, rng=0).beta
        assert distance(weighted, direct) < 0.015 < distance(flat[..., :2], direct) / 2


def test_gewekes_sampler_with_two_regressors_approaches_the_flat_posterior():
    """With df = -m - 1 and no shrinkage the priors coincide; df = 0+ differs by three rows."""
    sample = draw(0.4, T=400, k2=5, g=2, k1=2)
    wide = mcmc.sample_posterior(sample, sq.Geweke(1e-8, 1e-8, 1e-8), 600, 200, burn=100, rng=0)
    assert (
        distance(wide.params, mcmc.sample_posterior(sample, FLAT, 50_000, 4, rng=0).params) < 0.012
    )


def test_gamma_follows_its_regression_given_beta():
    sample = draw(0.3, T=20, k1=2)
    beta, _, slope = mcmc.sample_posterior(sample, CP, 40_000, rng=0).params[0].T
    coefficients, rss = np.linalg.lstsq(
        sample.exog, (sample.y - beta[:, None] * sample.endog[:, 0]).T
    )[:2]
    scale = np.sqrt(rss / 20 * np.linalg.inv(sample.exog.T @ sample.exog)[1, 1])
    assert stats.kstest((slope - coefficients[1]) / scale, stats.t(20).cdf).pvalue > 0.001


@pytest.mark.parametrize("g", [1, 2])
def test_the_kvd_weight_equals_the_literal_density_over_a_numerical_jacobian(g):
    rng, k, m = np.random.default_rng(0), 4, g + 1
    W, inverse = (stats.wishart(9, np.eye(n) / 9).rvs(random_state=rng) for n in (k, m))
    estimate, gaps = rng.normal(size=(k, m)), []
    for _ in range(4):
        phi = estimate + rng.normal(size=(k, m)) / 3
        beta, weight = sweeps.restrict(phi, inverse, estimate, W, np.linalg.inv(W))
        U, s, Vt = np.linalg.svd(phi)
        pi = ((U[:, :g] * s[:g]) @ Vt[:g])[:, 1:]
        anchor = linalg.null_space(pi.T)

        def parts(x, anchor=anchor):
            b, p = x[:g], x[g : g + k * g].reshape(k, g)
            perp = linalg.polar(anchor - p @ np.linalg.pinv(p) @ anchor)[0]
            return p @ np.column_stack([b, np.eye(g)]), perp, np.append(1, -b) / np.sqrt(1 + b @ b)

        def compose(x, parts=parts):
            restricted, perp, v = parts(x)
            return (restricted + np.outer(perp @ x[g + k * g :], v)).ravel()

        def log_jacobian(x, compose=compose):
            steps = 1e-6 * np.eye(k * m)
            return np.linalg.slogdet([compose(x + h) - compose(x - h) for h in steps])[1]

        at_zero = np.concatenate([beta, pi.ravel(), np.zeros(k - g)])
        restricted, perp, v = parts(at_zero)
        x = np.concatenate([at_zero[: g + k * g], perp.T @ phi @ v])
        assert_allclose(compose(x), phi.ravel(), atol=1e-9)
        precision = v @ inverse @ v * perp.T @ W @ perp
        mean = np.linalg.solve(precision, perp.T @ W @ (estimate - restricted) @ inverse @ v)
        density = stats.multivariate_normal(mean, np.linalg.inv(precision)).logpdf(0 * mean)
        gaps.append(weight - density - log_jacobian(at_zero) + log_jacobian(x))
    assert np.ptp(gaps) < 1e-5


def test_a_batch_gives_each_data_set_its_own_posterior():
    samples = [draw(0.3, seed=seed) for seed in range(3)]
    y, w, exog, z = (
        np.array([getattr(s, n) for s in samples]) for n in ("y", "endog", "exog", "instruments")
    )
    z[1, :, 0] = z[1, :, 1]
    with pytest.warns(sq.SimeqWarning, match="1 of 3 samples are singular"):
        chains = mcmc.sample_posterior(sq.Sample(y, w, exog, z), KVD, 20_000, 2, rng=0)
    assert np.isnan(chains.beta[1]).all()
    assert max(mcmc.marginal(samples[i], KVD).distance(chains.beta[i]) for i in (0, 2)) < 0.015


@pytest.mark.parametrize("way", [mcmc.sample_posterior, mcmc.marginal])
def test_a_sample_with_absorbed_effects_is_refused(way, mroz):
    """The samplers would count the rows that the effects have used up, and be too sure."""
    fit = sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz, absorb="age")
    with pytest.raises(sq.InputError, match=r"C\(name\)"):
        way(fit.sample, FLAT)
