"""The bias to order 1/T when the instruments include lagged endogenous variables."""

from dataclasses import dataclass

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, check_choice
from simeqlib.estimators.base import Method
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import bias_multiple, require_consistent
from simeqlib.models.dynamic import DynamicExpansion
from simeqlib.samples.reduction import triangularise


@dataclass(frozen=True)
class DynamicBias:
    """The bias of each coefficient, and its two parts.

    `simultaneity` comes from the endogenous regressors, and `dynamic` from the lags.
    """

    simultaneity: Array
    dynamic: Array

    @property
    def total(self) -> Array:
        """The sum of the two parts."""
        return self.simultaneity + self.dynamic


def _paths(e: DynamicExpansion) -> tuple[Array, Array, Array]:
    """Series of z from which every C_j follows, their weights, and the a_j.

    The first series is E[z_t]; the others are the responses to each independent shock. Then
    C_j is the sum, over series and over s, of weight[s + j] series[s + j] series[s]'.
    """
    recursion = e.recursion
    shocks, G = e.root.shape[-2:]
    T = recursion.known.shape[-2]
    mean = recursion.known @ recursion.coefficients
    inputs = np.zeros((*mean.shape[:-2], shocks + 2, T, G))
    inputs[..., 0, :, :] = mean  # in every period
    inputs[..., 1:-1, 0, :] = e.root  # each shock, in the first period alone
    inputs[..., -1, 0, :] = e.tau  # the response to this is the a_j
    _, series = recursion.propagate(inputs)
    series[..., 0, :, :] += recursion.known
    weights = np.ones((shocks + 1, T, 1))
    weights[1:, :, 0] = np.arange(T, 0, -1)  # how many periods have felt a shock that long ago
    return series[..., :-1, :, :], weights, series[..., -1, :, :]


def _stack(series: Array) -> Array:
    return series.reshape(*series.shape[:-3], -1, series.shape[-1])


def _lagged_sum(series: Array, weights: Array, a: Array) -> Array:
    """The sum over j of (tr(C_j) I + C_j) a_j. Both terms are convolutions, so it costs T log T."""
    T = a.shape[-2]
    weighted = series * weights
    size = scipy.fft.next_fast_len(2 * T - 1, real=True)
    series_fft, weighted_fft, a_fft = (
        scipy.fft.rfft(x, size, axis=-2) for x in (series, weighted, a)
    )

    traces_fft = np.vecdot(series_fft, weighted_fft).sum(axis=-2)
    traces = scipy.fft.irfft(traces_fft, size)[..., :T]  # tr(C_j), for each j
    trace_term = traces[..., None, :] @ a

    folded_fft = np.vecdot(a_fft.conj()[..., None, :, :], series_fft)
    folded = scipy.fft.irfft(folded_fft, size)[..., :T]  # at t, the sum of series[t - j]'a_j
    matrix_term = _stack(folded[..., None]).mT @ _stack(weighted)
    return (trace_term + matrix_term)[..., 0, :]


def dynamic_bias(
    e: DynamicExpansion, method: str | Method = "2sls", split: str = "compact"
) -> DynamicBias:
    r"""The bias to order 1/T of 2SLS, Fuller or Nagar's k-class, or of OLS in a reduced form.

    .. math::

        c\, H\theta - HD' \sum_{j \ge 1} [\operatorname{tr}(NC_j)\, I + C_jN]\, a_j

    The regressors are :math:`ZD` plus errors, :math:`H = (D'E[Z'Z]D)^{-1}` and :math:`N = DHD'`.
    :math:`C_j` sums :math:`E[z_{s+j} z_s']` over the sample, :math:`a_j = E[z_{t+j} u_t]`, and
    :math:`\theta` is the regressors' covariance with :math:`u_t`. The multiple :math:`c` is
    :math:`L - 1` for 2SLS and :math:`\alpha - 1` for Fuller.

    Parameters
    ----------
    e
        Such as ``model.equation(0).expansion``.
    method
        As in `fit`.
    split
        With "compact", the simultaneity part is the static formula, which is exactly what
        Fuller(1) removes. With "thesis", it is the terms that Wang calls simultaneity, which
        involve the mean of Z alone. The total is the same.

    Returns
    -------
    DynamicBias
        Its `total` and each of its two parts is (..., g + k1).

    References
    ----------
    Wang (2017), Theorems 1 to 3, which are here one formula.

    Examples
    --------
    >>> ar = sq.DynamicModel.autoregression(0.5, T=1000).reduced_equation(0)
    >>> round(float(1000 * sq.theory.dynamic_bias(ar.expansion, "ols").total[0]), 1)
    -2.5
    """
    check_choice("split", split, ("compact", "thesis"))
    rule, coefficients = resolve(method), e.recursion.coefficients
    K = coefficients.shape[-2]
    L = K - e.k1 - e.g
    require_consistent(rule, e.g, "The bias expansion")
    multiple = bias_multiple(rule, L) if e.g else 0.0
    series, weights, a = _paths(e)
    stacked = _stack(series * np.sqrt(weights))  # its cross products are E[Z'Z]
    D = la.join([coefficients[..., 1 : e.g + 1], np.eye(K, e.k1)])
    # In coordinates where D'E[Z'Z]D is the identity, N is the identity too.
    factor = triangularise([stacked @ D])
    H_root = np.ascontiguousarray(la.inverse(factor))
    whiten = D @ H_root
    theta = la.matvec(H_root[..., : e.g, :].mT, e.tau[..., 1 : e.g + 1])
    static = multiple * theta
    total = static - _lagged_sum(series @ whiten[..., None, :, :], weights, a @ whiten)
    if split == "thesis":
        mean = series[..., 0, :, :]
        scaled = mean @ la.inverse(triangularise([stacked]))
        inner = la.gram(scaled.mT @ mean @ whiten)
        traces = (scaled**2).sum(axis=(-2, -1)) - la.trace(inner) + multiple - (L - 1)
        static = traces[..., None] * theta - la.matvec(inner, theta)
    return DynamicBias(la.matvec(H_root, static), la.matvec(H_root, total - static))
