"""A fitted formula's value on other rows."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq


@pytest.mark.parametrize(
    "right",
    [
        "x:p",
        "g*center(x)",
        "poly(x, 3) + C(k)",
        "C(p > 2):scale(x)",
        "bs(x, df=4)",
        "C(np.floor(scale(x) / 2))",
        "x + C(g, levels=['oak', 'elm', 'ash'])",
        "x + g.isin(['elm'])",
        "x + hashed(g, levels=2) - 1",
    ],
)
def test_a_few_rows_are_coded_as_they_were_in_the_fit(d, right):
    d["k"] = np.arange(96) % 4
    fit = pickle.loads(pickle.dumps(sq.fit(f"y ~ {right} + [w ~ z]", d)))
    new = d.loc[[7, 4, 10]].drop(columns=["y", "z"]).astype({"k": float})
    new.loc[4, "x"] = np.nan
    assert_allclose(fit.predict(new), [fit.predict()[7], np.nan, fit.predict()[10]])
    assert fit.predict(new.loc[[4]]).isna().all()


def test_lags_follow_the_new_rows_units_and_times(d):
    d = d.assign(firm=np.arange(96) // 8, year=np.arange(96) % 8)
    fit = sq.fit("y ~ 0 + lag(y, 1)", d, time=["firm", "year"])
    new = d[d.firm < 2].sample(frac=1, random_state=0)
    assert_allclose(fit.predict(new), fit.params.iloc[0] * d.groupby("firm").y.shift()[new.index])


def test_a_new_label_is_fine_where_it_is_only_compared(d):
    fit = sq.fit("y ~ I(g == 'elm')", d)
    assert_allclose(fit.predict(d[:2].assign(g="yew")), fit.params["Intercept"])


@pytest.mark.parametrize(
    ("right", "change", "message"),
    [
        ("g", {"g": "yew"}, "'g' has the category 'yew'"),
        ("C(p // 1)", {"p": 7.0}, "category 7.0, which is not among those fitted"),
        ("x", {"x": "high"}, "'x' must hold numbers"),
    ],
)
def test_what_cannot_be_rebuilt_is_refused(d, right, change, message):
    with pytest.raises(sq.InputError, match=message):
        sq.fit(f"y ~ {right}", d).predict(d.assign(**change))


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I(x - x.max())",
        "I(1e-15 * (x - np.min(x)))",
        "I(x / len(x))",
        "x.rank()",
        "x.cumsum()",
        "x.shift(1, fill_value=0)",
        "C(x > x.median())",
        "x.clip(upper=x.quantile(0.9))",
        "x.groupby(g).transform('max')",
        "poly(x / x.std(), 2)",
    ],
)
def test_a_term_that_uses_the_other_rows_is_refused(d, term):
    middle = d[d.x.between(-1, -0.1)]
    with pytest.raises(sq.InputError, match="depends on the other rows"):
        sq.fit(f"y ~ {term}", d).predict(middle)


def test_such_a_term_serves_rows_that_leave_its_meaning_alone(d):
    fit, high = sq.fit("y ~ I(x - x.max())", d), d[d.x > 0]
    assert_allclose(fit.predict(high), fit.predict()[high.index])


def test_many_rows_are_predicted_in_blocks(make, monkeypatch):
    monkeypatch.setattr("simeqlib.outputs.prediction.BLOCK", 2**16)
    d = make(400).assign(k=np.arange(400) % 100)
    fit, new = sq.fit("y ~ x + C(k)", d), d.iloc[np.arange(40_000) % 400]
    tracemalloc.start()
    values = fit.predict(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(values, np.tile(fit.predict(), 100))
    assert peak < 8 * len(new) * len(fit.params) / 2
