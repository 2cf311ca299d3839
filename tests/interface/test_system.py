from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import simeqlib as sq

GRETL = pd.read_csv(Path(__file__).parents[1] / "data" / "gretl_results.csv")
MARKET = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
KLEIN = {
    "consumption": "C ~ P + lag(P, 1) + W",
    "investment": "I ~ P + lag(P, 1) + lag(K, 1)",
    "wages": "Wp ~ X + lag(X, 1) + A",
}
IDENTITIES = ["P = X - T - Wp", "W = Wp + Wg", "X = C + I + G", "K = lag(K, 1) + I"]


def kmenta(method, equations=MARKET, data=None, **options):
    data = sq.datasets.load("kmenta") if data is None else data
    return sq.fit_system(equations, data, ["Q", "P"], method, **options)


def klein(method, identities=IDENTITIES, **options):
    endogenous = ["C", "I", "Wp", "P", "W", "X", "K"]
    data = sq.datasets.load("klein")
    return sq.fit_system(KLEIN, data, endogenous, method, identities=identities, **options)


@pytest.mark.parametrize("method", ["ols", "2sls", "liml", "3sls", "fiml"])
@pytest.mark.parametrize("fit", [klein, kmenta])
def test_every_coefficient_and_standard_error_of_gretl(fit, method):
    peer = GRETL[(GRETL["data"] == fit.__name__) & (GRETL["method"] == method)]
    peer = peer.set_index(["equation", "term"])
    ours, tolerance = (
        fit(method, small=method in ("ols", "2sls")),
        1e-4 if method == "fiml" else 1e-6,
    )
    assert len(peer) == len(ours.params) and ours.converged
    assert_allclose(ours.params[peer.index], peer["estimate"], rtol=0, atol=tolerance)
    assert_allclose(ours.std_errors[peer.index], peer["std_error"], rtol=0, atol=tolerance)


def test_full_information_adds_nothing_to_the_overidentified_equation():
    for full, limited in [("3sls", "2sls"), ("fiml", "liml")]:
        assert_allclose(kmenta(full).params["demand"], kmenta(limited).params["demand"], rtol=1e-8)
        assert not np.allclose(
            kmenta(full).params["supply"], kmenta(limited).params["supply"], rtol=1e-3
        )


def test_the_artificial_regression_is_3sls_with_projected_residuals():
    d = sq.datasets.load("kmenta").assign(one=1.0)
    Z = d[["one", "D", "F", "A"]].to_numpy()
    P, u = Z @ np.linalg.pinv(Z), kmenta("2sls").residuals.to_numpy()
    u = u - P @ u
    X = linalg.block_diag(d[["P", "one", "D"]], d[["P", "one", "F", "A"]])
    weight = np.kron(np.linalg.inv(u.T @ u), P)
    expected = np.linalg.solve(X.T @ weight @ X, X.T @ weight @ np.tile(d["Q"], 2))
    assert_allclose(kmenta("efficient").params, expected, rtol=1e-7)


def test_after_liml_the_artificial_regression_is_close_to_fiml():
    fiml = kmenta("fiml").params
    gaps = [abs(kmenta("efficient", first_step=m).params - fiml).max() for m in ("liml", "2sls")]
    assert gaps[0] < gaps[1] / 100
    single = sq.fit("Q ~ D + [P ~ F + A]", sq.datasets.load("kmenta"), "fuller1")
    assert_allclose(kmenta("efficient", first_step="fuller1").params["demand"], single.params)


@pytest.mark.parametrize("method", ["3sls", "fiml", "efficient"])
def test_units_and_origins_do_not_matter(method):
    d = sq.datasets.load("kmenta")
    moved = kmenta(method, data=d.assign(D=d["D"] * 1e8, F=d["F"] + 1e6, Q=d["Q"] * 1e-3))
    assert_allclose(moved.params[:, "P"] * 1e3, kmenta(method).params[:, "P"], rtol=1e-6)


def test_fiml_says_when_it_has_not_converged():
    with pytest.warns(sq.SimeqWarning, match="did not converge"):
        fit = klein("fiml", iterations=1)
    assert (
        not fit.converged and "DID NOT CONVERGE" in str(fit) and fit.loglik < klein("fiml").loglik
    )


def test_the_order_and_rank_conditions_are_explained_per_equation():
    with pytest.raises(sq.InputError, match="'supply' is not identified: the order condition"):
        kmenta("2sls", {"demand": "Q ~ P + D", "supply": "Q ~ P + D + F"})
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 6)), columns=list("abcxzw"))
    equations = {"one": "a ~ b + x", "two": "b ~ a + x", "three": "c ~ a + z + w"}
    table = sq.identification(equations, data, list("abc"))
    assert [row[-1] for row in table.rows] == ["not identified"] * 2 + ["just identified"]
    with pytest.raises(sq.InputError, match="'one' is not identified: the rank condition"):
        sq.fit_system(equations, data, list("abc"))


def test_one_row_mask_serves_the_system():
    d = sq.datasets.load("kmenta")
    fit = kmenta("3sls", data=d.assign(F=d["F"].mask(d.index == 7)))
    assert fit.dropped == 1
    assert_allclose(fit.params, kmenta("3sls", data=d.drop(index=7)).params)


def test_identities_may_have_coefficients_and_backticks():
    rewritten = ["2 * `P` + T * 2 = (X - Wp) / 0.5", *IDENTITIES[1:]]
    assert_allclose(klein("fiml", rewritten).params, klein("fiml").params, rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: klein("fiml", IDENTITIES[:2] + IDENTITIES[3:]),
            "6 equations and identities for 7",
        ),
        (lambda: klein("3sls", ["P = X + T - Wp", *IDENTITIES[1:]]), "does not hold"),
        (lambda: klein("3sls", ["P = X * T"]), "linear"),
        (lambda: klein("efficient"), "Use method='3sls'"),
        (lambda: kmenta("efficient", first_step="ols"), "consistent"),
        (lambda: kmenta("3sls", {"demand": "Q ~ D + [P ~ F]"}), "no brackets"),
        (
            lambda: kmenta("3sls", {"a": "Q ~ P + D", "b": "Q ~ P + D"}, instruments=["F"]),
            "not identified",
        ),
        (lambda: kmenta("3sls", {"a": "D ~ P + Q"}), "missing from endogenous"),
        (lambda: kmenta("3sls", instruments=["I(2 * D)"]), "Collinear instruments"),
        (lambda: kmenta("gmm"), "Unknown method"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sq.InputError, match=message):
        call()
