"""Operators, names and other programs' spellings."""

import re

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

import simeqlib as sq

ENTRIES = [sq.fit, sq.fit_dynamic, sq.posterior, lambda f, d: sq.fit_system({"e": f}, d, ["y"])]


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("y - x ~ z", "I(y - x)"),
        ("y / 100 ~ z", "I(y / 100)"),
        ("-y ~ z", "I(-y)"),
        ("y ~ x + x^3", "I(x**3)"),
        ("y ~ x + log(p)**2", "I(log(p)**2)"),
        ("y ~ (x - 1)**2", "I((x - 1)**2)"),
        ("y ~ x*x", "I(x*x)"),
        ("y ~ 12*x", "I(12*x)"),
        ("y ~ x/p", "I(x/p)"),
        ("y ~ x - z - 6", "I(x - z)"),
        ("y ~ x + z + (x - z)", "I(x - z)"),
        ("y ~ x + z + x - z", "I(x - z)"),
        ("y ~ x - lag(x, 1)", "I(x - lag(x, 1))"),
        ("y ~ [w - x ~ z]", "I(w - x)"),
        ("y ~ [w ~ z + z**2]", "I(z**2)"),
        ("y ~ I(x^2)", "I(x ** 2)"),
        ("y ~ poly(x, 10**9)", "1,000,000,002 columns"),
        ("y ~ bs(x, df=10**10**10)", "over 1,000,000,000,000,000 columns"),
        ("y ~ C(2 * x):C(z):C(q):C(u)", "84,934,658 columns"),
        ("y ~ " + "*".join(f"I(x + {i})" for i in range(30)), "1,073,741,823 terms"),
    ],
)
def test_every_entry_refuses_lost_arithmetic_and_huge_requests(d, formula, advice):
    for entry in ENTRIES:
        with pytest.raises(sq.InputError, match=re.escape(advice)):
            entry(formula, d)


@pytest.mark.parametrize(
    "right",
    [
        "x*z*q - x:z",
        "(x + z + g)**2",
        "(x + z)*(x + z)",
        "x + z - z + x",
        "g/x",
        "x %in% g",
        "0 + g + 2:x",
        "-1 + C(g, Treatment('elm')):x + {z + q}",
        "poly(x, 3) + center(z):C(p > 2)",
    ],
)
def test_the_operators_of_r_keep_their_meaning(d, right):
    X = model_matrix(right, d)
    fit = sq.fit(f"y ~ {right}", d)
    assert list(fit.params.index) == list(X.columns)
    assert_allclose(fit.params, np.linalg.lstsq(X, d.y)[0])


def test_arithmetic_inside_a_function_is_the_usual_one(d, iv):
    fit = sq.fit("y ~ I((x > 0) + (q > 0)) + exp10(x) + [w ~ z]", d)
    assert fit.params["w"] == iv(d, 1 * (d.x > 0) + (d.q > 0), 10**d.x)


@pytest.mark.parametrize(
    "test", ["((x > 0) & (p > 2))", "(x > 0) * (p > 2)", "g.isin(['elm'])", "p.between(1, 2)"]
)
def test_conditions_add_as_numbers(d, iv, test):
    count = eval(test, dict(d)).astype(int) + (d.q > 0)
    for total in (f"{test} + (q > 0)", f"(q > 0) + {test}"):
        assert sq.fit(f"y ~ I({total}) + [w ~ z]", d).params["w"] == iv(d, count)


@pytest.mark.parametrize("term", ["C(np.floor(log(x)))", "C(g.map({}))", "g.map({})"])
def test_an_undefined_category_does_not_join_the_base(d, term):
    with pytest.raises(sq.InputError, match=r"undefined in \d+ row"):
        sq.fit("y ~ " + term.format({"ash": "a", "elm": "e"}), d)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("y ~ w + x | x + z + q", "y ~ x + [w ~ z + q]"),
        ("y ~ w + x - 1 | x + z - 1", "y ~ 0 + x + [w ~ z]"),
        ("y ~ factor(g) | w | sqrt(p)", "y ~ C(g) + [w ~ np.sqrt(p)]"),
        ("y ~ 1 | w ~ z", "y ~ [w ~ z]"),
        ("y ~ x | 0 | (w ~ z) | g", "y ~ x + [w ~ z]"),
        ("y ~ x | factor(g) + g^k | w ~ z", "y ~ x + C(g) + C(g):C(k) + [w ~ z]"),
        ("ivregress 2sls y x i.g (w = z q) if p > 1, robust", "y ~ x + C(g) + [w ~ z + q]"),
        ("y (w = L2.z) c.x##c.x, noconstant", "y ~ 0 + x + I(x**2) + [w ~ lag(z, 2)]"),
        ("y ~ x + (w = z)", "y ~ x + [w ~ z]"),
    ],
)
def test_other_programs_spellings_are_translated(d, theirs, ours):
    d["k"] = d.index // 48
    with pytest.raises(sq.InputError, match=re.escape(f'"{ours}"')):
        sq.fit(theirs, d)
    assert sq.fit(ours, d).nobs > 90


@pytest.mark.parametrize(
    ("theirs", "ours", "absorb", "dummies"),
    [
        ("y ~ x | g | w ~ z + q", "y ~ x + [w ~ z + q]", ["g"], "y ~ x + C(g) + [w ~ z + q]"),
        ("y ~ 1 | w ~ z | factor(g)", "y ~ [w ~ z]", ["g"], "y ~ C(g) + [w ~ z]"),
        ("y ~ x + z | g + `k 2`", "y ~ x + z", ["g", "k 2"], "y ~ x + z + C(g) + C(`k 2`)"),
        ("y ~ x | g | 0 | p", "y ~ x", ["g"], "y ~ x + C(g)"),
    ],
)
def test_fixed_effects_are_absorbed_where_the_function_can(d, theirs, ours, absorb, dummies):
    d["k 2"] = d.index // 48
    with pytest.raises(sq.InputError, match=re.escape(f'"{ours}" with absorb={absorb}')):
        sq.fit(theirs, d)
    for entry in ENTRIES[1:]:
        with pytest.raises(sq.InputError, match=re.escape(f'"{dummies}"')):
            entry(theirs, d)
    short = sq.fit(ours, d, absorb=absorb).params
    assert_allclose(short, sq.fit(dummies, d).params[short.index])


@pytest.mark.parametrize("name", ["I", "C", "np", "class", "firm.size", "µg", "log"])
def test_odd_names_need_no_backticks(d, iv, name):
    data = d.rename(columns={"p": name})
    fit = sq.fit(f"y ~ {name} + np.log({name}) + I(x**2) + C(g) + [w ~ z]", data)
    assert fit.params["w"] == iv(d, d.p, np.log(d.p), d.x**2, d.g == "elm", d.g == "oak")


@pytest.mark.parametrize("name", ["x-q", "x-1", "per cent", 2019])
def test_other_names_are_shown_in_backticks(d, name):
    with pytest.raises(sq.InputError, match=f"`{name}`"):
        sq.fit(f"y ~ q + {name}", d.rename(columns={"p": name}))


@pytest.mark.parametrize(
    "formula",
    ["y ~ [w ~ z + np.abs(y)]", "np.log(p) ~ p", "y ~ x:y", "I(y - x) ~ x + [w ~ z + I(2 * y)]"],
)
def test_a_function_of_the_response_is_not_exogenous(d, formula):
    with pytest.raises(sq.InputError, match="response .* is endogenous"):
        sq.fit(formula, d)


def test_a_copy_of_the_response_is_no_instrument(d):
    with pytest.raises(sq.InputError, match="response is among the instruments.*'copy'"):
        sq.fit("y ~ [w ~ z + copy]", d.assign(copy=d.y / 12))
    with pytest.raises(sq.InputError, match="response is among the instruments"):
        sq.fit_arrays(d.y, d.w, None, np.column_stack([d.z, d.y / 12]))


def test_an_exogenous_part_of_an_endogenous_term_may_be_a_control(d, iv):
    assert sq.fit("I(y / p) ~ p + [w ~ z]", d).params["w"] == iv(d.assign(y=d.y / d.p), d.p)
    assert sq.fit("y ~ x + [w + w:x ~ z + z:x]", d).nobs == 96


@pytest.mark.parametrize(
    "theirs",
    [
        "y ~ x | g[q]",
        "y ~ x | g | w ~ i(g, z, ref='ash')",
        "y ~ i(g, ref='ash') | w ~ z",
        "y ~ factor(g, ordered=TRUE) + w | x | z",
        "y ~ x | w ~ nosuch",
        "y ~ x |",
        "y | x",
        "y ~ w + x | . - w + z",
    ],
)
def test_a_form_without_a_counterpart_gets_no_translation(d, theirs):
    with pytest.raises(sq.InputError) as refusal:
        sq.fit(theirs, d)
    assert "Write this model" not in str(refusal.value)


def test_fixests_interaction_is_translated_to_one_that_runs(d, iv):
    with pytest.raises(
        sq.InputError, match=re.escape("\"y ~ x + [w ~ C(g):z]\" with absorb=['g']")
    ):
        sq.fit("y ~ x | g | w ~ i(g, z)", d)
    by_group = pd.get_dummies(d.g).mul(d.z, axis=0)
    right = iv(d.join(by_group), d.x, d.g == "elm", d.g == "oak", instruments=by_group.columns)
    assert sq.fit("y ~ x + [w ~ C(g):z]", d, absorb="g").params["w"] == right


@pytest.mark.parametrize(
    "term",
    [
        "I(x**2)",
        "I((x-.5)**2/1e3)",
        "{x*q}",
        'I(g=="elm")',
        "lag(x)",
        "lag(x,2):np.log( p )",
        "I(x-lag(x,1))",
        "x : q",
        "np.log(firm.size)",
    ],
)
def test_a_restriction_may_spell_a_term_as_the_formula_did(d, term):
    fit = sq.fit(f"y ~ z + {term}", d.assign(**{"firm.size": d.p}))
    t = (fit.params.iloc[-1] - 0.5) / fit.std_errors.iloc[-1]
    for spelling in (term, fit.params.index[-1]):
        assert fit.wald(f"2 * ({spelling}) = 1").value == pytest.approx(t**2)


@pytest.mark.parametrize(
    "term", ["x.fillna(0)", "np.nan_to_num(x)", "np.where(np.isnan(x), 0, x)", "I(x.ffill() ** 2)"]
)
def test_a_formula_that_fills_gaps_is_told_that_it_comes_too_late(d, term):
    assert sq.fit(f"y ~ {term}", d, "ols").nobs == len(d)
    d.loc[d.index[5], "x"] = np.nan
    with pytest.warns(sq.SimeqWarning, match="never sees the missing values of 'x'"):
        assert sq.fit(f"y ~ {term}", d, "ols").nobs == len(d) - 1
