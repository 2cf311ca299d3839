"""The bootstrap t test, and its inversion."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from simeqlib._checks import Array, InputError, check_choice, check_count, check_number, warn
from simeqlib._random import Seed, entropy, random_generator
from simeqlib.bootstrap import efficient
from simeqlib.bootstrap.wild import ClusteredT
from simeqlib.estimators.kclass import KMethod
from simeqlib.estimators.properties import require_consistent
from simeqlib.inference import rules
from simeqlib.inference.estimator import Estimator, gather
from simeqlib.inference.failures import report
from simeqlib.inference.inversion import Intervals, crossings, intervals, rejects
from simeqlib.samples.sample import Sample


@dataclass(frozen=True)
class BootstrapTest:
    """A two-sided bootstrap t test of one coefficient, for one sample or a batch.

    With fewer than about five rows per instrument, even the restricted test can over-reject badly.

    Parameters
    ----------
    dgp
        How the bootstrap data are generated. "residual" uses the estimates and the OLS first
        stage; "efficient" replaces that first stage by the efficient one; "restricted" also
        imposes the null hypothesis (Davidson and MacKinnon), which matters most.
    estimator
        The k-class method and its standard error, which may not be HAC or bootstrapped.
    wild
        Give each row of residuals a random sign instead of resampling rows. Use it, with
        robust standard errors, under heteroskedasticity. If the estimator is clustered, a whole
        cluster shares one sign, and a draw costs per cluster.
    resamples
        Best chosen so that (resamples + 1) times half the test's size is a whole number.

    Examples
    --------
    >>> test = sq.BootstrapTest("restricted", resamples=199)
    >>> t, p = test(model.simulate(200, rng=0), 1.0, rng=0)
    >>> p.shape
    (200,)
    """

    dgp: str = "restricted"
    estimator: Estimator = Estimator()
    _: KW_ONLY
    wild: bool = False
    resamples: int = rules.RESAMPLES

    def __post_init__(self) -> None:
        check_choice("dgp", self.dgp, efficient.DGPS)
        check_count("resamples", self.resamples, 2)
        recipe = self.estimator
        if not isinstance(recipe, Estimator):
            raise InputError(f"estimator must be like sq.Estimator('fuller1'), not {recipe!r}.")
        rules.check_bootstrap_test(recipe._covariance, recipe.correction, self.wild)

    _first_tested = 0  # in `simulate`, it tests the first coefficient

    def _pvalues(self, sample: Sample, nulls: Array, rng: np.random.Generator) -> Array:
        coefficient = Coefficient(self, sample, 0)
        return np.array([coefficient.test(value, rng)[1] for value in nulls[:, 0]])

    def _cautions(self, sample: Sample, level: float) -> list[str]:
        return []

    def __call__(
        self, sample: Sample, value: float, index: int = 0, *, rng: Seed = None
    ) -> tuple[Array, Array]:
        """The t statistics for coefficient `index` equalling `value`, and equal-tail p-values.

        There is one of each for every `sample` of a batch. `rng` seeds the bootstrap.
        """
        statistic, pvalue = Coefficient(self, sample, index).test(value, rng)
        warn(*report({"estimate": np.isnan(pvalue)}))
        return statistic, pvalue

    def invert(
        self, sample: Sample, level: float = 0.95, index: int = 0, *, rng: Seed = None
    ) -> Intervals:
        """The values that the test does not reject for coefficient `index`, in one `sample`.

        Without the null imposed this is the percentile-t interval. With it, the test is repeated
        with the same random numbers at 41 values, out to 1,000 standard errors each way, and each
        boundary is refined by bisection. A set that reaches that far is reported as unbounded.
        `level` is the confidence level, and `rng` seeds the bootstrap.
        """
        if sample.batch:
            raise InputError("A confidence set is for one sample, not a batch.")
        rules.check_level(level, self.resamples, tails=2)
        coefficient, seed = Coefficient(self, sample, index), entropy(rng)
        centre, se = float(coefficient.estimate), float(coefficient.std_error)
        if not se > 0:
            raise InputError("This sample is singular, or its estimate has no standard error.")
        if self.dgp != "restricted":
            tails = [(1 + level) / 2, (1 - level) / 2]
            t = np.nanquantile(coefficient.draws(centre, seed), tails, method="weibull")
            return [(float(centre - se * t[0]), float(centre - se * t[1]))]

        def value(angle: Array) -> Array:
            return centre + 3 * se * np.tan(angle)

        def accepts(angles: Array) -> Array:
            pvalues = np.array([coefficient.test(null, seed)[1] for null in value(angles)])
            warn(*report({"estimate": np.isnan(pvalues).any()}))
            return ~(rejects(pvalues, level) | np.isnan(pvalues))

        ends, inside = crossings(accepts, np.linspace(-1, 1, 41) * math.atan(1000 / 3), 10)
        return intervals(value(ends), inside)


class Coefficient:
    """One coefficient under test. What does not depend on its null value is computed once."""

    def __init__(self, options: BootstrapTest, sample: Sample, index: int) -> None:
        estimator, sizes = options.estimator, sample._sizes
        rules.check_bootstrap_test(
            estimator._covariance, estimator.correction, options.wild, sample
        )
        method = estimator.rule
        if not isinstance(method, KMethod):
            raise InputError(f"A bootstrap test needs a consistent k-class method, not {method}.")
        require_consistent(method, sizes.g, "A bootstrap test")
        if check_count("index", index, 0) >= sizes.p:
            raise InputError(f"index counts the {sizes.p} coefficient(s) from 0.")
        self.options, self.index = options, index
        self.estimate, self.std_error = self._estimates(sample)
        self.sample = sample._for_bootstrap
        self.fit = method._fit(self.sample)
        self.tables = None
        if estimator.clusters is not None and self.sample._refit_effects is None:
            self.tables = ClusteredT(self.fit, self.sample.factors[0], estimator.clusters, index)

    def _estimates(self, sample: Sample) -> tuple[Array, Array]:
        """The coefficient and its standard error, in the data or in bootstrap samples."""
        estimates = gather(self.options.estimator._in_blocks(sample, 0))
        params = estimates.params.reshape(*sample.batch, -1)
        std_errors = estimates.std_errors.reshape(*sample.batch, -1)
        return params[..., self.index], std_errors[..., self.index]

    def draws(self, value: float, rng: Seed) -> Array:
        """(..., B) draws of the t statistic, each centred on its own true value."""
        options, sample, generator = self.options, self.sample, random_generator(rng)
        truth = self.fit.params
        if options.dgp == "restricted":
            truth = efficient.restricted(self.fit, self.index, value)
        source, errors = efficient.process(sample, truth, options.dgp)
        wild, clusters, count = options.wild, options.estimator.clusters, options.resamples
        if self.tables is None:
            refits = efficient.refitted(
                sample, source, errors, self._estimates, wild, clusters, count, generator
            )
            std_errors = refits[..., 1]
        else:
            refits = self.tables.draws(source, errors, count, generator)
            factor = options.estimator._covariance.factor(sample.reduction)
            std_errors = np.sqrt(factor * refits[..., 1])
        draws = (refits[..., 0] - truth[..., self.index, None]) / std_errors
        lost = np.isnan(draws)
        warn(*report({"skipped": lost.any(axis=-1) & ~lost.all(axis=-1)}))
        return draws

    def test(self, value: float, rng: Seed) -> tuple[Array, Array]:
        """The t statistics and their p-values."""
        check_number("value", np.asarray(value)[()])
        statistic = (self.estimate - value) / self.std_error
        return statistic, efficient.equal_tail_pvalue(statistic, self.draws(value, rng))
