"""Weights, absorbed effects and two-way clusters, against dummies, repeated rows and pyfixest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

CRIME = "gcriv ~ gincpc + cunem + [gpris ~ final1 + final2]"
BOTH, BY_STATE = ["state", "year"], {"cov": "cluster", "clusters": "state"}
indefinite = pytest.mark.filterwarnings("ignore:The two-way covariance")


@pytest.fixture
def prison():
    """Unbalanced, so that removing two sets of effects takes many rounds."""
    data, rng = sq.datasets.load("prison"), np.random.default_rng(0)
    return data.assign(w=rng.integers(1, 5, len(data))).sample(600, random_state=rng)


@indefinite
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("options", "vcov"),
    [
        ({}, "iid"),
        ({"cov": "robust"}, "hetero"),
        ({"cov": "cluster", "clusters": "year"}, {"CRV1": "year"}),
        ({"cov": "cluster", "clusters": BOTH}, {"CRV1": "state+year"}),
    ],
)
def test_against_pyfixest(prison, weights, options, vcov):
    pyfixest = pytest.importorskip("pyfixest")
    formula = "gcriv ~ gincpc + cunem | state + year | gpris ~ final1 + final2"
    peer = pyfixest.feols(formula, prison, vcov, weights=weights)
    fit = sq.fit(CRIME, prison, weights=weights, absorb=BOTH, **options)
    assert_allclose(fit.params, peer.coef()[fit.params.index], rtol=1e-5)
    assert_allclose(fit.std_errors, peer.se()[fit.params.index], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:cag0_14")
def test_the_reference_values():
    data = sq.datasets.load("prison")
    formula = f"gcriv ~ {' + '.join(data.columns[6:])} + [gpris ~ final1 + final2]"
    plain = sq.fit(formula, data, cov="robust", absorb=BOTH)
    with pytest.warns(sq.SimeqWarning, match="two-way covariance is not positive definite"):
        two = sq.fit(formula, data, cov="cluster", clusters=BOTH, absorb=BOTH)
    found = [plain.params["gpris"], plain.std_errors["gpris"], two.std_errors["gpris"]]
    assert_allclose(found, [-0.959229, 0.376828, 0.213324], atol=6e-7)
    assert "divisor T - 24" in str(sq.fit(formula, data, absorb=BOTH, **BY_STATE))


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("method", "cov"),
    [
        ("2sls", "classical"),
        ("fuller1", "bekker"),
        ("melo", "robust"),
        ("bmom", "robust"),
        ("gmm", "robust"),
    ],
)
@pytest.mark.filterwarnings("ignore:This is the classical CLR")
def test_absorbing_is_the_same_as_dummies(prison, weights, method, cov):
    ours = sq.fit(CRIME, prison, method, cov, weights=weights, absorb=BOTH)
    long = sq.fit(CRIME + " + C(state) + C(year)", prison, method, cov, weights=weights)

    def numbers(fit):
        d, terms = fit.diagnostics, ours.params.index
        tests = [d.effective_f, d.cragg_donald, d.wu_hausman, d.endogeneity]
        tests += [fit.test(0), fit.test(0, "clr"), fit.test(0, resamples=99, rng=0)]
        found = [*fit.pvalues[terms], *(t.value for t in tests), *(t.pvalue for t in tests)]
        found += [*fit.first_stage().std_errors["gpris"][:2]]
        if method != "gmm":  # its effects are weighted too
            found += [*fit.residuals, *fit.predict(), *fit.predict(sq.datasets.load("prison"))]
            found.append(fit.bootstrap_test("gpris", wild=True, resamples=99, rng=0).pvalue)
        return found

    assert_allclose(numbers(ours), numbers(long), rtol=1e-6, atol=1e-9)


def test_the_cluster_bootstraps_allow_for_effects_that_cross_clusters(prison):
    ours = sq.fit(CRIME, prison, weights="w", absorb=BOTH, **BY_STATE)
    long = sq.fit(CRIME + " + C(state) + C(year)", prison, weights="w", **BY_STATE)
    how = {"resamples": 499, "rng": 0}
    for null in (-1.5, -0.5):
        assert ours.test(null, **how).pvalue == long.test(null, **how).pvalue
    # The dummies cost degrees of freedom, which rescale the first stage's residuals a little.
    found = [fit.bootstrap_test("gpris", -0.5, wild=True, **how).pvalue for fit in (ours, long)]
    assert found[0] == pytest.approx(found[1], abs=0.02)
    run = sq.simulate(
        ours.as_model(),
        {"ar": sq.WeakIVTest(cov="cluster", clusters=ours.estimator.clusters, resamples=19)},
        200,
        rng=0,
    )
    assert run.summary("coverage")["value"].item() > 0.88


def test_whole_weights_act_like_repeated_rows(prison):
    ours = sq.fit(CRIME, prison, weights="w", small=False, **BY_STATE)
    repeated = sq.fit(CRIME, prison.loc[prison.index.repeat(prison["w"])], small=False, **BY_STATE)
    assert_allclose(ours.conf_int(), repeated.conf_int())
    assert_allclose(ours.residuals + ours.predict(prison), prison["gcriv"])
    tiny = sq.fit(CRIME, prison.assign(w=1e-12 * prison["w"]), weights="w", absorb=BOTH, **BY_STATE)
    usual = sq.fit(CRIME, prison, weights="w", absorb=BOTH, **BY_STATE)
    assert tiny.test(0, resamples=99, rng=0).pvalue == usual.test(0, resamples=99, rng=0).pvalue


def test_rows_that_say_nothing_are_dropped_and_counted(prison):
    data = prison.astype({"w": float}).reset_index(drop=True)
    data.loc[0, "w"], data.loc[1, "w"], data.loc[2, "state"] = 0, np.nan, 99
    with pytest.warns(sq.SimeqWarning, match="'w' are missing in 1 row"):
        fit = sq.fit(CRIME, data, weights="w", absorb="state", cov="robust")
    expected = sq.fit(CRIME, data[3:], weights="w", absorb="state", cov="robust")
    assert_allclose(fit.conf_int(), expected.conf_int())
    assert (fit.nobs, fit.dropped) == (597, 3) and fit.residuals.index.equals(data.index[3:])
    said = " ".join(str(fit).split())
    assert all(
        f"(1 {w}" in said for w in ("rows dropped as incomplete", "rows of weight", "singleton")
    )
    with pytest.warns(sq.SimeqWarning, match="effects of 1 row"):
        assert fit.predict(data).isna().tolist()[:4] == [False, False, True, False]


def test_a_pair_of_effects_that_the_data_never_link_is_not_predicted():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(80, 2)), columns=["y", "x"])
    data = data.assign(
        a=np.repeat(list("pqrs"), 20), b=np.tile([0, 1], 40) + 2 * (data.index >= 40)
    )
    fit = sq.fit("y ~ 0 + x", data, absorb=["a", "b"])
    with pytest.warns(sq.SimeqWarning, match="effects of 1 row"):
        found = fit.predict(pd.DataFrame({"x": 0, "a": ["p", "p"], "b": [1, 2]}))
    assert found.isna().tolist() == [False, True]


def test_refusals(prison):
    rng = np.random.default_rng(0)
    data = prison.assign(
        size=prison["state"] ** 0.5,
        age=np.float32(prison["year"] / 7 - prison["state"] / 3),
        rest=prison["year"] * 0.1 - prison["cunem"],
        row=range(600),
        one=1,
        signed=rng.normal(size=600),
    )
    for formula, options, message in [
        (CRIME + " + size", {"absorb": "state"}, "nothing of 'size'"),
        (CRIME + " + age", {"absorb": BOTH}, "nothing of 'age'"),
        (CRIME + " + C(year)", {"absorb": BOTH}, r"nothing of 'C\(year\)"),
        (CRIME + " + rest", {"absorb": BOTH}, "'rest' is an exact linear function of 'cunem'"),
        (CRIME, {"absorb": "row"}, "effect of its own"),
        (CRIME, {"absorb": "stat"}, "Did you mean 'state'"),
        (CRIME, {"weights": "signed"}, "negative"),
        (CRIME, {"weights": data["w"]}, "name of a column"),
        (CRIME, {"cov": "cluster", "clusters": ["state", "one"]}, "at least 2 clusters"),
        (CRIME, {"cov": "cluster", "clusters": [*BOTH, "w"]}, "up to 2"),
        (CRIME, {"weights": "w", "method": "jive"}, "not derived"),
        (CRIME, {"absorb": "state", "cov": "corrected"}, "not derived"),
        (CRIME, {"absorb": "state", "correction": "bootstrap"}, "not derived"),
        (CRIME + " + lag(gcriv)", {"absorb": "state", "time": BOTH}, "lags of 'gcriv'"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            sq.fit(formula, data, **options)
    with pytest.raises(sq.InputError, match="wild=True"):
        sq.fit(CRIME, data, weights="w").bootstrap_test("gpris")
    with pytest.raises(sq.InputError, match="two-way"):
        sq.fit(CRIME, data, cov="cluster", clusters=BOTH).test(0, resamples=99)


@pytest.mark.parametrize("term", ["C(k):C(g)", "g:C(k)", "C(k):C(g, Sum)", "C(k) + C(k):g"])
@pytest.mark.parametrize("shape", ["y ~ x + [w ~ {}]", "y ~ {} + [w ~ z]"])
def test_an_interaction_leaves_out_the_levels_that_are_absorbed(d, shape, term):
    d["k"] = d.index // 24
    ours = sq.fit(shape.format(term), d, absorb="g")
    written = "C(g, Sum)" if "Sum" in term else "C(g)" if "C(g)" in term else "g"
    long = sq.fit(shape.format(term).replace("~", f"~ {written} +", 1), d)
    assert_allclose(ours.conf_int().loc["w"], long.conf_int().loc["w"])
    assert_allclose(ours.predict(d[::7]), long.predict(d[::7]))


@pytest.mark.parametrize("name", ["state^year", "state:year", "i.state#i.year", "state + year"])
def test_a_name_made_of_two_columns_is_told_how_to_combine_them(prison, name):
    for options in ({"absorb": name}, {"cov": "cluster", "clusters": name}):
        with pytest.raises(sq.InputError, match=r"groupby\(\['state', 'year'\]\)"):
            sq.fit(CRIME, prison, **options)
