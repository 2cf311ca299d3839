import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import simeqlib as sq

FORMULA = "c ~ lag(c, 1) + x + [y ~ lag(y, 1) + z + w]"
KLEIN = "C ~ lag(P, 1) + [P + W ~ Wg + G + T + A + lag(K, 1) + lag(X, 1)]"


@pytest.fixture(scope="module")
def system():
    x = np.column_stack([np.ones(81), np.random.default_rng(0).normal(size=(81, 3))])
    C = -np.array([[1, 1], [0.5, 0], [0, 0.7], [0, 0.7]])
    A = -np.array([[[0.4, 0], [0, 0.6]]])
    return sq.DynamicModel(B=[[1, -0.2], [-0.4, 1]], A=A, C=C, cov=[[1, 0.5], [0.5, 1]], exog=x)


@pytest.fixture
def data(system):
    values = np.vstack(
        [
            [*system.start[0], 0, 0, 0],
            np.hstack([system.simulate(1, rng=1)[0][0], system.exog[:, 1:]]),
        ]
    )
    return pd.DataFrame(values, columns=list("cyxzw")).assign(t=np.arange(1900, 1982))


def corrected(data, formula=FORMULA, **options):
    return sq.fit_dynamic(formula, data, correction="analytic", **options)


def test_it_agrees_with_linearmodels_on_hand_made_lags(data):
    d = data.assign(c1=data["c"].shift(), y1=data["y"].shift()).dropna()
    peer = IV2SLS.from_formula("c ~ 1 + c1 + x + [y ~ y1 + z + w]", d).fit(
        cov_type="unadjusted", debiased=True
    )
    fit = sq.fit_dynamic(FORMULA, data)
    assert_allclose(fit.params, peer.params[["y", "Intercept", "c1", "x"]])
    assert_allclose(fit.std_errors, peer.std_errors[["y", "Intercept", "c1", "x"]])


def test_the_formula_recovers_the_models_lag_structure(system, data):
    direct = sq.Estimator(correction="analytic")(system.equation(0).simulate(1, rng=1))
    assert_allclose(corrected(data).params[["y", "lag(c, 1)", "Intercept", "x"]], direct.params[0])


def test_further_endogenous_variables_give_the_roots_of_a_var(data):
    formula = "c ~ lag(c, 1) + lag(c, 2) + lag(y, 1) + lag(y, 2)"
    fit = corrected(data, formula, method="ols", endogenous=["y"])
    assert_allclose(abs(fit.roots), np.sort(1 / abs(VAR(data[["c", "y"]]).fit(2).roots))[::-1])
    assert not np.allclose(fit.bias, corrected(data, formula, method="ols").bias, rtol=0.01)


@pytest.mark.parametrize("correction", ["analytic", "bootstrap"])
def test_units_and_origins_do_not_matter(data, correction):
    moved = data.assign(c=data["c"] * 1e4 + 1e9, y=data["y"] * 1e-3 + 50, z=data["z"] + 1e5)
    draws = {"resamples": 49, "rng": 0} if correction == "bootstrap" else {}
    a, b = (sq.fit_dynamic(FORMULA, d, correction=correction, **draws) for d in (data, moved))
    assert_allclose(
        b.params[["y", "lag(c, 1)"]] * [1e-7, 1], a.params[["y", "lag(c, 1)"]], rtol=1e-5
    )


def test_the_two_corrections_agree(data):
    analytic = corrected(data, method="fuller1")
    resampled = sq.fit_dynamic(
        FORMULA, data, "fuller1", "bootstrap", correction="bootstrap", resamples=20_000, rng=0
    )
    noise = resampled.std_errors / np.sqrt(20_000)
    assert (abs(analytic.bias - resampled.bias) < 4 * noise + 0.15 * abs(analytic.bias)).all()
    assert (abs(analytic.bias) > 10 * noise).any()


@pytest.mark.parametrize("method", ["2sls", "fuller1"])
@pytest.mark.parametrize("correction", ["analytic", "bootstrap"])
def test_kleins_consumption_equation(method, correction):
    klein, options = sq.datasets.load("klein"), {"time": "year", "endogenous": ["K", "X"]}
    if correction == "bootstrap":
        options["rng"] = 0
    fit = sq.fit_dynamic(KLEIN, klein, method, correction=correction, **options)
    assert fit.nobs == 21 and (abs(fit.bias) < fit.std_errors).all() and fit.bias.all()
    assert_allclose(fit.params + fit.bias, sq.fit(KLEIN, klein, method).params)


@pytest.mark.parametrize(
    "times",
    [
        np.arange(82),
        1990 + np.arange(82) / 4,
        pd.period_range("1990Q1", periods=82, freq="Q"),
        pd.date_range("1990-01-31", periods=82, freq="ME"),
    ],
)
def test_disorder_is_sorted_and_gaps_and_duplicates_are_refused(data, times):
    timed = data.assign(t=times)
    shuffled = timed.sample(frac=1, random_state=0)
    assert_allclose(corrected(shuffled, time="t").params, corrected(data).params)
    with pytest.raises(sq.InputError, match="1 gap"):
        corrected(timed.drop(index=30), time="t")
    with pytest.raises(sq.InputError, match="duplicate"):
        corrected(pd.concat([timed, timed.iloc[[5]]]), time="t")


def test_missing_values_at_the_ends_only(data):
    assert corrected(data.assign(x=data["x"].mask(data.index < 5))).nobs == 77
    with pytest.raises(sq.InputError, match="'x' is missing in row 40"):
        corrected(data.assign(x=data["x"].mask(data.index == 40)))


def test_an_unstable_fit_says_so():
    y = 1.05 ** np.arange(60) + np.random.default_rng(0).normal(size=60) / 10
    with pytest.warns(sq.SimeqWarning, match="unstable"):
        fit = corrected(pd.DataFrame({"y": y}), "y ~ lag(y, 1)")
    assert "unstable" in str(fit)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("np.exp(c) ~ lag(c, 1)", {}, "plain lag"),
        ("c ~ lag(c, 1):x", {}, "plain lag"),
        ("c ~ y + lag(y, 1)", {"endogenous": ["y"]}, "used as exogenous"),
        (FORMULA, {"endogenous": ["zz"]}, "Did you mean 'z'"),
        (FORMULA, {"cov": "corrected"}, "Use cov='bootstrap'"),
        (FORMULA, {"cov": "cluster"}, "cov='hac'"),
        (FORMULA, {"method": "liml", "correction": "analytic"}, "fuller1"),
    ],
)
def test_what_theory_does_not_cover_is_refused(data, formula, options, message):
    with pytest.raises(sq.InputError, match=message):
        sq.fit_dynamic(formula, data, **options)
