import pytest

import simeqlib as sq

EQUATIONS = {
    "consumption": "C ~ P + lag(P, 1) + W",
    "investment": "I ~ P + lag(P, 1) + lag(K, 1)",
    "wages": "Wp ~ X + lag(X, 1) + A",
}
IDENTITIES = ["P = X - T - Wp", "W = Wp + Wg", "X = C + I + G", "K = lag(K, 1) + I"]


@pytest.fixture(scope="session")
def klein():
    """Fits Klein's Model I, with any equations or options replaced."""

    def fit(method="3sls", data=None, equations=(), **changes):
        options = {
            "endogenous": ["C", "I", "Wp", "P", "W", "X", "K"],
            "identities": IDENTITIES,
            "time": "year",
        }
        data = sq.datasets.load("klein") if data is None else data
        return sq.fit_system(EQUATIONS | dict(equations), data, method=method, **options | changes)

    return fit
