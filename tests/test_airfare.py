"""The `airfare` data set."""

import numpy as np
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose

import simeqlib as sq


def test_it_is_a_balanced_panel_with_documented_columns():
    data, text = sq.datasets.load("airfare"), sq.datasets.describe("airfare")
    fares = data.pivot(index="id", columns="year", values="lfare")
    assert fares.shape == (1149, 4) and fares.notna().all(axis=None)
    assert all(f"`{column}`" in text for column in data)
    # The source gives fares in whole dollars.
    assert_allclose(np.exp(fares), np.exp(fares).round(), atol=1e-3)


def test_anderson_and_hsiaos_estimate_agrees_with_linearmodels():
    data = sq.datasets.load("airfare")
    data["change"] = data.groupby("id")["lfare"].diff()
    formula = "change ~ C(year) + [lag(change, 1) ~ lag(lfare, 2)]"
    ours = sq.fit(formula, data, time=["id", "year"])

    data["last_change"] = data.groupby("id")["change"].shift()
    data["earlier"] = data.groupby("id")["lfare"].shift(2)
    peer = IV2SLS.from_formula("change ~ 1 + C(year) + [last_change ~ earlier]", data.dropna())
    assert_allclose(ours.params["lag(change, 1)"], peer.fit().params["last_change"])
