"""lead() and ranges of lags, against columns shifted by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq


@pytest.fixture
def panel():
    """Shuffled, and with a year missing from one firm."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 3)), columns=["y", "x", "z"])
    data = data.assign(firm=np.arange(120) // 12, year=2000 + np.arange(120) % 12)
    return data.drop(17).sample(frac=1, random_state=0)


def shifted(panel, name, periods):
    values = panel.set_index(["firm", "year"])[name]
    return values.reindex(list(zip(panel.firm, panel.year + periods, strict=True))).to_numpy()


@pytest.mark.parametrize(
    ("lead", "periods"), [("lead(y)", 1), ("lead(y, 0)", 0), ("lead(y, 3)", 3)]
)
def test_leads_and_ranges_stay_within_units_and_cross_no_gap(panel, lead, periods):
    ours = sq.fit(f"{lead} ~ z + lag(x, range(1, 4, 2)):z", panel, time=["firm", "year"])
    by_hand = panel.assign(
        later=shifted(panel, "y", periods), x1=shifted(panel, "x", -1), x3=shifted(panel, "x", -3)
    )
    expected = sq.fit("later ~ z + x1:z + x3:z", by_hand)
    assert list(ours.params.index[2:]) == ["lag(x, 1):z", "lag(x, 3):z"]
    assert ours.nobs == expected.nobs
    assert_allclose(ours.params, expected.params)


def test_a_cumulative_response_may_have_its_starting_value_on_the_right(panel):
    formulas = ("I(lead(y, 2) - y) ~ y + x", "lead(y, 2) ~ y + x")
    change, level = (sq.fit(formula, panel, time=["firm", "year"]) for formula in formulas)
    assert_allclose(change.params + [0, 1, 0], level.params)


def test_local_projections_of_the_fish_market():
    """The values are linearmodels', on columns shifted by hand."""
    controls = "mon + tues + wed + thurs + lag(lavgprc, 1) + lag(ltotqty, 1) + lag(wave2, 1)"
    for h, expected in enumerate([(-1.09, 0.87), (-2.48, 1.61), (-1.96, 1.44)]):
        formula = f"lead(ltotqty, {h}) ~ {controls} + [lavgprc ~ wave2]"
        fit = sq.fit(formula, sq.datasets.load("fish"), cov="hac", bandwidth=h + 1)
        assert_allclose([fit.params.lavgprc, fit.std_errors.lavgprc], expected, atol=0.005)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ lag(x, range(2, 2))", "positive whole number or a range"),
        ("y ~ lag(x, range(3))", "positive whole number or a range"),
        ("y ~ lead(x, -1)", "whole number"),
        ("y ~ lag(x, range(1, 3, 0))", "step"),
        ("y ~ lag(x, range(1, 99999999999))", "at most"),
        ("y ~ np.exp(lag(x, range(1, 3)))", "inside a call"),
        ("y ~ I(2 * (z + lag(x, range(1, 3))))", "inside a call"),
        ("lead(y, range(2)) ~ x", "one response"),
        ("lead(y, 2) ~ y + x", "ties the lags of 'y'"),
        ("lead(y, 2) ~ lag(y, 1) + x", "ties the lags of 'y'"),
    ],
)
def test_what_has_no_clear_meaning_is_refused(panel, formula, message):
    with pytest.raises(sq.InputError, match=message):
        sq.fit(formula, panel, time=["firm", "year"], absorb="firm")


def test_only_fit_takes_a_lead(panel):
    for call in (
        lambda: sq.fit_dynamic("lead(y) ~ x", panel),
        lambda: sq.posterior("lead(y) ~ [x ~ z]", panel),
        lambda: sq.fit_system({"a": "y ~ lead(x)"}, panel, ["y"]),
        lambda: sq.fit_system({"a": "y ~ z"}, panel, ["y", "x"], identities=["x = lead(y)"]),
    ):
        with pytest.raises(sq.InputError, match="Only fit takes lead"):
            call()
