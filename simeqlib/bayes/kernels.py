"""The flat, Chao-Phillips and Kleibergen-van Dijk posteriors, as functions of b = (1, -beta')'.

Each marginal density of beta is a closed-form kernel K(b) times the mean of a volume V(Pi2)
under a distribution that can be drawn from exactly. Here q0 = b'S b and q1 = b'S1 b.
"""

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib.bayes.distributions import bartlett, normal
from simeqlib.estimators.kclass import complete, contrast
from simeqlib.samples.counts import Counts
from simeqlib.samples.reduction import Reduction

FLAT, GEWEKE, CP, KVD = PRIORS = ("flat", "geweke", "chao-phillips", "kleibergen-van-dijk")


def check_proper(r: Counts, prior: str) -> None:
    if r.absorbed:
        raise InputError(
            "The posteriors are not derived for absorb=. Write the effects as C(name)."
        )
    if r.g == 0 or r.L < 0:
        raise InputError("A posterior needs an endogenous regressor, and an instrument for each.")
    if prior == FLAT and r.L == 0:
        raise InputError(
            "With exact identification the flat prior gives an improper posterior: its tails do "
            "not integrate. Use prior='chao-phillips'."
        )
    needed = r.K + (2 * r.g + 2 if prior == FLAT else r.g + 1)
    if needed > r.T:
        raise InputError(f"The posterior is improper with {r.T} rows; it needs at least {needed}.")


def highest_moment(r: Reduction, prior: str) -> float:
    """The order of beta's highest finite posterior moment."""
    if prior == GEWEKE:
        return np.inf
    if prior == FLAT:
        return r.L - 1
    return 0


def flat_df(r: Reduction) -> int:
    return r.df_structural - 2


def log_flat_kernel(r: Reduction, b: Array, n: float) -> Array:
    q0, q1 = la.quadratic(r.S, b), la.quadratic(r.S1, b)
    return (n - r.k2 - r.g) / 2 * np.log(q0) - (n - r.g) / 2 * np.log(q1)


def log_kernel(r: Reduction, prior: str, b: Array) -> Array:
    """log K(b)."""
    if prior == FLAT:
        return log_flat_kernel(r, b, flat_df(r))
    q0, q1 = la.quadratic(r.S, b), la.quadratic(r.S1, b)
    log_value = r.T / 2 * np.log(q0 / q1) - r.g / 2 * np.log(q0)
    if prior == KVD:
        log_value += r.L / 2 * np.log(la.dot(b, b) / q1)
    return log_value


def unwhitener(r: Reduction) -> Array:
    """R22^-1, which turns coordinates in the orthonormal instruments into coefficients."""
    return la.solve_upper(r.factor[..., r.k1 :, r.k1 :], np.eye(r.k2))


def loadings(beta: Array) -> Array:
    """B = (beta, I), so that the excluded instruments' reduced form is Pi2 B."""
    g = beta.shape[-1]
    B = la.empty(beta.shape[:-1], g, g + 1)
    B[..., 0], B[..., 1:] = beta, np.eye(g)
    return B


def first_stage_given(r: Reduction, b: Array) -> tuple[Array, Array]:
    """The mean of R22 Pi2 given beta, and the f for which its rows have covariance I + f f'."""
    P = r.projection[..., r.k1 :, :]
    Sb, Pb = la.matvec(r.S, b), la.matvec(P, b)
    q0 = la.dot(Sb, b)[..., None]
    mean = P[..., 1:] - la.outer(Pb, Sb[..., 1:] / q0)
    return mean, Pb / np.sqrt(q0)


def log_volume(r: Reduction, prior: str, b: Array, rng: np.random.Generator) -> Array:
    """log V(Pi2) at one draw of Pi2 given beta: |Pi2'W Pi2|^(1/2), or |Pi2'Pi2|^(1/2) for KVD."""
    batch, B = b.shape[:-1], loadings(-b[..., 1:])
    mean, f = first_stage_given(r, b)
    # The precision of V given u is Wishart with scale B S^-1 B', and root is its factor.
    scale = la.mul(B, la.inverse(r.S), B.mT)
    root = la.mul(la.cholesky(scale), bartlett(rng, batch, r.g, r.T))
    noise = normal(rng, batch, r.k2, r.g) + la.outer(f, normal(rng, batch, r.g))
    pi = mean + la.solve_upper(root.mT, noise.mT).mT
    if prior == KVD:
        pi = la.mul(unwhitener(r), pi)
    return la.logdet(la.gram(pi)) / 2


def with_gamma(r: Reduction, prior: str, beta: Array, rng: np.random.Generator) -> Array:
    """Append exact draws of the exogenous regressors' coefficients to draws of beta."""
    df = {FLAT: flat_df(r) - r.g, CP: r.T, KVD: r.T + r.L}[prior]
    batch, params = beta.shape[:-1], complete(r, beta)
    sigma = np.sqrt(la.quadratic(r.S1, contrast(beta)) / rng.chisquare(df, batch))
    params[..., r.g :] += sigma[..., None] * la.matvec(r.exog_root, normal(rng, batch, r.k1))
    return params
