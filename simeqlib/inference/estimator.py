"""A complete recipe for estimating one equation: method, covariance and bias correction."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, check_choice, check_count, warn
from simeqlib._memory import check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.approximations.plugin import estimated_bias
from simeqlib.bootstrap.moments import mean_and_spread
from simeqlib.bootstrap.recursive import recursive_bootstrap
from simeqlib.bootstrap.residual import residual_bootstrap
from simeqlib.estimators.base import Method
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.methods import resolve
from simeqlib.estimators.properties import moments, uses_instruments
from simeqlib.inference import failures, rules
from simeqlib.inference.covariances import make_covariance
from simeqlib.inference.covariances.base import Covariance
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.reduction import degenerate
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich


@dataclass(frozen=True, eq=False)
class Estimator:
    """The options of `fit`, as a value that can be handed to `simulate`.

    Calling it on a `Sample` returns an `Estimate`. Here `clusters` holds a label for each row, or
    a pair of them. Since it is meant for batches, it draws 199 bootstrap samples by default, where
    `fit` draws 999.

    `method`, `cov`, `correction`, `bandwidth`, `small`, `resamples` and `centre` mean what they do
    in `fit`.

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
        object.__setattr__(self, "clusters", self._covariance.clusters)
        check_choice("correction", self.correction, (None, "analytic", "bootstrap"))
        check_count("resamples", self.resamples, 2)
        rules.check_recipe(self.rule, self._covariance, self.correction)

    @cached_property
    def _covariance(self) -> Covariance:
        return make_covariance(self.cov, self.clusters, self.bandwidth, self.small, self.centre)

    @property
    def rule(self) -> Method:
        """The method as an object, also when it was given by name."""
        return resolve(self.method)

    @property
    def resampled(self) -> bool:
        """Whether it draws bootstrap samples."""
        return self._covariance.resampled or self.correction == "bootstrap"

    @property
    def needs_model(self) -> bool:
        """Whether anything asked for depends on how the instruments were generated."""
        return rules.needs_model(self._covariance, self.correction)

    def sandwich(self, T: int) -> Sandwich:
        """The clusters or the number of lags that the covariance allows for, with `T` rows."""
        return self._covariance.sandwich(T)

    def _plain(self, method: str | Method) -> "Estimator":
        """This or another method, uncorrected, under the same assumption about the errors."""
        cov = self.cov if self._covariance.is_sandwich else "classical"
        return replace(self, method=method, cov=cov, correction=None, centre="mean")

    def __call__(self, sample: Sample, *, rng: Seed = None) -> Estimate:
        """Estimate one `sample` or a batch. `rng` seeds any bootstrap."""
        estimate = self._estimate(sample, rng)
        warn(*self.cautions(sample), *failures.report(failures.marks(estimate)))
        return estimate

    def _estimate(self, sample: Sample, rng: Seed = None) -> Estimate:
        """The same without the warnings, for callers that report failures themselves."""
        count, p = math.prod(sample.batch), sample._sizes.p
        check_memory(count * p * p, f"{count:,} covariance matrices", "Use simulate.")
        return _join(list(self._in_blocks(sample, rng)), sample.batch)

    def _in_blocks(self, sample: Sample, rng: Seed) -> Iterator[Estimate]:
        """The estimates of the flattened batch, in pieces of bounded memory."""
        rules.check_estimate(self.rule, self._covariance, self.correction, sample)
        generator = random_generator(rng)
        return (self._block(part, generator) for part in sample._blocks(self._size_each(sample)))

    def _size_each(self, sample: Sample) -> int:
        """About how many numbers the work on one sample holds at once."""
        sizes = sample._sizes
        numbers = 3 * sizes.p**2
        if self.resampled:
            numbers += 3 * int(self.resamples) * sizes.p
        if self._covariance.is_sandwich or self.resampled or self.correction or self.rule._by_row:
            numbers += 4 * sizes.T * (sizes.p + 1)
            if not sample._same_instruments:
                numbers += 4 * sizes.T * sizes.K
        return numbers

    def _block(self, sample: Sample, rng: np.random.Generator) -> Estimate:
        r, method, covariance = sample.reduction, self.rule, self._covariance
        fit = method._fit(sample, covariance.sandwich_or_none(r.T))
        bias = draws = skipped = None
        if self.correction == "analytic":
            bias = estimated_bias(sample, fit)
        if self.resampled:
            draws = self._bootstrap(sample, fit.params, rng)
            skipped = (~np.isfinite(draws).all(axis=-1)).sum(axis=-1)
            if self.correction == "bootstrap":
                mean, _ = mean_and_spread(draws)
                bias = mean - fit.params
        params = fit.params if bias is None else fit.params - bias
        cov, fallback = covariance.estimate(sample, fit, draws)
        sigma2 = covariance.sigma2(fit)
        singular = degenerate(r, uses_instruments(method))
        if singular.any():
            blank = np.where(singular, np.nan, 1.0)
            params = params * blank[..., None]
            cov = la.scale(blank, cov)
            sigma2 = sigma2 * blank
        k = np.broadcast_to(fit.k, np.shape(sigma2))
        return Estimate(params, cov, sigma2, k, covariance.df(r), bias, fallback, skipped)

    def _bootstrap(self, sample: Sample, params: Array, rng: Seed) -> Array:
        if isinstance(sample, DynamicSample):
            return recursive_bootstrap(sample, self.rule, params, self.resamples, rng)
        return residual_bootstrap(sample, self.rule, params, self.resamples, rng)

    def cautions(self, sample: Sample) -> list[str]:
        """Say so if a correction estimates a moment that does not exist for this `sample`."""
        sizes = sample._sizes
        highest = moments(self.rule, sizes).most
        if self._covariance.finite_sample and highest < 2:
            lack = f"{self.rule} has no finite variance"
        elif self.correction and highest < 1:
            lack = f"{self.rule} has no finite mean"
        else:
            lack = self._covariance.missing_moment(self.rule, sizes)
        if not lack:
            return []
        return [
            f"{lack} with overidentification L = {sizes.L}, so the moment that is being "
            "estimated does not exist. method='fuller1' has finite moments."
        ]

    def describe(self, sample: Sample) -> str:
        """The conventions behind the standard errors for this `sample`, in words."""
        sizes, covariance = sample._sizes, self._covariance
        table = f"t({covariance.df(sizes)})" if self.small else "the normal"
        sentences = [
            f"Covariance: {covariance.describe(sizes, self.resamples)}. Tests use {table}."
        ]
        if remark := self.rule._remark(covariance.sandwich_or_none(sizes.T)):
            sentences.append(remark)
        if self.correction:
            sentences.append(
                f"Bias correction: {self.correction}; the standard errors are those of the "
                "uncorrected estimates."
            )
        return " ".join(sentences)


def _join(blocks: list[Estimate], batch: tuple[int, ...]) -> Estimate:
    """One estimate for a whole batch, from those of its flattened blocks."""
    first = blocks[0]
    if len(blocks) == 1:
        return first
    joined = {}
    for field in fields(first):
        if field.name != "df" and getattr(first, field.name) is not None:
            values = np.concatenate([getattr(block, field.name) for block in blocks])
            joined[field.name] = values.reshape(*batch, *values.shape[1:])
    return replace(first, **joined)  # type: ignore[arg-type]


class Gathered(NamedTuple):
    """A batch's estimates without their covariance matrices, and its `failures.cautions`."""

    params: Array
    std_errors: Array
    df: float
    cautions: dict[str, int]


def gather(blocks: Iterable[Estimate]) -> Gathered:
    """Join blocks of estimates, letting each one's covariance matrices go as it arrives."""
    params, std_errors = [], []
    cautions = dict.fromkeys(failures.CAUTIONS, 0)
    for block in blocks:
        params.append(block.params)
        std_errors.append(block.std_errors)
        for kind, count in failures.cautions(block).items():
            cautions[kind] += count
    return Gathered(np.concatenate(params), np.concatenate(std_errors), block.df, cautions)
