"""What skewed errors add to the MSE of 2SLS (Phillips and Liu-Evans 2021, Theorem 3)."""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.approximations.static import nagar_mse, positive
from simeqlib.models.static import StaticModel
from simeqlib.samples.reduction import orthonormalise


def asymmetry(basis: Array, X: Array, m: Array) -> Array:
    """2 (e_i'Q m tr((P_Z - P_X) F) - e_i'Q X'F X Q m) for each i, with F = diag(X Q e_i).

    `basis` (..., T, K) is orthonormal and spans Z, `X` (..., T, g + k1) is the mean of the
    regressors, and `m` (..., g) is E[u^2 v].
    """
    X_basis, factor = orthonormalise(X)
    XQ = la.solve_upper(factor, X_basis.mT).mT
    XQm = XQ[..., : m.shape[-1]] @ m[..., None]
    Z_leverage = (basis**2).sum(axis=-1, keepdims=True)
    X_leverage = (X_basis**2).sum(axis=-1, keepdims=True)
    Qm = (XQ * XQm).sum(axis=-2)
    trace = ((Z_leverage - X_leverage) * XQ).sum(axis=-2)
    QXFXQm = (XQ**2 * XQm).sum(axis=-2)
    return 2 * (Qm * trace - QXFXQm)


def asymmetry_term(model: StaticModel) -> Array:
    r"""The order 1/T^2 effect of the errors' third moments on each coefficient's MSE under 2SLS.

    .. math::

        2\, [e_i'Qm \operatorname{tr}((P_Z - P_X) F) - e_i'QX'FXQm]

    Here :math:`X` is the regressors' mean, :math:`F = \operatorname{diag}(XQe_i)` and
    :math:`m = E[u^2 v]`, padded with zeros.

    Parameters
    ----------
    model : StaticModel
        Its error law supplies the third moments.

    Returns
    -------
    (g + k1,)
        Zero for symmetric errors.

    References
    ----------
    Phillips and Liu-Evans (2021), Theorem 3.

    Examples
    --------
    >>> sq.theory.asymmetry_term(model)  # normal errors
    array([0.])
    """
    basis = orthonormalise(np.hstack([model.exog, model.instruments]))[0]
    term = asymmetry(basis, model.mean_regressors, model.third_moments[0, 0, 1:])
    return term + 0.0  # so that a zero does not print as -0


def skewed_mse(model: StaticModel) -> Array:
    r"""Each coefficient's MSE under 2SLS to order 1/T^2, for errors that may be skewed.

    .. math::

        \text{MSE}_i = \text{Nagar}_{ii} + \text{asymmetry}_i

    Parameters
    ----------
    model : StaticModel
        Its error law supplies the third moments.

    Returns
    -------
    (g + k1,)
        The diagonal of `nagar_mse` plus `asymmetry_term`.

    References
    ----------
    Phillips and Liu-Evans (2021), Theorem 3.

    Examples
    --------
    >>> skewed = sq.StaticModel.canonical(50, 5, 50, 0.8, errors=sq.errors.Lognormal())
    >>> sq.theory.skewed_mse(skewed).round(4)
    array([0.0166])
    """
    mse = nagar_mse(model.expansion) + np.diag(asymmetry_term(model))
    return la.diagonal(positive(mse))
