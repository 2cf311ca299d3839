"""Moment approximations for a static equation with normal errors.

Equation numbers are those of Phillips and Xu (2016). Every function takes an `Expansion`, such as
`model.expansion`, and allows any number of endogenous regressors and leading batch axes. In the
examples, `model` is ``sq.StaticModel.canonical(T=100, k2=5, mu2=50, rho=0.8)``.
"""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, as_floats, check_choice, check_count, warn
from simeqlib.estimators.family import Fuller, Nagar
from simeqlib.estimators.properties import bias_multiple
from simeqlib.models.static import Expansion


def _combine(
    e: Expansion, Q: float = 0, tr1: float = 0, tr2: float = 0, QC1Q: float = 0, QC2Q: float = 0
) -> Array:
    """sigma^2 [(Q + tr1 tr(QC1) + tr2 tr(QC2)) Q + QC1Q * Q C1 Q + QC2Q * Q C2 Q]."""
    first = la.scale(Q + tr1 * e.trace_QC1 + tr2 * e.trace_QC2, e.Q)
    return la.scale(e.sigma2, first + QC1Q * e.QC1Q + QC2Q * e.QC2Q)


def positive(moments: Array) -> Array:
    """Pass on a matrix of second moments, with a warning if the expansion has broken down."""
    if (la.diagonal(moments) <= 0).any():
        warn("This expansion gives a negative second moment: the instruments are too weak for it.")
    return moments


def _is_2sls(method: str) -> bool:
    check_choice("method", method, ("2sls", "fuller1"))
    return method == "2sls"


def asymptotic_variance(e: Expansion) -> Array:
    r"""The variance to order 1/T of 2SLS, LIML and Fuller alike.

    .. math::

        \sigma^2 Q

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.

    Returns
    -------
    (..., g + k1, g + k1)
        The covariance matrix.

    References
    ----------
    Phillips and Xu (2016), (13) to (15).

    Examples
    --------
    >>> sq.theory.asymptotic_variance(model.expansion).round(4)
    array([[0.02]])
    """
    return _combine(e, Q=1)


def nagar_bias(e: Expansion, theta: float = 0.0) -> Array:
    r"""The bias to order 1/T of Nagar's k-class.

    .. math::

        (L - \theta - 1)\, Qq

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    theta
        Sets :math:`k = 1 + \theta / T`; 2SLS has 0.

    Returns
    -------
    (..., g + k1)
        Each coefficient's bias.

    References
    ----------
    Nagar (1959); Phillips and Xu (2016), (9).

    Examples
    --------
    >>> sq.theory.nagar_bias(model.expansion).round(4)
    array([0.048])
    """
    return bias_multiple(Nagar(theta), e.L) * e.Qq


def fuller_bias(e: Expansion, alpha: float = 1.0) -> Array:
    r"""The bias to order 1/T of Fuller's estimator.

    .. math::

        (\alpha - 1)\, Qq

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    alpha
        Fuller's constant, which must be positive.

    Returns
    -------
    (..., g + k1)
        Each coefficient's bias.

    References
    ----------
    Fuller (1977).

    Examples
    --------
    >>> sq.theory.fuller_bias(model.expansion, alpha=4).round(4)
    array([0.048])
    """
    return bias_multiple(Fuller(alpha), e.L) * e.Qq


def mikhail_bias(e: Expansion) -> Array:
    r"""The bias of 2SLS to order 1/T^2.

    .. math::

        (L - 1)\,[I + \operatorname{tr}(QC)\, I - (L - 2)\, QC]\, Qq

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.

    Returns
    -------
    (..., g + k1)
        Each coefficient's bias.

    References
    ----------
    Mikhail (1972); Phillips and Xu (2016), (18).

    Examples
    --------
    >>> sq.theory.mikhail_bias(model.expansion).round(4)
    array([0.047])
    """
    g = e.q.shape[-1]
    QCQq = la.matvec(la.mul(e.Q[..., :g], e.C), e.Qq[..., :g])
    multiple = 1 + e.trace_QC1 + e.trace_QC2
    return (e.L - 1) * (multiple[..., None] * e.Qq - (e.L - 2) * QCQq)


def nagar_mse(e: Expansion, theta: float = 0.0) -> Array:
    r"""The second moments to order 1/T^2 of Nagar's k-class, around the true values.

    .. math::

        \sigma^2 \{ &[1 + (2\theta - 2L + 3)\, t_1 + t_2]\, Q \\
        &+ [(\theta - L + 2)^2 + 2(\theta + 1)]\, QC_1Q \\
        &+ (2\theta - L + 2)\, QC_2Q \}

    Here :math:`t_1 = \operatorname{tr} QC_1` and :math:`t_2 = \operatorname{tr} QC_2`.

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    theta
        Sets :math:`k = 1 + \theta / T`; 2SLS has 0.

    Returns
    -------
    (..., g + k1, g + k1)
        With a warning if a diagonal entry is not positive.

    References
    ----------
    Nagar (1959); Phillips and Xu (2016), (10) and (11).

    Examples
    --------
    >>> sq.theory.nagar_mse(model.expansion).round(4)
    array([[0.0201]])
    """
    return positive(_second_moments(e, theta))


def _second_moments(e: Expansion, theta: float = 0.0) -> Array:
    L = e.L
    return _combine(
        e,
        Q=1,
        tr1=2 * theta - (2 * L - 3),
        tr2=1,
        QC1Q=(theta - L + 2) ** 2 + 2 * (theta + 1),
        QC2Q=2 * theta - L + 2,
    )


def variance(e: Expansion, method: str = "2sls") -> Array:
    r"""The variance to order 1/T^2: for 2SLS, `nagar_mse` less the squared bias; for Fuller(1),

    .. math::

        \sigma^2 [(1 + \operatorname{tr} QC)\, Q + QC_1Q + L\, QC_2Q]

    The paper prints Fuller's :math:`QC_1Q` with a minus sign. Simulation and its (51) need plus.

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    method
        "2sls" or "fuller1".

    Returns
    -------
    (..., g + k1, g + k1)
        With a warning if a diagonal entry is not positive.

    References
    ----------
    Phillips and Xu (2016), (41) and (46).

    Examples
    --------
    >>> sq.theory.variance(model.expansion, "fuller1").round(4)
    array([[0.0212]])
    """
    return positive(_variance(e, method))


def _variance(e: Expansion, method: str) -> Array:
    if _is_2sls(method):
        return _second_moments(e) - la.outer(nagar_bias(e), nagar_bias(e))
    return _combine(e, Q=1, tr1=1, tr2=1, QC1Q=1, QC2Q=e.L)


def variance_estimate_bias(e: Expansion, method: str = "2sls") -> Array:
    r"""The bias to order 1/T^2 of the classical variance estimate; for 2SLS and then Fuller(1),

    .. math::

        &\sigma^2 [\operatorname{tr}(QC)\, Q + (L + 1)\, QC_1Q] \\
        &\sigma^2 [\operatorname{tr}(QC)\, Q + 4\, QC_1Q - (L - 1)\, QC_2Q]

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    method
        "2sls" or "fuller1".

    Returns
    -------
    (..., g + k1, g + k1)
        What ``cov="corrected"`` subtracts, at estimates.

    References
    ----------
    Phillips and Xu (2016), (43) and (51), who credit the first to Kiviet and Phillips (2000).

    Examples
    --------
    >>> sq.theory.variance_estimate_bias(model.expansion).round(4)
    array([[0.0017]])
    """
    if _is_2sls(method):
        return _combine(e, tr1=1, tr2=1, QC1Q=e.L + 1)
    return _combine(e, tr1=1, tr2=1, QC1Q=4, QC2Q=1 - e.L)


def expected_variance_estimate(e: Expansion, method: str = "2sls") -> Array:
    r"""The mean to order 1/T^2 of the classical variance estimate.

    .. math::

        E[\hat V] = \operatorname{Var}(\hat\delta) + \operatorname{Bias}(\hat V)

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.
    method
        "2sls" or "fuller1".

    Returns
    -------
    (..., g + k1, g + k1)
        The sum of `variance` and `variance_estimate_bias`.

    References
    ----------
    Phillips and Xu (2016), (42) and (50).

    Examples
    --------
    >>> sq.theory.expected_variance_estimate(model.expansion).round(4)
    array([[0.0195]])
    """
    return positive(_variance(e, method) + variance_estimate_bias(e, method))


def mse_difference(e: Expansion) -> Array:
    r"""The MSE of Fuller(1) less that of 2SLS, to order 1/T^2.

    .. math::

        \sigma^2 [&2(L - 1)\, (t_1 Q + QC_2Q) \\
        &- (L^2 - 4L + 5)\, QC_1Q]

    Here :math:`t_1 = \operatorname{tr} QC_1`.

    Parameters
    ----------
    e : Expansion
        Such as ``model.expansion``. It may have batch axes.

    Returns
    -------
    (..., g + k1, g + k1)
        Positive on the diagonal where 2SLS does better.

    References
    ----------
    Phillips and Xu (2016), (48), with Fuller's variance corrected.

    Examples
    --------
    >>> sq.theory.mse_difference(model.expansion).round(4)
    array([[0.0011]])
    """
    return variance(e, "fuller1") - nagar_mse(e)


def exact_bias(mu2: Array | float, k2: int, ols_limit: float = 1.0) -> Array:
    r"""The exact bias of 2SLS with one endogenous regressor and normal errors.

    .. math::

        \frac{\sigma_{uv}}{\sigma_v^2}\, e^{-\mu^2/2}\,
        {}_1F_1(\tfrac{k_2}{2} - 1; \tfrac{k_2}{2}; \tfrac{\mu^2}{2})

    It is evaluated through Kummer's transformation, so that it cannot overflow.

    Parameters
    ----------
    mu2
        The concentration parameter.
    k2
        The number of excluded instruments; at least 2, or the mean does not exist.
    ols_limit
        cov(u, v) / var(v), the bias when the instruments are irrelevant.

    Returns
    -------
    array
        The bias, in the shape of `mu2`.

    References
    ----------
    Richardson (1968); Sawa (1972).

    Examples
    --------
    >>> round(float(sq.theory.exact_bias(50, 5, 0.8)), 4)
    0.047
    """
    check_count("k2", k2)
    if k2 < 2:
        raise InputError(
            "With one instrument the mean of 2SLS does not exist; k2 must be 2 or more."
        )
    if not np.all(as_floats("mu2", mu2) >= 0):
        raise InputError("The concentration parameter mu2 cannot be negative or missing.")
    return ols_limit * scipy.special.hyp1f1(1, k2 / 2, -np.asarray(mu2) / 2)
