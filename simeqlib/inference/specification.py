"""Tests of overidentifying restrictions and of endogeneity, for one sample."""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.estimators.family import OLS, TSLS
from simeqlib.estimators.kclass import KClassFit, contrast
from simeqlib.inference.scores import Scores
from simeqlib.samples.reduction import Reduction, orthonormalise, triangularise
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


def residual_share(sample: Sample, sandwich: Sandwich, df: int) -> float:
    """The factor that makes a score statistic chi-squared with `df` degrees of freedom.

    The textbook statistics take the residuals to be as large as the errors. But each effect or
    control takes one row's worth out of them, so with pairs absorbed they are half the size.
    Absorbed effects are charged for, beyond the intercept. Controls are only if ignoring them would
    double the size of a 5% test, so an ordinary equation gets the value that other programs print.
    """
    sizes = sample._sizes
    rows = sandwich.rows_left(sizes, sizes.T - sizes.absorbed)
    rows = min(rows + 1, sizes.T)
    lowest_share = scipy.special.chdtri(df, 0.10) / scipy.special.chdtri(df, 0.05)
    if rows - sizes.k1 < lowest_share * rows:
        controls = sandwich.shared_columns(sample.exog)
        if rows - controls < lowest_share * rows:
            rows -= controls
    return rows / sizes.T


def sargan(r: Reduction) -> Array:
    """T u'Pu / u'u at the 2SLS residuals: chi-squared with L degrees of freedom."""
    fit = KClassFit(r, TSLS)
    return r.T * la.quadratic(r.A, contrast(fit.beta)) / fit.rss


def hansen(s: Scores) -> float:
    """What two-step GMM leaves of the weighted moments: chi-squared with L degrees of freedom."""
    r = s.r
    u = s.net @ contrast(KClassFit(r, TSLS).beta)
    weighted = la.standardise(s.sandwich.total(s.Q * u[:, None]), r.projection[r.k1 :])
    return float(triangularise([weighted[:, 1:], weighted[:, :1]])[r.g, r.g] ** 2)


def _live(r: Reduction) -> Array:
    """Combinations that make the first-stage residuals orthonormal, leaving out any that vanish."""
    whitener = la.solve_lower(la.cholesky(r.S1[1:, 1:]), np.eye(r.g))
    shares, directions = np.linalg.eigh(whitener @ r.S[1:, 1:] @ whitener.T)
    live = shares > la.RANK_TOLERANCE
    return whitener.T @ directions[:, live] / np.sqrt(shares[live])


def wu_hausman(r: Reduction) -> tuple[float, int, int]:
    """The F test for adding the first-stage residuals to the OLS regression.

    Returns the statistic and its two degrees of freedom. The first is the rank of those
    residuals, which is below g when an identity links the regressors to the instruments.
    """
    live = _live(r)
    explained = ((r.S[0, 1:] @ live) ** 2).sum()
    # That regression splits into the 2SLS fit within the span of Z and OLS outside it.
    unrestricted = la.quadratic(r.A, contrast(KClassFit(r, TSLS).beta)) + r.S[0, 0] - explained
    added = live.shape[1]
    spare = r.df_structural - added
    gain = KClassFit(r, OLS).rss - unrestricted
    return float(gain / added / (unrestricted / spare)), added, spare


def endogeneity(s: Scores) -> tuple[float, int, int]:
    """`wu_hausman` with a sandwich."""
    r, y = s.r, s.net[:, 0]
    basis = orthonormalise(np.hstack([s.net[:, 1:], s.outside[:, 1:] @ _live(r)]))[0]
    added = basis.shape[1] - r.g
    spare = r.df_structural - added
    residuals = y - basis @ (basis.T @ y)
    wald = s.wald(basis[:, r.g :], y, residuals)
    statistic = wald / (added * s.sandwich.small_sample_factor(r, spare))
    return float(statistic), added, s.sandwich.test_df(spare)
