"""Phillips and Xu (2016): the designs of Tables 1 to 12.

The paper's draw of X is unknown. The rows for beta depend on it, to all intents, only through the
concentration parameter, which is fitted to each table's printed 2SLS bias.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.approximations.static import exact_bias
from simeqlib.models.static import StaticModel
from simeqlib.studies import verdicts
from simeqlib.studies.settings import Settings, autoregression

__all__ = ["design"]

_NAME, _THEIRS, _BETA = "phillips_xu_2016", 20_000, 0.2


def _model(x: Array, rho: float, pi: float) -> StaticModel:
    """The first two columns of `x` are regressors, and the others are instruments."""
    T, columns = x.shape
    return StaticModel(
        beta=_BETA,
        gamma=[0.6, -1.2, 1.0],
        pi=[0, 0, 1] + [pi] * (columns - 2),
        cov=[[2, 2 * rho], [2 * rho, 2]],
        exog=np.column_stack([x[:, :2], np.ones(T)]),
        instruments=x[:, 2:],
    )


def _concentrations(x: Array, pi: float) -> Array:
    """Each draw's `_model(...).concentration`, without the cost of making the models."""
    signal = pi * x[..., 2:].sum(axis=-1, keepdims=True)
    factor = np.linalg.qr(la.join([x[..., :2], np.ones_like(signal), signal])).R
    return factor[..., -1, -1] ** 2 / 2


def _rescaled(model: StaticModel, mu2: float) -> StaticModel:
    return replace(model, instruments=model.instruments * np.sqrt(mu2 / model.concentration))


def _fitted_concentration(bias: float, L: int, rho: float) -> float:
    return optimize.brentq(lambda mu2: exact_bias(mu2, L + 1, rho) - bias, 0, 1e6)


def _printed(table: str, statistic: str) -> pd.Series:
    """A table's cell for the bias or the variance of the 2SLS estimate of beta."""
    cells = verdicts.published(_NAME, [table]).query("estimator == '2sls' and parameter == 'beta'")
    return cells[cells["statistic"] == statistic].iloc[0]


def _models(settings: Settings, table: str, count: int) -> list[StaticModel]:
    """Of 1,000 draws of X, those nearest the fitted concentration, rescaled to have it exactly."""
    cell = _printed(table, "bias")
    T, L, rho = int(cell["T"]), int(cell["L"]), float(cell["rho"])
    mu2 = _fitted_concentration(float(cell["value"]), L, rho)
    rng = settings.rng(f"x-{table}")
    pi = 0.3 if cell["instruments"] == "strong" else 0.08
    draws = np.array([autoregression(rng, T, L + 3, 0.95) for _ in range(1000)])
    nearest = np.argsort(abs(np.log(_concentrations(draws, pi) / mu2)))[:count]
    return [_rescaled(_model(x, rho, pi), mu2) for x in draws[nearest]]


def design(table: int) -> StaticModel:
    """The model behind one of the twelve tables, with the draw of X of the shipped results.

    The exogenous regressors are x1, x2 and the constant, in that order.

    `table` is the table's number, from 1 to 12.

    >>> from simeqlib.studies import phillips_xu_2016
    >>> round(phillips_xu_2016.design(8).concentration, 1)
    9.2
    """
    return _models(Settings(), str(table), 1)[0]
