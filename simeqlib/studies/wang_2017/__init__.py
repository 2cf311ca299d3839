"""The three-equation, four-lag system of Wang (2017), repaired.

The thesis's structural matrices contradict its reduced form in several signs and two entries.
These reproduce its reduced form and its roots.
"""

from dataclasses import replace

import numpy as np

from simeqlib._checks import Array, check_choice, check_count
from simeqlib._memory import check_memory
from simeqlib._random import Seed
from simeqlib.models.dynamic import DynamicModel
from simeqlib.studies.settings import autoregression

__all__ = ["design"]

_B = np.array([[1, -1.11, -3], [-2, 1, -4.6], [-5, -8, 1]])
_A = [
    [[-0.50, 0.56, -0.45], [-0.36, -0.62, 0.28], [-0.40, -0.90, -0.32]],
    [[-1.20, -0.80, -0.82], [-0.60, 0.72, -0.90], [0.38, -0.50, 0.78]],
    [[-0.65, -0.46, -0.80], [-1.20, -0.72, 0.31], [-0.38, 0.56, 0.74]],
    [[-0.50, -0.36, -0.20], [-0.60, -0.46, 0.58], [0.20, 0.50, 0.70]],
]
_SIGMA = np.array([[0.3524, 0.3448, 0.3112], [0.3448, 0.3668, 0.2984], [0.3112, 0.2984, 0.4064]])
_SECOND, _THIRD = [0.75, -0.24, 0.35, 0.68], [-0.15, 0.86, -0.58, 0.33]
_RUNWAY = 200

_LAGS = [(v, i) for i in range(1, 5) for v in range(1, 4)]
_STRUCTURAL = ["beta21", "beta31", *(f"alpha{v}1_lag{i}" for v, i in _LAGS), "c11", "c21", "c31"]
_REDUCED = [f"gamma{v}1_lag{i}" for v, i in _LAGS] + [f"pi{j}1" for j in range(1, 8)]


def _system(x: Array, L: int, covariance: str) -> DynamicModel:
    """The system driven by a constant and the first L + 4 columns of `x`."""
    each = L // 2 + 1
    C = np.zeros((3 + 2 * each, 3))
    C[0] = -1
    C[1:3, 0] = [-0.6, 0.5]
    C[3 : 3 + each, 1] = _SECOND[:each]
    C[3 + each :, 2] = _THIRD[:each]
    exog = np.column_stack([np.ones(len(x)), x[:, : L + 4]])
    model = DynamicModel(B=_B, A=_A, C=C, cov=_SIGMA, exog=exog)
    if covariance == "stated":
        return model
    low = np.linalg.cholesky(model.omega)
    cov = _B.T @ low.T @ low @ _B
    return replace(model, cov=(cov + cov.T) / 2)


def _as_programmed(x: Array, T: int, L: int, covariance: str) -> DynamicModel:
    """The system as the appendix's program sets it up, from one long `x` for every T and L.

    The sample follows a runway. Its starting values are the mean of y after the runway's last T
    rows, which themselves start from the steady state at the sample's mean of x.
    """
    model = _system(x[_RUNWAY : _RUNWAY + T], L, covariance)
    earlier = replace(_system(x[_RUNWAY - T : _RUNWAY], L, covariance), start=model.start)
    return replace(model, start=earlier.mean_path[-4:])


def design(T: int = 100, L: int = 4, covariance: str = "program", *, rng: Seed = 0) -> DynamicModel:
    """The thesis's system, with one draw of its AR(1) exogenous variables. x1 is the constant.

    `L` is the first equation's degree of overidentification: 2, 4 or 6. The "stated" covariance
    is the text's. The thesis's "program" transposes the Cholesky factor of Omega, and its tables
    come from that.

    `T` is the number of periods, and `rng` seeds the draw.

    >>> from simeqlib.studies import wang_2017
    >>> wang_2017.design().equation(0).params[:3]
    array([2. , 5. , 0.5])
    """
    check_count("T", T)
    check_choice("L", str(L), ("2", "4", "6"))
    check_choice("covariance", covariance, ("program", "stated"))
    check_memory(100 * T, f"A design with {T:,} rows", "Use a smaller T.")
    model = _system(autoregression(np.random.default_rng(rng), T, L + 4, 0.9), L, covariance)
    return replace(model, start=model.mean_path[-4:])
