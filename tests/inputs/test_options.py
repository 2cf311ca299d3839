"""An option is used, refused or remarked on."""

import pytest

import simeqlib as sq

FORMULA = "y ~ x + [w ~ z + q + p]"


@pytest.mark.parametrize("entry", [sq.fit, sq.fit_dynamic])
@pytest.mark.parametrize("recipe", [{}, {"cov": "robust"}, {"correction": "analytic"}])
@pytest.mark.parametrize("option", [{"resamples": 999}, {"resamples": 49}])
def test_bootstrap_options_without_a_bootstrap_are_remarked(d, entry, recipe, option):
    with pytest.warns(sq.SimeqWarning, match="does not use resamples="):
        fit = entry(FORMULA, d, **recipe, **option)
    assert fit.params.equals(entry(FORMULA, d, **recipe, rng=0).params)


@pytest.mark.parametrize("entry", [sq.fit, sq.fit_dynamic])
@pytest.mark.parametrize("option", [{"centre": "estimate"}, {"bandwidth": 2}])
def test_an_option_of_another_covariance_is_refused(d, entry, option):
    with pytest.raises(sq.InputError, match=f"{next(iter(option))}= needs"):
        entry(FORMULA, d, **option)


def test_the_default_number_of_resamples_is_a_plain_999(d):
    default, typed = (
        sq.fit(FORMULA, d, "fuller1", "bootstrap", rng=0, **given)
        for given in ({}, {"resamples": 999})
    )
    assert default.cov.equals(typed.cov) and type(default.estimator.resamples) is int


def test_other_idle_options_are_remarked(d):
    with pytest.warns(sq.SimeqWarning, match="lists 'u' to no effect"):
        sq.fit_dynamic("y ~ lag(y, 1)", d, endogenous=["u"])
    with pytest.warns(sq.SimeqWarning, match="does not use iterations="):
        sq.fit_system({"e": "y ~ x"}, d, ["y"], "3sls", iterations=200)
