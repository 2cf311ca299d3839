"""Solved systems, against gretl and against solving the fitted equations period by period."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

# From gretl 2022c, for X: the roots; G's and T's first multipliers; their long runs; and the
# dynamic simulation's first and last years.
GRETL = {
    "2sls": ".7702 .3494 .2973 1.817 1.808 1.192 -.304 -1.772 -1.449 2.332 -.545 50.349 86.633",
    "3sls": ".7785 .3913 .3436 1.622 1.777 1.278 -.181 -1.693 -1.544 2.382 -.686 51.2 85.027",
    "fiml": ".7491 .1366 .4226 .624 .667 .524 .644 -.282 -.462 1.960 -.300 50.255 76.108",
}


@pytest.mark.parametrize("method", GRETL)
def test_klein_against_gretl(klein, method):
    system = klein(method)
    spending, taxes = system.multipliers("G", 2), system.multipliers("T", 2)
    roots = system.roots[0].real, abs(system.roots[0].imag), system.roots[2].real
    ours = [*roots, *spending.values.X, *taxes.values.X, spending.long_run.X, taxes.long_run.X]
    ours += system.forecast().X.iloc[[0, -1]].tolist()
    assert_allclose(ours, np.array(GRETL[method].split(), float), atol=7e-4, rtol=5e-5)


def test_the_reduced_form_is_labelled_and_leaves_out_mere_instruments(klein):
    expected = {"Intercept": 74.3457, "lag(P, 1)": 1.4903, "lag(K, 1)": -0.3160, "G": 1.6219}
    table = klein().reduced_form
    assert table.loc["X", list(expected)].to_dict() == pytest.approx(expected, abs=6e-5)
    assert list(table.index) == ["C", "I", "Wp", "P", "W", "X", "K"]
    assert list(klein(instruments=["lag(G, 1)"]).reduced_form) == list(table)


def test_a_stock_without_its_identity_changes_the_long_run_but_no_estimate(klein):
    identities = ["P = X - T - Wp", "W = Wp + Wg", "X = C + I + G"]
    short = klein(endogenous=["C", "I", "Wp", "P", "W", "X"], identities=identities)
    assert_allclose(short.params, klein().params)
    assert pytest.approx(9.15, abs=0.005) == short.multipliers("G").long_run.X


ECONOMY = {
    "c": "c ~ y + lag(c, range(1, 3)) + w + lag(w, 2) + C(season)",
    "i": "i ~ y + lag(i, 1) + lag(r, 1) + I(t**2)",
}
STOCK = ["y = c + i + g - 0.2 * lag(y, 3) + 0.1 * lag(g, 1) + 2"]


def step(history, now, b, errors=(0.0, 0.0)):
    """One period of the economy, by iterating its equations until they agree."""
    last, second, third = (history.iloc[-n] for n in (1, 2, 3))
    now = now.copy()
    now["y"] = 0.0
    for _ in range(60):
        c = b["c", "Intercept"] + b["c", "y"] * now["y"] + b["c", "w"] * now["w"] + errors[0]
        c += b["c", "lag(c, 1)"] * last.c + b["c", "lag(c, 2)"] * second.c
        c += b["c", "lag(w, 2)"] * second.w + b["c", "C(season)[T.wet]"] * (now["season"] == "wet")
        i = b["i", "Intercept"] + b["i", "y"] * now["y"] + b["i", "lag(i, 1)"] * last.i + errors[1]
        i += b["i", "lag(r, 1)"] * last.r + b["i", "I(t ** 2)"] * now["t"] ** 2
        now |= {"c": c, "i": i, "y": c + i + now["g"] - 0.2 * third.y + 0.1 * last.g + 2}
    return pd.concat([history, pd.DataFrame([now])], ignore_index=True)


def solve(history, future, b, errors=None):
    for n, now in enumerate(future.to_dict("records")):
        history = step(history, now, dict(b), (0, 0) if errors is None else errors[n])
    return history.iloc[-len(future) :][["c", "i", "y"]].to_numpy()


@pytest.fixture(scope="module")
def economy():
    """Its fit, the sample, and the exogenous variables of the next six periods."""
    rng = np.random.default_rng(0)
    outside = pd.DataFrame(rng.normal(size=(86, 3)), columns=["g", "w", "r"])
    outside = outside.assign(t=np.arange(86), season=np.tile(["dry", "wet"], 43))
    terms = {
        "c": {"Intercept": 1, "y": 0.25, "lag(c, 1)": 0.5, "lag(c, 2)": -0.1, "w": 0.8},
        "i": {"Intercept": 0, "y": 0.15, "lag(i, 1)": 0.3, "lag(r, 1)": -1, "I(t ** 2)": 1e-4},
    }
    terms["c"] |= {"lag(w, 2)": 0.4, "C(season)[T.wet]": 1}
    truth = {(key, term): value for key in terms for term, value in terms[key].items()}
    data = outside[:80].assign(c=0.0, i=0.0, y=0.0)
    errors = rng.normal(size=(77, 2))
    data.loc[3:, ["c", "i", "y"]] = solve(data[:3], outside[3:80], truth, errors)
    shuffled = data.sample(frac=1, random_state=0)
    fit = sq.fit_system(ECONOMY, shuffled, ["c", "i", "y"], identities=STOCK, time="t")
    return fit, data, outside[80:]


def test_forecasts_solve_the_equations_period_by_period(economy):
    fit, data, future = economy
    forecast = fit.forecast(future.assign(y="ignored"))
    assert forecast.index.equals(future.index)
    assert_allclose(forecast, solve(data, future, fit.params))
    assert_allclose(fit.forecast().sort_index()[:10], solve(data[:3], data[3:13], fit.params))
    # r enters only lagged, so its last future value is never needed, and for one period none is.
    assert_allclose(fit.forecast(future.assign(r=future.r[:-1])), forecast)
    assert_allclose(fit.forecast(future[:1].drop(columns="r")), forecast[:1])


@pytest.mark.parametrize("name", ["g", "w", "r", "c", "i"])
def test_a_response_is_the_difference_of_two_solutions(economy, name):
    fit, data, future = economy
    moved, errors = future.copy(), np.zeros((6, 2))
    if name in ECONOMY:
        errors[0, list(ECONOMY).index(name)] = 1
        ask = fit.impulse_responses
    else:
        moved.loc[80, name] += 1
        ask = fit.multipliers
    expected = solve(data, moved, fit.params, errors) - solve(data, future, fit.params)
    assert_allclose(ask(name, 5).values, expected, atol=1e-9)
    assert_allclose(ask(name, 0).values, expected[:1], atol=1e-9)
    summed = ask(name, 400, cumulative=True)
    assert_allclose(summed.values[:6], expected.cumsum(axis=0), atol=1e-9)
    assert_allclose(summed.long_run, summed.values.iloc[-1])


def test_one_equation_uses_its_corrected_coefficients_and_the_uncorrected_bands():
    early = sq.datasets.load("macro").query("year < 1974")
    formula = "unemp ~ lag(unemp, range(1, 3))"
    fits = [sq.fit_dynamic(formula, early, correction=c) for c in (None, "analytic")]
    plain, corrected = (fit.impulse_responses(8) for fit in fits)
    assert_allclose([plain.long_run.unemp, corrected.long_run.unemp], [17.1, 35.0], atol=0.05)
    _, first, second = fits[1].params
    assert_allclose(corrected.values.unemp[:3], [1, first, first**2 + second])
    assert_allclose(corrected.bands(rng=0, resamples=39), plain.bands(rng=0, resamples=39))


def test_a_bracketed_regressor_can_be_set_from_outside():
    formula = "infl ~ lag(infl, 1) + lag(unemp, 1) + [unemp ~ lag(unemp, 2)]"
    fit = sq.fit_dynamic(formula, sq.datasets.load("macro"), "fuller1")
    now, _, persistence, before = fit.params
    responses = fit.multipliers("unemp", 1)
    assert_allclose(responses.values.infl, [now, persistence * now + before])
    assert responses.long_run.infl == pytest.approx((now + before) / (1 - persistence))
    with pytest.raises(sq.InputError, match="'unemp' is endogenous"):
        fit.impulse_responses()


def test_an_unstable_fit_has_no_long_run():
    data = pd.DataFrame({"y": 1.05 ** np.arange(60) + np.random.default_rng(0).normal(size=60) / 9})
    system = sq.fit_system({"growth": "y ~ lag(y, 1)"}, data, ["y"], "ols")
    with pytest.warns(sq.SimeqWarning, match="unstable"):
        responses = system.impulse_responses("growth")
    assert responses.long_run.isna().all() and "unstable" in str(responses)
    with pytest.warns(sq.SimeqWarning, match="unstable"):
        system.forecast(pd.DataFrame(index=range(3)))


def test_what_cannot_be_solved_is_refused(klein, economy):
    fit, _, future = economy
    data, macro = sq.datasets.load("klein"), sq.datasets.load("macro")
    logged = klein(equations={"wages": "Wp ~ X + np.log(lag(X, 1)) + A"})
    panel = pd.concat([data.assign(land=1), data.assign(land=2)])
    panel = klein(data=panel, time=["land", "year"])
    rates = "tbilrate ~ lag(tbilrate, 1) + lag(unemp, 1) + infl"
    for call, message in [
        (lambda: klein(identities=["K = lag(K, 1) + I"]).roots, "incomplete"),
        (lambda: logged.reduced_form, "transforms a lag"),
        (lambda: fit.multipliers("y"), "'y' is not an exogenous"),
        (lambda: fit.multipliers("lag(w, 2)"), "not an exogenous"),
        (lambda: fit.multipliers("Intercept"), "not an exogenous"),
        (lambda: fit.multipliers("t"), r"inside 'I\(t \*\* 2\)'"),
        (lambda: fit.multipliers("season"), "inside 'C"),
        (lambda: fit.multipliers("g", -1), "horizon"),
        (lambda: fit.multipliers("g", 10**9), "limit"),
        (lambda: fit.impulse_responses("y"), "Unknown equation"),
        (lambda: fit.forecast(future.drop(columns="g")), "future values of 'g'"),
        (lambda: fit.forecast(future.assign(r=future.r.drop(82))), "'r', and row 82"),
        (lambda: fit.forecast(future.assign(season="icy")), "category 'icy'"),
        (lambda: fit.forecast(future[:0]), "has none"),
        (lambda: fit.forecast(future[1:]), "continue the sample"),
        (lambda: fit.forecast(future[::-1]), "continue the sample"),
        (lambda: fit.forecast(future.assign(t=future.t - 1)), "continue the sample"),
        (lambda: panel.forecast(), "panel"),
        (lambda: panel.multipliers("G").bands(), "panel"),
        (lambda: sq.fit(rates, macro).multipliers("infl"), "fit_dynamic"),
        (lambda: sq.fit_dynamic(rates, macro).multipliers("tbilrate"), "not an exogenous"),
        (
            lambda: sq.fit_dynamic(rates, macro, endogenous=["unemp"]).multipliers("infl"),
            r"'lag\(unemp, 1\)' is endogenous",
        ),
    ]:
        with pytest.raises(sq.InputError, match=message):
            call()


def test_a_future_may_be_nothing_but_its_dates():
    quarters = pd.period_range("2000Q1", periods=54, freq="Q")
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(size=50)}, quarters[:50])
    system = sq.fit_system({"only": "y ~ lag(y, 1)"}, data, ["y"], "ols")
    constant, slope = system.params
    first = constant + slope * data.y.iloc[-1]
    for index in (quarters[50:52], [1, 2]):
        assert_allclose(
            system.forecast(pd.DataFrame(index=index)).y, [first, constant + slope * first]
        )
    with pytest.raises(sq.InputError, match="continue the sample"):
        system.forecast(pd.DataFrame(index=quarters[52:]))


def test_a_future_need_not_be_dated_but_must_follow_if_it_is(klein):
    data = sq.datasets.load("klein")
    early, future = data[:-3], data[-3:]
    expected = klein(data=early).forecast(future).to_numpy()
    assert_allclose(klein(data=early).forecast(future.drop(columns="year")), expected)
    assert_allclose(klein(data=early).forecast(future.set_index("year")), expected)
    for wrong, message in [
        (future.set_index("year")[::-1], "continue the sample"),
        (pd.concat([future, future.G], axis=1), "2 columns are called 'G'"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            klein(data=early).forecast(wrong)
    by_index = klein(data=early.set_index("year"), time=None)
    assert_allclose(by_index.forecast(future.set_index("year")), expected)
    assert_allclose(by_index.forecast(future.reset_index(drop=True)), expected)
    with pytest.raises(sq.InputError, match="continue the sample"):
        by_index.forecast(future[1:].set_index("year"))
    with pytest.warns(sq.SimeqWarning, match="continue the sample"):
        klein(data=early, time=None).forecast(future[1:])
