import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

FORMULA = "lwage ~ exper + [educ ~ motheduc + fatheduc]"


@pytest.mark.parametrize("prior", ["flat", "chao-phillips", "kleibergen-van-dijk"])
def test_with_strong_instruments_the_posterior_is_limls_distribution(mroz, prior):
    post, liml = sq.posterior(FORMULA, mroz, prior, rng=0), sq.fit(FORMULA, mroz, "liml")
    assert post.draws.shape == (4, 10_000, 3) and 0.5 < post.acceptance < 1
    for summary, expected in [
        (post.median, liml.params),
        (post.mode, liml.params),
        (post.interval(), liml.conf_int()),
    ]:
        assert (abs(summary - expected).T / liml.std_errors).max(axis=None) < 0.25
    assert post.marginal().distance(post.beta) < 0.015


def test_units_and_origins_do_not_matter_to_chao_phillips(mroz):
    moved = mroz.assign(
        lwage=mroz["lwage"] * 1e5, educ=mroz["educ"] * 1e-3 + 1e3, fatheduc=mroz["fatheduc"] * 1e6
    )
    a, b = (sq.posterior(FORMULA, d, draws=500, rng=0) for d in (mroz, moved))
    assert_allclose(b.beta / 1e8, a.beta, atol=1e-6)


def test_a_mean_is_given_only_where_it_exists(mroz):
    for prior in ("flat", "chao-phillips", "kleibergen-van-dijk"):
        post = sq.posterior(FORMULA, mroz, prior, 200, rng=0)
        assert "Mean" not in post.summary().header
        with pytest.raises(sq.InputError, match="no mean"):
            _ = post.mean
    three = sq.posterior("lwage ~ [educ ~ motheduc + fatheduc + huseduc]", mroz, "flat", 200, rng=0)
    assert np.isfinite(three.mean).all() and "Mean" in three.summary().header


def test_the_papers_sampler_is_labelled(mroz):
    post = sq.posterior(FORMULA, mroz, draws=200, burn=20, sampler="free-running", rng=0)
    assert "APPROXIMATE" in str(post) and post.to_arviz().posterior.attrs["approximate"]


# .ci/run tries the tests with "arviz" in their names on both ArviZ 0.x and 1.x.
def test_arviz_gets_the_draws_with_their_labels(mroz):
    post = sq.posterior(FORMULA, mroz, draws=500, chains=3, rng=0)
    group = post.to_arviz().posterior
    assert group["params"].dims == ("chain", "draw", "term")
    assert_allclose(group["params"].sel(term="educ"), post.beta[..., 0])
    assert (group.attrs["prior"], group.attrs["sampler"]) == ("chao-phillips", "independence")


def test_diagnostics_come_from_arviz(mroz):
    arviz = pytest.importorskip("arviz")
    post = sq.posterior(FORMULA, mroz, draws=2000, rng=0)
    table, data = post.diagnostics(), post.to_arviz()
    assert (table["r_hat"] < 1.01).all() and table["ess_bulk"].between(2000, 9000).all()
    assert_allclose(table["ess_bulk"], arviz.ess(data)["params"])
    # Vehtari et al. define the tails as the 5% and 95% quantiles, whatever ArviZ's default is.
    lower, upper = (arviz.ess(data, method="quantile", prob=p)["params"] for p in (0.05, 0.95))
    assert_allclose(table["ess_tail"], np.minimum(lower, upper))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("lwage ~ [educ ~ fatheduc]", {"prior": "flat"}, "improper"),
        ("lwage ~ educ", {}, "needs an endogenous regressor"),
        ("I(2 * educ + fatheduc) ~ [educ ~ fatheduc + motheduc]", {}, "improper"),
        (FORMULA, {"prior": "jeffreys"}, "Unknown prior"),
        (FORMULA, {"prior": "geweke", "sampler": "restart"}, "Choose from 'gibbs'"),
        (FORMULA, {"draws": 10**9}, "above the limit"),
    ],
)
def test_refusals(mroz, formula, options, message):
    with pytest.raises(sq.InputError, match=message):
        sq.posterior(formula, mroz, **options)
