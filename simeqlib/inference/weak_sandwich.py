"""The Anderson-Rubin and CLR tests under a sandwich or a wild bootstrap, and their inversion."""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib._memory import blocks
from simeqlib._random import Seed, random_generator
from simeqlib.bootstrap.wild import score_draws
from simeqlib.inference.anderson_rubin import score_boundaries, score_statistic
from simeqlib.inference.covariance import Sandwich
from simeqlib.inference.inversion import Intervals, crossings, direction, intervals, rejects
from simeqlib.inference.likelihood_ratio import score_likelihood_ratio
from simeqlib.inference.scores import Scores, Signal
from simeqlib.samples.sample import Sample


class SandwichTest:
    """The "ar" or "clr" test on given data, whose rows are summed once for every null value.

    The `signal` has an axis for the bootstrap's draws, which the observed sample heads.
    """

    def __init__(
        self, test: str, sample: Sample, sandwich: Sandwich, resamples: int | None, rng: Seed
    ) -> None:
        sample = sample._explicit if resamples else sample
        scores = Scores(sample, sandwich)
        self.test, self.resampled = test, bool(resamples)
        self.root, self.seen = scores.root, scores.signal()
        sums, spread = np.expand_dims(self.seen.sums, -3), np.expand_dims(self.seen.spread, -5)
        if resamples:
            basis, k1, generator = sample.factors[0], scores.r.k1, random_generator(rng)
            drawn = score_draws(basis, k1, scores.columns, sandwich.clusters, resamples, generator)
            sums = np.concatenate([sums, drawn[0]], axis=-3)
            spread = np.concatenate([spread, scores.inflation * drawn[1]], axis=-5)
        self.signal = Signal(sums, spread)

    def at(self, b: Array) -> Array:
        """The statistics and p-values for (n, ..., g + 1) null values of b, as (2, n, ...)."""
        return self._judge(la.matvec(self.root, b))

    def _judge(self, c: Array) -> Array:
        """The same for combinations c of `Scores.columns`."""
        test = self._anderson_rubin if self.test == "ar" else self._likelihood_ratio
        found = np.empty((2, *c.shape[:-1]))
        for part in blocks(len(c), self.signal.spread.size):
            found[:, part] = test(c[part, ..., None, :])
        return found

    def _anderson_rubin(self, c: Array) -> tuple[Array, Array]:
        values = score_statistic(self.signal, c)
        seen = values[..., 0]
        if not self.resampled:
            return seen, scipy.special.chdtrc(self.signal.sums.shape[-2], seen)
        beyond = ~(values < seen[..., None] * (1 - 1e-10))  # ties count, as do singular draws
        return seen, np.where(np.isnan(seen), np.nan, beyond.mean(axis=-1))

    def _likelihood_ratio(self, c: Array) -> tuple[Array, Array]:
        statistic, pvalue = score_likelihood_ratio(self.signal, c)
        return statistic[..., 0], pvalue[..., 0]

    def invert(self, level: float) -> tuple[Intervals, bool]:
        """The set for one sample and one regressor, and whether the test was ever undefined."""
        if not np.isfinite(self.seen.spread).all():
            raise InputError("This sample is singular, or its equation fits exactly.")
        undefined = []

        def accepts(angles: Array) -> Array:
            pvalues = self._judge(direction(angles))[1]
            undefined.append(np.isnan(pvalues).any())
            return ~rejects(pvalues, level)

        if self.test == "ar" and not self.resampled:
            k2 = len(self.seen.sums)
            ends = score_boundaries(self.seen, scipy.special.chdtri(k2, 1 - level))
            edges = np.r_[-np.pi / 2, ends, np.pi / 2]
            inside = accepts((edges[:-1] + edges[1:]) / 2)
            ends = ends[np.diff(inside)]
        else:
            ends, inside = crossings(accepts, _scan(self.seen), 40)
        (residual, _), (ols, size) = self.root
        return intervals((ols + residual * np.tan(ends)) / size, inside), any(undefined)


def _scan(signal: Signal) -> Array:
    """Angles over the whole line, and ever closer to the best fit, where the set may be tiny."""

    def misfit(angle: Array) -> Array:
        return np.nan_to_num(score_statistic(signal, direction(angle)), nan=1e300)

    angles, step = np.linspace(-np.pi / 2, np.pi / 2, 400, retstep=True)
    m = signal.sums
    starts = np.append(angles, np.arctan(m[:, 0] @ m[:, 1] / (m[:, 1] @ m[:, 1])))  # and 2SLS
    start = starts[misfit(starts).argmin()]
    best = scipy.optimize.fminbound(misfit, start - step, start + step, xtol=1e-12)
    near = np.geomspace(1e-9, 0.1, 100)
    return np.unique(np.clip(np.r_[angles, best - near, best, best + near], -np.pi / 2, np.pi / 2))
