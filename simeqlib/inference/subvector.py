"""The Anderson-Rubin test of some endogenous coefficients, with the others left free.

The statistic is the least Anderson-Rubin statistic over the free coefficients, and each of those
takes one degree of freedom from it (Guggenberger, Kleibergen, Mavroeidis and Chen 2012). Nothing
here inverts S = Y'MY, which is singular when an identity links the regressors to an instrument.
"""

import math

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.inference.inversion import Intervals, quadratic_below
from simeqlib.samples.reduction import Reduction


def free_combinations(g: int, null: dict[int, float]) -> Array:
    """The (g + 1, m + 1) matrix that turns Y into y - X beta and the m free regressors.

    `null` maps the position of each tested regressor X to its coefficient beta.
    """
    free = [1 + j for j in range(g) if j not in null]
    combinations = np.eye(g + 1)[:, [0, *free]]
    for j, beta in null.items():
        combinations[1 + j, 0] = -beta
    return combinations


def subvector_test(r: Reduction, null: dict[int, float]) -> tuple[float, float]:
    """The classical F statistic and its p-value. With weak instruments it rejects too seldom."""
    combinations = free_combinations(r.g, null)
    df = r.L + len(null)
    explained, total = combinations.T @ r.A @ combinations, combinations.T @ r.S1 @ combinations
    share = np.clip(la.roots(explained, total)[0], 0, 1 - 1e-15)
    statistic = r.df_reduced / df * share / (1 - share)
    return float(statistic), float(scipy.special.fdtrc(df, r.df_reduced, statistic))


def subvector_set(r: Reduction, j: int, level: float) -> Intervals:
    """The values of coefficient j at which b'Bb <= 0 for some b = (1, -beta')'."""
    df = r.L + 1
    B = r.A - scipy.special.fdtri(df, r.df_reduced, level) * df / r.df_reduced * r.S
    kept = [0, 1 + j]
    free = [i for i in range(r.g + 1) if i not in kept]
    factor = la.cholesky(B[np.ix_(free, free)])
    if np.isnan(factor).any():  # the free coefficients alone can make b'Bb negative
        return [(-math.inf, math.inf)]
    cross = la.solve_lower(factor, B[np.ix_(free, kept)])
    (c, half), (_, a) = (B[np.ix_(kept, kept)] - cross.T @ cross).tolist()
    return quadratic_below(a, half, c)
