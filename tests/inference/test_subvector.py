"""One endogenous coefficient among several, against ivmodels, searches and simulated size."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import simeqlib as sq

CONTROLS = ["black", "smsa", "south", "smsa66", *(f"reg66{j}" for j in range(2, 10))]
ENDOG = ["educ", "exper", "expersq"]


def card_fit(card, colleges, **options):
    instruments = " + ".join([*colleges, "age", "I(age**2)"])
    formula = f"lwage ~ {' + '.join(CONTROLS)} + [{' + '.join(ENDOG)} ~ {instruments}]"
    return sq.fit(formula, card, **options)


@pytest.mark.parametrize("colleges", [["nearc4"], ["nearc2", "nearc4"]])
@pytest.mark.parametrize("term", ENDOG)
def test_the_classical_test_and_set_equal_ivmodels_despite_cards_identity(card, colleges, term):
    peer = pytest.importorskip("ivmodels.tests")
    fit = card_fit(card, colleges)
    data = {
        "Z": np.column_stack([card[colleges], card.age, card.age**2.0]),
        "X": card[[term]].to_numpy(float),
        "y": card.lwage.to_numpy(),
        "W": card[[other for other in ENDOG if other != term]].to_numpy(float),
        "C": card[CONTROLS].to_numpy(float),
        "critical_values": "f",
    }
    ours = fit.test({term: 0.0})
    assert_allclose(
        [ours.value, ours.pvalue], peer.anderson_rubin_test(beta=np.zeros(1), **data), 1e-7
    )
    for end in fit.confidence_set(term=term).intervals[0]:
        assert peer.anderson_rubin_test(beta=np.array([end]), **data)[1] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("colleges", "statistic", "interval"),
    [
        (["nearc4"], 6.34861, (0.03462, 0.26192)),
        (["nearc2", "nearc4"], 10.1876, (0.05255, 0.35446)),
    ],
)
def test_cards_robust_values(card, colleges, statistic, interval):
    fit = card_fit(card, colleges, cov="robust")
    assert fit.test({"educ": 0}).value == pytest.approx(statistic, abs=1e-5)
    assert_allclose(fit.confidence_set("ar", term="educ").intervals, [interval], atol=1e-5)


FORMULA = "y ~ [x + n ~ z0 + z1 + z2 + z3]"
OPTIONS = {
    "classical": {},
    "robust": {"cov": "robust"},
    "hac": {"cov": "hac", "bandwidth": 2},
    "weights": {"cov": "robust", "weights": "size"},
    "pairs": {"cov": "robust", "absorb": "pair"},
    "all": {"cov": "cluster", "clusters": "village", "absorb": "shift", "weights": "size"},
}


def two_regressors(seed, strength, T=160, unequal=True):
    """The coefficient of x is 1, with concentration 16. `strength` is that of n."""
    rng, rows = np.random.default_rng(seed), np.arange(T)
    z = rng.normal(size=(T, 4))
    u, v, w = rng.multivariate_normal([0, 0, 0], [[1, 0.6, 0.6], [0.6, 1, 0], [0.6, 0, 1]], T).T
    if unequal:
        u, v, w = np.sqrt((1 + z[:, 0] ** 2) / 2) * [u, v, w]
    x = np.sqrt(8 / T) * (z[:, 0] + z[:, 1]) + v
    n = np.sqrt(strength / T / 2) * (z[:, 2] + z[:, 3]) + w
    data = pd.DataFrame(z).add_prefix("z").assign(x=x, n=n, y=x - 2 * n + u)
    return data.assign(
        size=rng.uniform(0.5, 2, T), pair=rows // 2, village=rows // 4, shift=rows % 5
    )


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("strength", [2, 300])
def test_the_statistic_is_the_least_joint_one_and_the_set_inverts_it(name, strength):
    fit = sq.fit(FORMULA, two_regressors(strength, strength), **OPTIONS[name])
    recipe = fit.estimator
    joint = sq.WeakIVTest("ar", recipe.cov, clusters=recipe.clusters, bandwidth=recipe.bandwidth)

    def at(angle):
        null = np.stack(np.broadcast_arrays(0.5, np.tan(angle)), axis=-1)
        return joint(fit.sample, null)[0]

    angles = np.linspace(-1.57, 1.57, 2000)
    near = angles[at(angles).argmin()]
    least = optimize.fminbound(at, near - 0.002, near + 0.002, xtol=1e-10, full_output=True)[1]
    rescale = 4 / 3 if name == "classical" else 1  # an F is divided by its degrees of freedom
    assert fit.test({"x": 0.5}).value == pytest.approx(rescale * least, rel=1e-6)
    accepted = fit.confidence_set(level=0.8, term="x")
    for value in [-1e6, -5, 0, 0.6, 1, 1.4, 3, 1e6]:
        assert (value in accepted) == (fit.test({"x": value}).pvalue > 0.2)
    for end in filter(np.isfinite, np.ravel(accepted.intervals)):
        assert fit.test({"x": end}).pvalue == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize("name", ["classical", "pairs", "all"])
def test_size_with_a_strongly_identified_free_coefficient(name):
    """With k2 degrees of freedom in place of k2 - 1, the mean would be too low by one."""
    count, statistics = 120, []
    for seed in range(count):
        data = two_regressors(seed, 2000, unequal=name != "classical")
        statistics.append(sq.fit(FORMULA, data, **OPTIONS[name]).test({"x": 1}).pvalue)
    assert abs(np.mean(statistics) - 0.5) < 3 * np.sqrt(1 / 12 / count)
    assert np.mean(np.array(statistics) < 0.05) < 0.05 + 3 * np.sqrt(0.0475 / count)


@pytest.mark.parametrize("cov", ["classical", "robust"])
def test_units_order_and_a_narrow_set(cov):
    data = two_regressors(0, 300)
    data["x"] += 1e3 * (data.z0 - data.z3)
    data["y"] += 1e3 * (data.z0 - data.z3)
    ((low, high),) = sq.fit(FORMULA, data, cov=cov).confidence_set(term="x").intervals
    assert 0.999 < low < high < 1.001
    scaled = data.assign(x=data.x * 1e-6, n=data.n * 1e7)
    other = sq.fit(FORMULA.replace("x + n", "n + x"), scaled, cov=cov).confidence_set(term="x")
    assert_allclose(other.intervals, [(low * 1e6, high * 1e6)], rtol=1e-7)


def test_terms_are_named_as_in_the_formula_and_none_is_ignored_in_silence():
    formula = "y ~ size + [x + I(n*2) ~ z0 + z1 + z2 + z3]"
    fit = sq.fit(formula, two_regressors(0, 300))
    assert fit.test({"I(n*2)": -1}) == fit.test({"I(n * 2)": -1})
    assert fit.confidence_set(term="I(n*2)").term == "I(n * 2)"
    with pytest.warns(sq.SimeqWarning, match=r"\['size'\] free"):
        assert fit.test({"x": 1, "size": 100}) == fit.test({"x": 1})


def test_what_is_not_derived_is_refused(mroz):
    fit = sq.fit(FORMULA, two_regressors(0, 300), cov="robust")
    assert fit.test(fit.params) == fit.test(fit.params.to_numpy()[:2])
    for call, message in [
        (lambda: fit.test({"Intercept": 0}), "Name one of the endogenous"),
        (lambda: fit.test({"x": np.nan}), "null value of 'x'"),
        (lambda: fit.test({"x": 0}, "clr"), "only the 'ar' test"),
        (lambda: fit.test({"x": 0}, resamples=99), "no bootstrap"),
        (lambda: fit.confidence_set(), "term="),
        (lambda: fit.confidence_set(term="Intercept"), "Unknown endogenous term"),
        (lambda: fit.confidence_set("tf", term="x"), "only the 'ar' test"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            call()
    with pytest.warns(sq.SimeqWarning, match="cannot reject"):
        sq.fit(FORMULA, two_regressors(0, 300), cov="hac", bandwidth=40).test({"x": 0})
    one = sq.fit("lwage ~ [educ ~ fatheduc]", mroz)
    assert one.confidence_set(term="educ") == one.confidence_set()
