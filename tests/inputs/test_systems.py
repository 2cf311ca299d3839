"""Identities and overlapping controls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

EQUATIONS = {"spend": "c ~ total", "build": "i ~ z"}


@pytest.fixture
def accounts(d):
    d = d.assign(i=20 + 3 * d.z + d.v, gov=30 + 4 * d.q)
    total = 2 * (5 + d.u + d.i + d.gov)
    return d.assign(total=total, c=total - d.i - d.gov)


def fit(data, identity="total = c + i + gov", endogenous=("c", "i", "total")):
    return sq.fit_system(EQUATIONS, data, endogenous, "2sls", identities=[identity])


@pytest.mark.parametrize("identity", ["total = c + i + gov", "c = total - i - gov"])
def test_a_variable_that_an_identity_determines_must_be_listed(accounts, identity):
    with pytest.raises(sq.InputError, match="'total'.*Add it to endogenous="):
        fit(accounts, identity, ["c", "i"])


def test_an_identity_may_be_solved_for_its_exogenous_variable(accounts):
    assert_allclose(fit(accounts, "gov = total - c - i").params, fit(accounts).params)


@pytest.mark.parametrize(
    "printed", [np.round, lambda v: np.round(1000 * v, -2), lambda v: float(f"{v:.3g}")]
)
def test_rounding_is_forgiven_and_a_wrong_figure_is_not(accounts, iv, printed):
    d = accounts.assign(**accounts[["c", "i", "gov", "total"]].map(printed))
    right = iv(d.assign(y=d.c, w=d.total), instruments=["z", "gov"])
    assert fit(d).params["spend", "total"] == right
    d.loc[9, "total"] *= 1.05
    with pytest.raises(sq.InputError, match="does not hold.*row 9"):
        fit(d)


@pytest.mark.parametrize("method", ["2sls", "liml", "3sls", "fiml"])
@pytest.mark.parametrize("controls", ["0 + C(g) + x", "C(g, Sum) + I(12 * x + 1)"])
def test_controls_may_be_spelled_differently_in_each_equation(d, method, controls):
    a, b = (
        sq.fit_system(
            {"a": "y ~ w + g + x + p", "b": f"w ~ y + z + q + {c}"}, d, ["y", "w"], method
        )
        for c in ("g + x", controls)
    )
    for term in [("a", "w"), ("b", "y")]:
        assert_allclose(b.params[term], a.params[term], rtol=1e-5)
        assert_allclose(b.std_errors[term], a.std_errors[term], rtol=1e-5)


def test_a_second_spelling_identifies_nothing(d):
    equations = {"a": "y ~ w + x", "b": "w ~ y + I(2 * x)", "c": "p ~ y + z + q"}
    table = sq.identification(equations, d, ["y", "w", "p"])
    assert [row[-1] for row in table.rows[:2]] == ["not identified"] * 2


def test_one_instrument_cannot_remove_another(d):
    with pytest.raises(sq.InputError, match=r"I\(z - q\)"):
        sq.fit_system({"a": "y ~ w"}, d, ["y", "w"], instruments=["q", "z - q"])


@pytest.fixture
def incomes(accounts):
    profit = accounts.total - accounts.p
    return accounts.assign(profit=profit, net=profit - accounts.x, sales=accounts.c + accounts.i)


@pytest.mark.parametrize(
    ("further", "unlisted"),
    [
        (["total = p + profit"], "profit"),
        (["0 = 1000 * total - 1000 * profit - 1000 * p"], "profit"),
        (["profit + p = c + i + gov"], "profit"),
        (["total = sales + gov"], "sales"),
        (["total = p + profit", "profit = net + x"], "net"),
    ],
)
def test_no_arrangement_of_identities_hides_an_endogenous_variable(incomes, further, unlisted):
    identities = ["total = c + i + gov", *further]
    listed = ["c", "i", "total", "profit"][: 2 + len(further)]
    with pytest.raises(sq.InputError, match=f"'{unlisted}'.*Add it to endogenous="):
        sq.fit_system(EQUATIONS, incomes, listed, "2sls", identities=identities)
    mended = sq.identification(EQUATIONS, incomes, [*listed, unlisted], identities=identities)
    assert unlisted not in mended.rows[0][2]


@pytest.mark.parametrize("identity", ["total = p + profit", "profit = total - p"])
def test_an_incomplete_system_is_warned_of_such_a_variable(incomes, identity):
    with pytest.warns(sq.SimeqWarning, match="'profit'.*Add it to endogenous="):
        sq.identification(
            {"e": "i ~ profit + c"}, incomes, ["i", "c", "total"], identities=[identity]
        )


def test_an_identity_among_exogenous_variables_determines_nothing(accounts):
    data, identities = accounts.assign(rest=accounts.gov - accounts.p), ["gov = p + rest"]
    listed = ["c", "i", "total"]
    fitted = sq.fit_system(EQUATIONS, data, listed, identities=["total = c + i + gov", *identities])
    assert fitted.nobs == 96


def test_too_few_rows_are_not_called_collinear(d):
    with pytest.raises(sq.InputError, match="Too few rows: 3"):
        sq.fit_system({"a": "y ~ w + x + p + z"}, d[:3], ["y", "w"], instruments=["q"])
