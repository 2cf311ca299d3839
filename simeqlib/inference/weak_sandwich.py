"""The Anderson-Rubin and CLR tests under a sandwich or a wild bootstrap, and their inversion."""

import numpy as np
import scipy

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError
from simeqlib._memory import blocks, check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.bootstrap.wild import row_signs, score_draws
from simeqlib.inference.anderson_rubin import score_boundaries, score_statistic
from simeqlib.inference.inversion import Intervals, crossings, direction, intervals, rejects
from simeqlib.inference.likelihood_ratio import score_likelihood_ratio
from simeqlib.inference.scores import Scores, Signal
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


class SandwichTest:
    """The "ar" or "clr" test on given data, whose rows are summed once for every null value.

    The `signal` has an axis for the bootstrap's draws, which the observed sample heads.
    """

    def __init__(
        self, test: str, sample: Sample, sandwich: Sandwich, resamples: int | None, rng: Seed
    ) -> None:
        sample = sample._for_bootstrap if resamples else sample
        scores = Scores(sample, sandwich)
        self.test, self.resampled = test, bool(resamples)
        self.root, self.seen = scores.root, scores.signal()
        sums, spread = np.expand_dims(self.seen.sums, -3), np.expand_dims(self.seen.spread, -5)
        if resamples:
            drawn = _draw(sample, scores, resamples, random_generator(rng))
            sums = np.concatenate([sums, drawn.sums], axis=-3)
            spread = np.concatenate([spread, drawn.spread], axis=-5)
        self.signal = Signal(sums, spread)

    def at(self, b: Array) -> Array:
        """The statistics and p-values for (n, ..., g + 1) null values of b, as (2, n, ...)."""
        return self._judge(la.matvec(self.root, b))

    def _judge(self, c: Array) -> Array:
        """The same for combinations c of `Scores.columns`."""
        test = self._anderson_rubin if self.test == "ar" else self._likelihood_ratio
        statistics_and_pvalues = np.empty((2, *c.shape[:-1]))
        for part in blocks(len(c), self.signal.spread.size):
            statistics_and_pvalues[:, part] = test(c[part, ..., None, :])
        return statistics_and_pvalues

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


def _draw(sample: Sample, scores: Scores, resamples: int, rng: np.random.Generator) -> Signal:
    """The signal of each wild bootstrap draw, in which the columns have random signs."""
    r, sandwich, basis = scores.r, scores.sandwich, sample.factors[0]
    refit_effects = sample._refit_effects
    if refit_effects is None:
        sums, spread = score_draws(basis, r.k1, scores.columns, sandwich.clusters, resamples, rng)
        return Signal(sums, sandwich.inflation(r) * spread)
    # Effects that cross the clusters must be removed from every draw, which takes its rows.
    width = (r.g + 1) * r.k2
    check_memory(resamples * width**2, f"{resamples:,} bootstrap draws", "Use fewer.")
    controls = basis[:, : r.k1]
    signals = []
    for part in blocks(resamples, r.T * width):
        signs = row_signs(rng, (part.stop - part.start,), r.T, sandwich.clusters)
        columns = refit_effects(signs[:, None, :] * scores.columns.T).mT
        signals.append(scores.signal_of(columns - controls @ (controls.T @ columns)))
    sums = np.concatenate([signal.sums for signal in signals])
    return Signal(sums, np.concatenate([signal.spread for signal in signals]))


def _scan(signal: Signal) -> Array:
    """Angles over the whole line, and ever closer to the best fit, where the set may be tiny."""

    def misfit(angle: Array) -> Array:
        return np.nan_to_num(score_statistic(signal, direction(angle)), nan=1e300)

    angles, step = np.linspace(-np.pi / 2, np.pi / 2, 400, retstep=True)
    m = signal.sums
    two_stage = np.arctan(m[:, 0] @ m[:, 1] / (m[:, 1] @ m[:, 1]))
    starts = np.append(angles, two_stage)
    start = starts[misfit(starts).argmin()]
    best = scipy.optimize.fminbound(misfit, start - step, start + step, xtol=1e-12)
    near = np.geomspace(1e-9, 0.1, 100)
    return np.unique(np.clip(np.r_[angles, best - near, best, best + near], -np.pi / 2, np.pi / 2))
