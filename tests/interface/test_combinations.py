"""Options drawn together, against dense formulas on columns built by hand."""

import warnings

import numpy as np
import pandas as pd
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.estimators.methods import NAMED
from simeqlib.inference.covariances import COVARIANCES

FIRMS, YEARS = 18, 7


def panel(seed):
    rng = np.random.default_rng(seed)
    rows = np.arange(FIRMS * YEARS)
    data = pd.DataFrame(rng.normal(size=(len(rows), 4)), columns=["x", "z1", "z2", "z3"])
    data = data.assign(t=rows, firm=rows // YEARS, year=2000 + rows % YEARS)
    u, v = rng.normal(size=(2, len(rows))) * (1 + data.z1.abs().to_numpy())
    data["cell"] = data.firm % 3 * 10_000 + data.year
    data["size"] = rng.uniform(0.5, 3, len(rows))
    data["w"] = data.z1 + data.z2 - data.z3 + data.firm / 9 + v
    data["y"] = data.w + data.x + data.year / 5 + u + v / 2
    return data


def projection(columns):
    basis = scipy.linalg.orth(columns, 1e-9)
    return basis @ basis.T


def pair_weights(data, cov):
    """How much the covariance counts the product of each pair of rows."""
    if cov == "cluster":
        return 1.0 * np.equal.outer(data.firm.to_numpy(), data.firm.to_numpy())
    if cov == "hac":
        return np.maximum(1 - abs(np.subtract.outer(data.t.to_numpy(), data.t.to_numpy())) / 3, 0)
    return np.eye(len(data))


def controls_of(data, names, effects):
    dummies = [pd.get_dummies(data[name]).to_numpy(float) for name in effects]
    return np.column_stack([np.ones(len(data)), data[names], *dummies])


def by_hand(data, names, method, cov, weights, effects):
    """The coefficient of w, and its standard error where a short formula gives one."""
    root = np.sqrt(data[[weights]].to_numpy()) if weights else 1.0
    Z1 = scipy.linalg.orth(root * controls_of(data, names, effects), 1e-9)
    Z = np.column_stack([Z1, root * data[["z1", "z2", "z3"]].to_numpy()])
    Y = root * data[["y", "w"]].to_numpy()
    y, X = Y[:, 0], np.column_stack([Y[:, 1], Z1])
    (T, K), P, H = Z.shape, projection(Z), pair_weights(data, cov)
    M = np.eye(T) - P
    liml = scipy.linalg.eigh(Y.T @ (np.eye(T) - projection(Z1)) @ Y, Y.T @ M @ Y)[0][0]
    k = {
        "ols": 0,
        "liml": liml,
        "fuller1": liml - 1 / (T - K),
        "fuller4": liml - 4 / (T - K),
        "melo": 1 - K / (T - K - 3),
        "bmom": 1 - K / (T - K),
    }.get(method, 1)
    instrument = X - k * M @ X
    if method.startswith("jive"):
        instrument = (P - np.diag(np.diag(P))) @ X
        if method == "jive":
            instrument /= np.diag(M)[:, None]
    bread = np.linalg.inv(instrument.T @ X)
    params = bread @ instrument.T @ y
    if method == "bmom":
        params = bread @ (X - (1 - 0.25 * K / (T - K)) * M @ X).T @ y
    u = y - X @ params
    sandwich = cov in ("robust", "cluster", "hac")
    if method == "gmm" and sandwich:  # the effects are partialled out, and the controls are not
        Q, w = Z[:, -3:] - Z1 @ (Z1.T @ Z[:, -3:]), X[:, 0]
        best = Q @ np.linalg.solve(Q.T @ (np.outer(u, u) * H) @ Q, Q.T @ w)
        estimate, influence = best @ y / (best @ w), best / (best @ w)
    elif method in ("liml", "fuller1", "fuller4"):
        estimate, influence = params[0], P @ X @ bread[0]
    else:
        estimate, influence = params[0], instrument @ bread[0]
    df = T - X.shape[1]
    if cov == "classical":
        unscaled = influence @ influence if method.startswith("jive") else bread[0, 0]
        return estimate, np.sqrt(u @ u / df * unscaled)
    if not sandwich:
        return estimate, None
    factor = T / df
    if cov == "cluster":  # effects within the clusters cost nothing
        crossing = [name for name in effects if name != "firm"]
        df = T - 1 - np.linalg.matrix_rank(controls_of(data, names, crossing))
        factor = (T - 1) / df * FIRMS / (FIRMS - 1)
    return estimate, np.sqrt(factor * (influence * u) @ H @ (influence * u))


def reason_to_refuse(method, cov, transformed, time):
    """Words that a refusal may use, for each reason that applies."""
    finite_sample = cov in ("corrected", "bootstrap")
    reasons = {
        "'2sls' and 'fuller1'": cov == "corrected" and method not in ("2sls", "fuller1"),
        "LIML and Fuller": cov == "bekker" and method not in ("liml", "fuller1", "fuller4"),
        "for GMM": finite_sample and method == "gmm",
        "weights= or absorb=": transformed and (finite_sample or method.startswith("jive")),
        "fit_dynamic": finite_sample and time is not None,
        "hac": cov == "hac" and time == ["firm", "year"],
    }
    return [words for words, applies in reasons.items() if applies]


@settings(max_examples=250)
@given(
    method=st.sampled_from(list(NAMED)),
    cov=st.sampled_from([*COVARIANCES, "classical", "robust", "cluster", "hac"]),
    weights=st.sampled_from([None, "size"]),
    effects=st.lists(st.sampled_from(["firm", "year", "cell"]), unique=True),
    time=st.sampled_from([None, "t", ["firm", "year"]]),
    seed=st.integers(0, 1000),
)
def test_any_combination_is_right_or_clearly_refused(method, cov, weights, effects, time, seed):
    data = given_data = panel(seed)
    formula, names = "y ~ x + [w ~ z1 + z2 + z3]", ["x"]
    if time is not None:
        given_data = data.sample(frac=1, random_state=seed)
        earlier = data.x.shift() if time == "t" else data.groupby("firm").x.shift()
        data = data.assign(earlier=earlier).dropna()
        formula, names = formula + " + lag(x, 1)", ["x", "earlier"]
    options = {
        "cluster": {"clusters": "firm"},
        "hac": {"bandwidth": 2},
        "bootstrap": {"resamples": 9, "rng": 0},
    }.get(cov, {})
    reasons = reason_to_refuse(method, cov, bool(weights or effects), time)
    try:
        with warnings.catch_warnings(action="ignore", category=sq.SimeqWarning):
            fit = sq.fit(
                formula,
                given_data,
                method,
                cov,
                weights=weights,
                absorb=effects,
                time=time,
                **options,
            )
    except sq.InputError as refusal:
        assert any(words in str(refusal) for words in reasons), refusal
        return
    assert not reasons
    estimate, std_error = by_hand(data, names, method, cov, weights, effects)
    assert fit.nobs == len(data)
    assert_allclose(fit.params["w"], estimate, rtol=1e-6)
    if std_error is not None:
        assert_allclose(fit.std_errors["w"], std_error, rtol=1e-6)
