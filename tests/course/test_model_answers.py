"""What the model answers say, for many cohorts. Students are marked against these claims."""

import functools

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[*range(10), 2026, 2**32 - 1])
def solve(request, source):
    """Runs an assignment's model solution, and gives its variables."""

    class Variables(dict):
        __getattr__ = dict.__getitem__

    def run(name, without=None):
        variables = {}
        for cell in source(name, request.param).cells:
            if cell.cell_type == "code" and not (without and without in cell.source):
                exec(cell.source.partition("### BEGIN HIDDEN")[0], variables)
        return Variables(variables)

    return run


def test_more_instruments_make_2sls_precisely_wrong(solve):
    v = solve("1-foundations")
    (error, spread), (centre, width) = (
        np.transpose([v.many[method, k2] for k2 in (2, 10, 30)]) for method in ("2sls", "liml")
    )
    assert (np.diff(error) > 0).all() and (np.diff(spread) < 0).all() and error[2] > spread[2]
    assert spread[2] < min(width) and width[2] > width[0] and (abs(centre) < 0.1 * width).all()


def test_false_rejections_follow_the_bias_of_ols(solve):
    v = solve("2-static")
    assert all(above > 0.07 and below < 0.03 for below, above in v.tails.values())
    assert 0.12 < v.tails["2sls", "classical"][1] < v.tails["2sls", "corrected"][1]
    assert abs(v.tails["fuller1", "classical"][1] - v.tails["fuller1", "corrected"][1]) < 0.01
    fit = sq.Estimator()(sq.StaticModel.canonical(60, 9, v.mu2, -v.rho).simulate(2000, rng=v.SEED))
    assert np.mean((fit.params - 1) / fit.std_errors > 1.645) < 0.02


def test_skewness_moves_the_mse_as_predicted(solve):
    v = solve("3-non-normal")
    term = v.asymmetry(5 * v.z[:, 0], v.z, 3 * v.rho)
    shift = term / sq.theory.nagar_mse(v.design(v.laws["t"]).expansion).item()
    assert abs(v.ratios["t"] - 1) < 0.05 and v.ratios["right"] < 1 < v.ratios["left"]
    assert 2 / 3 < shift / ((v.ratios["right"] - v.ratios["left"]) / 2) < 1.5
    half = np.column_stack([np.arange(60) < 30, v.z[:, 1:]])
    assert v.asymmetry(5 * np.sqrt(v.treated / 30) * half[:, 0], half, 3 * v.rho) > -0.3 * term > 0


def test_corrections_remove_bias_and_the_long_run_exists(solve):
    v = solve("4-dynamic")
    ols, analytic = (
        sq.Estimator("ols", correction=c)(v.sample).params[:, 0] for c in (None, "analytic")
    )
    corrected = np.array([analytic, v.inverted(ols, 40), v.jackknife(v.y, v.lagged)])
    assert (abs(corrected.mean(axis=1) - v.phi) < 0.3 * abs(ols.mean() - v.phi)).all()
    assert corrected.var(axis=1).argmax() == 2


def test_every_span_of_years_has_a_long_run(source):
    setup, *cells = [c.source for c in source("4-dynamic", 0).cells if c.cell_type == "code"]
    assert "rng.integers(1962, 1980)" in setup
    macro, answer = sq.datasets.load("macro"), next(c for c in cells if c.startswith("rule ="))
    for year in range(1962, 1980):
        variables = {"sq": sq, "macro": macro[macro["year"].between(year, year + 19)]}
        exec(answer, variables)
        rule = variables["rule"]
        for params in (rule.params, rule.params + rule.bias):
            assert 0.8 < params["lag(tbilrate, 1)"] < 0.95 and params["infl"] > 0


def effects_of_a(v):
    """The `means` of assignment 5, much faster, by its own 3SLS. For one equation that is 2SLS."""
    means, demand, supply = {}, [1, 2, 3, 6], [1, 4, 5, 6]  # columns of q p a b c d one
    for omitted in (0, v.mistake):
        markets = [v.market(seed, omitted).to_numpy() for seed in range(20)]
        for method, regressors in [("2sls", [demand]), ("3sls", [demand, supply])]:
            fits = [
                v.three_stage([m[:, 0]] * len(regressors), [m[:, r] for r in regressors], m[:, 2:])
                for m in markets
            ]
            means[method, omitted] = np.mean(fits, axis=0)[1]
    return means


@pytest.mark.parametrize("solve", [0], indirect=True)
def test_the_faster_means_are_the_model_answer_s(solve):
    v = solve("5-systems")
    assert effects_of_a(v) == pytest.approx(v.means)


def test_a_mistake_spreads_and_the_residual_bootstrap_overrejects(solve):
    v = solve("5-systems", without="means[")
    means = effects_of_a(v)
    assert abs(means["2sls", v.mistake] - means["2sls", 0]) < 0.02
    assert means["3sls", v.mistake] < means["3sls", 0] - 0.07
    supply = (sq.fit("q ~ c + d + [p ~ a + b]", v.market(s, v.mistake)) for s in range(10))
    assert sum(fit.diagnostics.sargan.pvalue < 0.05 for fit in supply) >= 4
    error = np.sqrt(0.1 * 0.9 / 500)
    assert round(error, 3) == 0.013 and v.sizes["residual"] > 0.1 + 4 * error
    assert v.sizes["restricted"] < 0.1 + 3 * error
    assert abs(v.sizes["restricted"] - 0.1) < 0.6 * (v.sizes["residual"] - 0.1)


def test_bounded_sets_undercover_and_the_walk_is_worse(solve):
    v = solve("6-weak-instruments")
    unbounded, _, coverage = v.shares
    assert coverage < 0.95 - 2 * np.sqrt(0.05 * 0.95 / (2000 * (1 - unbounded)))
    exact, grid = sq.mcmc.marginal(v.sample), 1 + np.tan(np.linspace(-1.57, 1.57, 2001))
    table, rng = np.log(exact.pdf(grid)), np.random.default_rng(0)
    log_density = functools.cache(lambda b: np.interp(b, grid, table))
    walks = [v.random_walk(log_density, 1.0, 0.5, 10_000, rng) for _ in "abcd"]
    chains = sq.mcmc.sample_posterior(v.sample, chains=4, rng=0).params[..., 0]
    ours, theirs = (np.mean([v.distance(c, exact.cdf) for c in runs]) for runs in (walks, chains))
    assert ours > theirs


def test_clustering_too_finely_overrejects_as_predicted(solve):
    v = solve("7-clusters")
    whole, part = (v.moulton(v.offer, level, v.r) for level in (v.school, v.classroom))
    assert np.allclose([whole, part], [1 + 14 * v.r, 1 + 4 * v.r])
    predicted = 2 * stats.norm.sf(1.96 / np.sqrt([whole, whole / part, 1]))
    assert np.allclose(list(v.rejects.values()), predicted, atol=0.04)
    assert 0.17 < v.rejects["classroom"] < 0.27
    by_pupil = np.random.default_rng(v.SEED).permutation(v.offer)
    assert abs(v.moulton(by_pupil, v.school, v.r) - 1) < 0.35
    assert v.every_sign(np.arange(1.0, 6)) == 0.0625
