"""The bootstrap bands of Klein's multipliers, in units of one fit of the system."""

from _measure import report, seconds

import simeqlib as sq

klein = sq.datasets.load("klein")


def fit() -> sq.SystemFit:
    return sq.fit_system(
        {
            "consumption": "C ~ P + lag(P, 1) + W",
            "investment": "I ~ P + lag(P, 1) + lag(K, 1)",
            "wages": "Wp ~ X + lag(X, 1) + A",
        },
        klein,
        ["C", "I", "Wp", "P", "W", "X", "K"],
        "3sls",
        identities=["P = X - T - Wp", "W = Wp + Wg", "X = C + I + G", "K = lag(K, 1) + I"],
        time="year",
    )


spending = fit().multipliers("G")
one, bands = seconds(fit, lambda: spending.bands(resamples=999, rng=0))
report("Bands from 999 refits of Klein's 3SLS, over one fit_system", bands / one, "under 50")
