"""A complete recipe for estimating one equation: method, covariance and bias correction."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, check_choice, check_count, warn
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.approximations import plugin
from simeqlib.bootstrap.moments import mean_and_spread
from simeqlib.bootstrap.recursive import recursive_bootstrap
from simeqlib.bootstrap.residual import residual_bootstrap
from simeqlib.estimators.gmm import GMMFit
from simeqlib.estimators.kclass import Estimate, JiveFit, KClassFit, point_estimate
from simeqlib.estimators.methods import GMM, Jive, Method, resolve
from simeqlib.estimators.properties import Moments, moments, uses_instruments
from simeqlib.inference import failures, rules
from simeqlib.inference.covariance import Sandwich, bekker, cluster_codes, default_bandwidth
from simeqlib.samples.counts import Counts
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.reduction import degenerate
from simeqlib.samples.sample import Sample


@dataclass(frozen=True, eq=False)
class Estimator:
    """The options of `fit`, as a value that can be handed to `simulate`.

    Calling it on a `Sample` returns an `Estimate`. Here `clusters` holds a label for each row, or
    a pair of them. Since it is meant for batches, it draws 199 bootstrap samples by default, where
    `fit` draws 999.

    Examples
    --------
    >>> recipe = sq.Estimator("fuller1", cov="corrected")
    >>> recipe(sq.fit("lwage ~ [educ ~ fatheduc]", mroz).sample).std_errors.round(3)
    array([0.035, 0.438])
    """

    method: str | Method = "2sls"
    cov: str = "classical"
    _: KW_ONLY
    correction: str | None = None
    clusters: Array | None = None
    bandwidth: int | None = None
    small: bool = True
    resamples: int = rules.BATCH_RESAMPLES
    centre: str = "mean"

    def __post_init__(self) -> None:
        check_choice("cov", self.cov, rules.COVARIANCES)
        check_choice("correction", self.correction, (None, "analytic", "bootstrap"))
        check_choice("centre", self.centre, ("mean", "estimate"))
        check_count("resamples", self.resamples, 2)
        if self.bandwidth is not None:
            check_count("bandwidth", self.bandwidth, 0)
        rules.check_recipe(self)
        if self.clusters is not None:
            object.__setattr__(self, "clusters", cluster_codes(self.clusters))

    @property
    def rule(self) -> Method:
        return resolve(self.method)

    @property
    def resampled(self) -> bool:
        return "bootstrap" in (self.cov, self.correction)

    @property
    def needs_model(self) -> bool:
        """Whether anything asked for depends on how the instruments were generated."""
        return self.correction is not None or self.cov in ("corrected", "bootstrap")

    @property
    def _sandwiched(self) -> bool:
        return self.cov in rules.SANDWICHES

    def _plain(self, method: str) -> "Estimator":
        """Another method, uncorrected, under the same assumption about the errors."""
        cov = self.cov if self._sandwiched else "classical"
        return replace(self, method=method, cov=cov, correction=None, centre="mean")

    def sandwich(self, T: int) -> Sandwich:
        lags = default_bandwidth(T) if self.bandwidth is None else self.bandwidth
        sandwich = Sandwich(self.clusters, lags if self.cov == "hac" else 0)
        sandwich.check(T)
        return sandwich

    def _factor(self, n: Counts) -> float:
        return self.sandwich(n.T).small_sample_factor(n, n.df_structural) if self.small else 1

    def _df(self, n: Counts) -> float:
        return self.sandwich(n.T).test_df(n.df_structural) if self.small else math.inf

    def __call__(self, sample: Sample, *, rng: Seed = None) -> Estimate:
        estimate = self._estimate(sample, rng)
        warn(*self.cautions(sample), *failures.report(failures.marks(estimate)))
        return estimate

    def _estimate(self, sample: Sample, rng: Seed = None) -> Estimate:
        """The same without the warnings, for callers that report failures themselves."""
        count, p = math.prod(sample.batch), sample._sizes.p
        check_memory(count * p * p, f"{count:,} covariance matrices", "Use simulate.")
        first, *others = parts = list(self._in_blocks(sample, rng))

        def whole(name: str) -> Any:
            if name == "df" or getattr(first, name) is None:
                return getattr(first, name)
            joined = np.concatenate([getattr(part, name) for part in parts])
            return joined.reshape(*sample.batch, *joined.shape[1:])

        return Estimate(*(whole(field.name) for field in fields(first))) if others else first

    def _in_blocks(self, sample: Sample, rng: Seed) -> Iterator[Estimate]:
        """The estimates of the flattened batch, in pieces of bounded memory."""
        rules.check_estimate(self, sample)
        n, generator = sample._sizes, random_generator(rng)
        size_each = 3 * n.p**2 + self.resampled * 3 * int(self.resamples) * n.p
        if self._sandwiched or self.resampled or self.correction or isinstance(self.rule, Jive):
            size_each += (
                4 * n.T * (n.p + 1 + n.K * (not sample._same_instruments))
            )  # these work row by row
        return (self._block(part, generator) for part in sample._blocks(size_each))

    def _fit(self, sample: Sample) -> KClassFit | JiveFit | GMMFit:
        if isinstance(self.rule, GMM) and self._sandwiched:
            return GMMFit(sample, self.sandwich(sample._sizes.T).total)
        return point_estimate(sample, self.rule)

    def _block(self, sample: Sample, rng: np.random.Generator) -> Estimate:
        r, fit = sample.reduction, self._fit(sample)
        sigma2 = fit.rss / (r.df_structural if self.small else r.T)
        bias = fallback = skipped = None
        if self.correction == "analytic":
            assert not isinstance(fit, GMMFit)
            bias = plugin.estimated_bias(sample, self.rule, fit)
        if self.resampled:
            draws = self._bootstrap(sample, fit.params, rng)
            mean, spread = mean_and_spread(draws, None if self.centre == "mean" else fit.params)
            bias = mean - fit.params if self.correction == "bootstrap" else bias
            skipped = (~np.isfinite(draws).all(axis=-1)).sum(axis=-1)
        if self.cov == "bootstrap":
            cov = spread
        elif self.cov == "corrected":
            assert isinstance(fit, KClassFit)
            cov, fallback = plugin.corrected_cov(fit)
        else:
            cov = self._asymptotic_cov(sample, fit, sigma2)
        params = fit.params if bias is None else fit.params - bias
        if (singular := degenerate(r, uses_instruments(self.rule))).any():
            blank = np.where(singular, np.nan, 1.0)
            params, cov, sigma2 = params * blank[..., None], la.scale(blank, cov), sigma2 * blank
        k = np.broadcast_to(fit.k, np.shape(sigma2))
        return Estimate(params, cov, sigma2, k, self._df(r), bias, fallback, skipped)

    def _bootstrap(self, sample: Sample, params: Array, rng: Seed) -> Array:
        if isinstance(sample, DynamicSample):
            return recursive_bootstrap(sample, self.rule, params, self.resamples, rng)
        return residual_bootstrap(sample, self.rule, params, self.resamples, rng)

    def _asymptotic_cov(
        self, sample: Sample, fit: KClassFit | JiveFit | GMMFit, sigma2: Array
    ) -> Array:
        r, sandwich = sample.reduction, self.sandwich(sample.reduction.T)
        factor = self._factor(r)
        if isinstance(fit, GMMFit):
            return factor * fit.cov
        if self._sandwiched:
            scores = fit.influence(sample) * sample.residuals(fit.params)[..., None]
            return factor * sandwich.total(scores)
        if self.cov == "bekker":
            assert isinstance(fit, KClassFit)
            return la.scale(sigma2, bekker(fit))
        return la.scale(sigma2, fit.unscaled_cov)

    def _moments(self, n: Counts, lagged: bool, **law: Any) -> tuple[Moments, Moments]:
        """Those of the estimate, and of its estimated variance."""
        variance = "bootstrap" if self.cov == "bootstrap" else "variance"
        return (
            moments(self.rule, n, "estimate", self.correction, lagged=lagged, **law),
            moments(self.rule, n, variance, lagged=lagged, **law),
        )

    def cautions(self, sample: Sample) -> list[str]:
        """Say so if a correction estimates a moment that does not exist."""
        n = sample._sizes
        wanted = 2 if self.cov in ("corrected", "bootstrap") else 1 if self.correction else 0
        if moments(self.rule, n).most < wanted:
            what = f"{self.rule} has no finite {'variance' if wanted == 2 else 'mean'}"
        elif self.cov == "corrected" and moments(self.rule, n, "variance").most < 1:
            what = f"The variance estimate of {self.rule} has no finite mean"
        else:
            return []
        return [
            f"{what} with overidentification L = {n.L}, so the moment behind the correction does "
            "not exist. method='fuller1' has finite moments."
        ]

    def describe(self, sample: Sample) -> str:
        """The conventions behind the standard errors, in words."""
        n = sample._sizes
        sandwich, df = self.sandwich(n.T), self._df(n)
        lost = n.T - sandwich.rows_left(n, n.df_structural)
        divisor = f"divisor T - {lost}" if self.small else "divisor T"
        kind = {
            "classical": f"classical, {divisor}",
            "robust": f"robust (HC{int(self.small)}), {divisor}",
            "cluster": f"cluster ({sandwich}), {divisor}",
            "bekker": f"Bekker (many instruments, homoskedastic errors), {divisor}",
            "hac": f"HAC (Bartlett, {sandwich.bandwidth} lags), {divisor}",
            "corrected": f"corrected (Phillips and Xu), {divisor}",
            "bootstrap": f"bootstrap ({self.resamples} samples, centred on the {self.centre})",
        }[self.cov]
        text = f"Covariance: {kind}. Tests use {f't({df})' if self.small else 'the normal'}."
        if isinstance(self.rule, GMM) and not self._sandwiched:
            text += " With this covariance GMM is 2SLS; cov='robust' gives the two-step estimate."
        if self.correction:
            text += (
                f" Bias correction: {self.correction}; the standard errors are those of the "
                "uncorrected estimates."
            )
        return text


class Gathered(NamedTuple):
    """A batch's estimates without their covariance matrices, and its `failures.cautions`."""

    params: Array
    std_errors: Array
    df: float
    cautions: dict[str, int]


def gather(parts: Iterable[Estimate]) -> Gathered:
    """Join blocks of estimates, letting each one's covariance matrices go as it arrives."""
    kept = [(e.params, e.std_errors, e.df, failures.cautions(e)) for e in parts]
    params, std_errors, df, counts = zip(*kept, strict=True)
    cautions = {kind: sum(block[kind] for block in counts) for kind in counts[0]}
    return Gathered(np.concatenate(params), np.concatenate(std_errors), df[0], cautions)
