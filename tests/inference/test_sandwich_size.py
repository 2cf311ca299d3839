"""Size and power under each error structure, where the classical form fails; and the sets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.bootstrap import efficient
from simeqlib.bootstrap.wild import signs
from simeqlib.estimators.kclass import KClassFit
from simeqlib.inference.bootstrap_t import Coefficient

pytestmark = pytest.mark.filterwarnings("ignore:.* clusters")


def design(kind, T=200, k2=2, mu2=16, G=40):
    """A model whose instruments share the errors' structure, and the options that allow for it."""
    rng, codes = np.random.default_rng(1), np.arange(T) * G // T
    law = {
        "robust": sq.errors.Normal(),
        "cluster": sq.errors.Clustered(codes),
        "hac": sq.errors.Autocorrelated(0.6),
    }[kind]
    z = law.shocks(rng, (k2, T), np.eye(k2)).T
    law = sq.errors.Heteroskedastic(abs(z[:, 0])) if kind == "robust" else law
    pi, cov = np.r_[0, np.full(k2, np.sqrt(mu2 / T / k2))], [[1, 0.8], [0.8, 1]]
    model = sq.StaticModel(
        beta=1, gamma=1, pi=pi, cov=cov, exog=np.ones(T), instruments=z, errors=law
    )
    return model, {"cov": kind} | {"cluster": {"clusters": codes}, "hac": {"bandwidth": 8}}.get(
        kind, {}
    )


def rates(model, tests, n, null=0.0):
    frame = sq.simulate(model, tests, n, rng=0, null=null).summary(["size", "power"])
    return frame.query("parameter == 'beta'").pivot(
        index="estimator", columns="statistic", values="value"
    )


def noise(n):
    return 4 * np.sqrt(0.05 * 0.95 / n)


@pytest.mark.parametrize("kind", ["robust", "cluster", "hac"])
@pytest.mark.parametrize("test", ["ar", "clr"])
def test_the_sandwich_form_has_size_and_power(kind, test):
    for mu2 in (2, 200):
        model, options = design(kind, mu2=mu2)
        tests = {"classical": sq.WeakIVTest(test), "ours": sq.WeakIVTest(test, **options)}
        found = rates(model, tests, 2000, null=1.8)
        assert abs(found.loc["ours", "size"] - 0.05) < noise(2000)
        assert found.loc["classical", "size"] > 0.05 + 2 * noise(2000)
    assert found.loc["ours", "power"] > 0.9


def test_clr_has_more_power_than_ar_with_several_instruments():
    model, options = design("robust", T=400, k2=8, mu2=60)
    found = rates(model, {t: sq.WeakIVTest(t, **options) for t in ("ar", "clr")}, 600, null=0.6)
    assert found.loc["clr", "power"] > found.loc["ar", "power"] + 0.15


def test_the_wild_bootstraps_repair_few_clusters():
    model, options = design("cluster", T=120, mu2=200, G=10)
    recipe = sq.Estimator(**options)
    tests = {
        "t": recipe,
        "ar": sq.WeakIVTest(**options),
        "wild ar": sq.WeakIVTest(**options, resamples=99),
        "wild t": sq.BootstrapTest(estimator=recipe, wild=True, resamples=79),
        "by row": sq.WeakIVTest(resamples=99),
    }
    found = rates(model, tests, 1500, null=0.3)
    assert (abs(found.loc[["wild ar", "wild t"], "size"] - 0.05) < noise(1500)).all()
    assert (found.loc[["t", "by row"], "size"] > 0.05 + noise(1500)).all()
    assert found.loc["wild ar", "power"] > found.loc["ar", "power"] + 0.1


def test_bekker_has_size_with_many_instruments():
    model = sq.StaticModel.canonical(200, 60, 60, 0.3)
    found = rates(model, {c: sq.Estimator("fuller1", c) for c in ("classical", "bekker")}, 3000)
    assert found.loc["bekker", "size"] < 0.05 + noise(3000) < found.loc["classical", "size"] - 0.05
    assert found.loc["bekker", "power"] > 0.9


@pytest.mark.parametrize("mean", [0.5, 2, 4, 8, 30])
def test_tf_has_size_at_perfect_endogeneity(mean):
    f = mean + np.random.default_rng(0).normal(size=200_000)
    t = abs(f * (f - mean) / mean)
    assert 0.02 < np.mean(t > sq.theory.tf_critical_value(f**2)) < 0.05 + noise(200_000)
    assert mean > 4 or np.mean(t > 1.96) > 0.06


@pytest.mark.parametrize("method", ["2sls", "fuller1", "melo"])
@pytest.mark.parametrize("index", [1, 3])
@pytest.mark.parametrize("dgp", ["restricted", "residual"])
def test_a_draw_from_the_tables_equals_a_refit_of_the_rows(two_regressor_model, method, index, dgp):
    batch, codes = two_regressor_model().simulate(1, rng=0), np.arange(60) % 13
    s = sq.Sample(batch.y[0], batch.endog[0], batch.exog, batch.instruments)
    recipe = sq.Estimator(method, "cluster", clusters=codes)
    test = sq.BootstrapTest(dgp, recipe, wild=True, resamples=5)
    found = Coefficient(test, s, index).draws(0.2, 0)
    fit = KClassFit(s.reduction, recipe.rule)
    truth = efficient.restricted(fit, index, 0.2) if dgp == "restricted" else fit.params
    source, errors = efficient.process(s, truth, dgp)
    flipped = signs(np.random.default_rng(0), 5, 13)[:, codes, None] * errors
    Y = source.basis @ source.mean + flipped @ source.loading.T
    again = recipe(sq.Sample(Y[..., 0], Y[..., 1:], s.exog, s.instruments))
    assert_allclose(found, ((again.params - truth) / again.std_errors)[:, index], rtol=1e-8)


@pytest.mark.parametrize("G", [13, 60])
def test_the_wild_ar_p_value_equals_that_from_the_rows(two_regressor_model, G):
    batch, codes = two_regressor_model().simulate(1, rng=0), np.arange(60) % G
    s = sq.Sample(batch.y[0], batch.endog[0], batch.exog, batch.instruments)
    options = {"cov": "cluster", "clusters": codes} if G < 60 else {"cov": "robust"}
    beta, u = [0.6, -1.1], s.y - s.endog @ [0.6, -1.1]
    u = u - s.exog @ np.linalg.lstsq(s.exog, u)[0]
    flipped = signs(np.random.default_rng(0), 199, G)[:, codes] * u
    draws = sq.WeakIVTest(**options)(sq.Sample(flipped, s.endog, s.exog, s.instruments), [0, 0])[0]
    statistic, pvalue = sq.WeakIVTest(**options, resamples=199)(s, beta, rng=0)
    assert 0.01 < pvalue == (1 + np.sum(draws >= statistic - 1e-9)) / 200 < 0.99


@pytest.mark.parametrize("kind", ["robust", "cluster", "hac"])
@pytest.mark.parametrize(("test", "resamples"), [("ar", None), ("clr", None), ("ar", 39)])
def test_sets_of_every_shape_are_what_the_test_accepts(kind, test, resamples):
    model, options = design(kind, T=120, k2=3, mu2=2, G=20)
    if kind == "hac" and resamples:
        with pytest.raises(sq.InputError, match="without resamples"):
            sq.WeakIVTest(test, **options, resamples=resamples)
        return
    ours, batch = sq.WeakIVTest(test, **options, resamples=resamples), model.simulate(15, rng=0)
    grid, shapes = np.tan(np.linspace(-1.57, 1.57, 201)), set()
    for y, endog, unit in zip(batch.y, batch.endog, np.geomspace(1e-8, 1e8, 15), strict=True):
        signal = model.instruments.sum(axis=1) * (unit > 1)  # half of them are strong
        s = sq.Sample(unit * (y + signal), endog[:, 0] + signal, model.exog, model.instruments)
        found = sq.ConfidenceSet(ours.invert(s, 0.9, rng=1), "", "", 0.9)
        accepted = ours(s, unit * grid[:, None], rng=1)[1] > 0.1
        assert [value in found for value in unit * grid] == accepted.tolist()
        shapes.add((len(found.intervals), found.bounded))
    assert len(shapes) > 1


@pytest.mark.parametrize("options", [{"test": "clr"}, {"resamples": 199, "rng": 0}])
def test_a_tiny_set_is_not_missed(options):
    rng = np.random.default_rng(0)
    z, u, v = rng.normal(size=(2, 500)), *rng.normal(size=(2, 500))
    w = 1e-3 * v + z.sum(axis=0) + 30 * u
    data = pd.DataFrame({"y": 2 * w + 1e-6 * u, "w": 1e4 * z[0] + w, "a": z[0], "b": z[1]})
    fit = sq.fit("I(y + 2e4 * a) ~ [w ~ a + b]", data, cov="robust")
    ((low, high),), (lower, upper) = (
        fit.confidence_set(**options).intervals,
        fit.conf_int().loc["w"],
    )
    assert low < fit.params["w"] < high and 0.7 < (high - low) / (upper - lower) < 1.5


def test_a_grid_of_nulls_broadcasts_with_a_batch():
    model, options = design("cluster", T=80, G=20)
    batch, test, nulls = model.simulate(3, rng=0), sq.WeakIVTest("clr", **options), [0.5, 1.0]
    found = test(batch, np.reshape(nulls, (2, 1, 1)))[1]
    for i, j in np.ndindex(2, 3):
        one = sq.Sample(batch.y[j], batch.endog[j], model.exog, model.instruments)
        assert found[i, j] == pytest.approx(test(one, nulls[i])[1])


@pytest.mark.parametrize("kind", ["robust", "cluster", "hac"])
def test_a_model_like_the_fit_keeps_its_errors(kind):
    model, options = design(kind, T=1000, k2=1, mu2=500, G=50)
    s = model.simulate(1, rng=0)
    data = pd.DataFrame({"y": s.y[0], "w": s.endog[0, :, 0], "z": s.instruments[:, 0]})
    if kind == "cluster":
        data["c"], options["clusters"] = options["clusters"], "c"
    fit = sq.fit("y ~ [w ~ z]", data, **options)
    truth = rates(model, {"a": "2sls"}, 1000).loc["a", "size"]
    found = rates(fit.as_model(), {"a": "2sls", "b": fit.estimator}, 1000)["size"]
    assert truth > 0.15 and abs(found["a"] - truth) < 0.4 * truth and found["b"] < 0.1
