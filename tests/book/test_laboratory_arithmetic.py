"""The laboratory's arithmetic, run in Chromium and compared with the library."""

import json
import re
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simeqlib as sq

METHODS = ["ols", "2sls", "liml", "fuller1"]
MODELS = [
    {"mu2": 10, "rho": 0.8, "k2": 4, "T": 100},
    {"mu2": 2, "rho": -0.5, "k2": 1, "T": 20},
    {"mu2": 40, "rho": 0.9, "k2": 12, "T": 15},  # few residual rows, so the Wishart part matters
]
DRAWS = 10_000
# One piece of JSON comes across many times faster than by Playwright's own transfer.
AS_JSON = """(result) => JSON.stringify(result, (_, value) => {
  if (ArrayBuffer.isView(value)) return [...value];
  return value === Infinity || value === -Infinity ? String(value) : value;
})"""
RESULTS = """(model, count) => {
  const forT = criticalF(1, model.T - 1);
  const forAR = criticalF(model.k2, model.T - model.k2);
  return Array.from({ length: count }, (_, draw) => {
    const sample = drawSample(model, 1, draw);
    const methods = ["ols", "2sls", "liml", "fuller1"];
    const intervals = methods.map((method) => tInterval(sample, method, forT));
    const set = andersonRubinSet(sample, forAR);
    const estimates = methods.map((method) => estimate(sample, method));
    const verdicts = [...intervals, set].map(verdict);
    return { estimates, intervals, set, verdicts, F: firstStageF(sample) };
  });
}"""


@pytest.fixture(scope="module")
def run(browser):
    """A function that calls a JavaScript function, in which the module's names are known."""
    page = browser.new_page()
    module = resources.files("simeqlib.teaching._laboratory") / "arithmetic.js"
    page.add_script_tag(content=re.sub("(?m)^export ", "", module.read_text("utf-8")))

    def call(function, *arguments):
        text = page.evaluate(f"(given) => ({AS_JSON})(({function})(...given))", list(arguments))
        return json.loads(re.sub('"(-?Infinity)"', r"\1", text))

    yield call
    page.close()


def rows_of(run, model, draw):
    """One draw's rows as a data frame, and the formula that fits it."""
    rows = run("drawRows", model, 1, draw)
    instruments = {f"z{j}": column for j, column in enumerate(rows["instruments"])}
    data = pd.DataFrame({"y": rows["y"], "x": rows["x"], **instruments})
    return data, f"y ~ 0 + [x ~ {' + '.join(instruments)}]"


@pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")  # about weak instruments
@pytest.mark.parametrize("model", MODELS)
def test_the_scatters_rows_give_the_library_the_estimates_that_drop(run, model):
    for draw, ours in enumerate(run(RESULTS, model, 3)):
        data, formula = rows_of(run, model, draw)
        for i, method in enumerate(METHODS):
            fit = sq.fit(formula, data, method=method)
            assert ours["estimates"][i] == pytest.approx(fit.params["x"], rel=1e-8)
            assert np.allclose(
                ours["intervals"][i], fit.conf_int(), rtol=0, atol=1e-4 * fit.std_errors["x"]
            )
        fitted = data.filter(like="z").T @ data["x"]  # the instruments are orthonormal
        explained, left = fitted @ fitted, data["x"] @ data["x"] - fitted @ fitted
        F = explained / model["k2"] / (left / (model["T"] - model["k2"]))
        assert ours["F"] == pytest.approx(F)


def shape(pieces):
    if len(pieces) != 1:
        return {0: "empty", 2: "two rays"}[len(pieces)]
    return "whole line" if np.isinf(pieces).all() else "interval"


@pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")
@pytest.mark.parametrize("wanted", ["interval", "two rays", "whole line", "empty"])
def test_anderson_rubin_sets_of_every_shape_are_the_librarys(run, wanted):
    model = {"mu2": 8, "rho": 0.6, "k2": 3, "T": 50}
    sets = [result["set"] for result in run(RESULTS, model, 1000)]
    draws = [draw for draw, pieces in enumerate(sets) if shape(pieces) == wanted][:3]
    assert len(draws) == 3
    for draw in draws:
        data, formula = rows_of(run, model, draw)
        theirs = sq.fit(formula, data).confidence_set("ar").intervals
        assert shape(theirs) == wanted
        # As angles, since a far end is very sensitive to the critical value's last digits.
        assert np.allclose(np.arctan(sets[draw]), np.arctan(theirs), rtol=0, atol=1e-5)


def test_a_miss_is_named_for_where_the_set_lies(run):
    sets = [
        ("covers", [[0, 2]]),
        ("covers", [[-np.inf, -1], [0, np.inf]]),
        ("low", [[-1, 0.5]]),
        ("high", [[1.5, 2]]),
        ("gap", [[-np.inf, 0], [2, np.inf]]),
        ("empty", []),
    ]
    for name, pieces in sets:
        assert run("verdict", pieces) == name


@pytest.mark.parametrize("df", [(1, 9), (1, 1999), (4, 96), (30, 3), (100, 1900)])
def test_critical_values_are_scipys(run, df):
    assert run("criticalF", *df) == pytest.approx(stats.f.ppf(0.95, *df), rel=2e-5)


def assert_same_share(ours, theirs):
    error = np.sqrt(np.var([*ours, *theirs]) * (1 / len(ours) + 1 / len(theirs)))
    assert abs(np.mean(ours) - np.mean(theirs)) <= 4 * error


def assert_same_quantiles(ours, theirs):
    for point in np.quantile(theirs, [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]):
        assert_same_share(ours < point, theirs < point)


@pytest.mark.parametrize("model", MODELS)
def test_quantiles_and_coverage_are_those_of_the_librarys_simulation(run, model):
    results = run(RESULTS, model, DRAWS)
    estimates = np.array([result["estimates"] for result in results])
    verdicts = np.array([result["verdicts"] for result in results])
    canonical = sq.StaticModel.canonical(**model)
    theirs = sq.simulate(canonical, METHODS, 2 * DRAWS, rng=0, keep_draws=True)
    critical = stats.t.ppf(0.975, model["T"] - 1)
    for i, method in enumerate(METHODS):
        assert_same_quantiles(estimates[:, i], theirs.draws[method][:, 0])
        t = (theirs.draws[method][:, 0] - 1) / theirs.std_errors[method][:, 0]
        assert_same_share(verdicts[:, i] == "low", t < -critical)
        assert_same_share(verdicts[:, i] == "high", t > critical)

    # Anderson-Rubin's coverage is exact, and so is the law of the first-stage F.
    coverage = np.mean(verdicts[:, -1] == "covers")
    assert coverage == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / DRAWS))
    law = stats.ncf(model["k2"], model["T"] - model["k2"], model["mu2"])
    assert stats.kstest([result["F"] for result in results], law.cdf).pvalue > 0.001


def estimates_of(run, model, seed=1):
    draw = "(_, draw) => estimate(drawSample(model, seed, draw), 'fuller1')"
    return np.array(run(f"(model, seed) => Array.from({{ length: 2000 }}, {draw})", model, seed))


@pytest.mark.parametrize("step", [{"mu2": 42}, {"rho": 0.55}, {"k2": 7}, {"T": 25}])
def test_a_slider_keeps_the_random_numbers(run, step):
    model = {"mu2": 40, "rho": 0.5, "k2": 6, "T": 20}
    before, after = estimates_of(run, model), estimates_of(run, model | step)
    assert stats.spearmanr(before, after).statistic > 0.95
    assert not np.allclose(before, after)


def test_draws_and_seeds_are_unrelated(run):
    first, second = (estimates_of(run, MODELS[0], seed) for seed in (1, 2))
    for one, other in [(first, second), (first[1:], first[:-1]), (first[1:], second[:-1])]:
        assert stats.spearmanr(one, other).pvalue > 0.001


def test_the_scatters_rows_have_the_models_errors(run):
    rows = run("drawRows", {"mu2": 0, "rho": 0.6, "k2": 3, "T": 2000}, 1, 0)
    v, u = np.array(rows["x"]), np.subtract(rows["y"], rows["x"])
    for noise in (v, u, (u - 0.6 * v) / 0.8):
        assert stats.kstest(noise, "norm").pvalue > 0.001


AR1 = """(model, count) => Array.from({ length: count }, (_, draw) => {
  const slope = ar1Slope(drawPath(model, 1, draw));
  return [slope, ar1Corrected(slope, model.T)];
})"""


def test_the_ar1_estimate_and_its_correction_are_the_librarys(run):
    model = {"phi": 0.6, "T": 200}
    for draw, (slope, corrected) in enumerate(run(AR1, model, 3)):
        data = pd.DataFrame({"y": run("drawPath", model, 1, draw)})
        plain = sq.fit_dynamic("y ~ lag(y, 1)", data, "ols")
        assert slope == pytest.approx(plain.params["lag(y, 1)"], rel=1e-9)
        # The library sums the same terms over T periods, and Kendall's formula is their limit.
        # They differ by a few times 1 / T^2, where the correction itself is 560 / T^2.
        theirs = sq.fit_dynamic("y ~ lag(y, 1)", data, "ols", correction="analytic")
        assert corrected == pytest.approx(theirs.params["lag(y, 1)"], abs=10 / 200**2)


def test_the_ar1_quantiles_are_those_of_the_librarys_simulation(run):
    ours = np.array(run(AR1, {"phi": 0.9, "T": 30}, DRAWS))[:, 0]
    equation = sq.DynamicModel.autoregression(0.9, T=30).reduced_equation(0)
    theirs = sq.simulate(equation, "ols", 2 * DRAWS, rng=0, keep_draws=True).draws["ols"][:, 0]
    assert_same_quantiles(ours, theirs)


def test_a_longer_path_extends_a_shorter_one(run):
    short, long = (run("drawPath", {"phi": 0.9, "T": T}, 1, 5) for T in (25, 40))
    assert long[:26] == short


def test_the_summaries_are_numpys(run):
    values = pd.Series(np.random.default_rng(0).standard_cauchy(101))
    ours = run("running", values.tolist())
    assert np.allclose(ours["means"], values.expanding().mean())
    assert np.allclose(ours["medians"], values.expanding().median())
    for share in (0, 0.055, 0.5, 1):
        assert run("quantile", sorted(values), share) == pytest.approx(values.quantile(share))
