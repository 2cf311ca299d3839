"""The labelled result of fitting one equation."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice, check_number, warn
from simeqlib._random import Seed
from simeqlib.approximations.plugin import estimated_mse
from simeqlib.dynamics.equations import Impulse
from simeqlib.estimators.base import Method
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.properties import moments
from simeqlib.inference import rules
from simeqlib.inference.bootstrap_t import BootstrapTest
from simeqlib.inference.estimator import Estimator
from simeqlib.inputs.design import Design
from simeqlib.inputs.restrictions import read_restrictions
from simeqlib.models.fitted import fitted_model
from simeqlib.models.static import StaticModel
from simeqlib.outputs import prediction
from simeqlib.outputs.coefficients import Coefficients, count_rows
from simeqlib.outputs.diagnostics import Diagnostics, diagnose
from simeqlib.outputs.dynamics import rise_in, single_equation
from simeqlib.outputs.first_stage import FirstStage, first_stage
from simeqlib.outputs.responses import Responses
from simeqlib.outputs.sets import ConfidenceSet
from simeqlib.outputs.spelling import own_spelling
from simeqlib.outputs.statistic import Statistic, defined
from simeqlib.outputs.tables import Table, fixed
from simeqlib.outputs.weak_tests import WeakTests
from simeqlib.samples.recursion import DynamicSample
from simeqlib.samples.sample import Sample


class Fit(Coefficients):
    """One fitted equation. Terms are ordered as in `fit_arrays`: the endogenous ones first.

    Attributes
    ----------
    params, std_errors, tvalues, pvalues : Series
        Indexed by term. The constant is "Intercept".
    cov : DataFrame
    nobs, dropped : int
        The rows used, and the rows dropped: incomplete, lost to lags, of weight zero, or alone in
        an absorbed group.
    k, sigma2 : float
        The k that was used, and the estimated variance of the structural error.
    bias : Series or None
        What `correction` subtracted from the estimates.
    fallback : list of str
        The terms whose corrected variance was not positive, and is the classical one instead.
    sample : Sample
        The arrays that were fitted, after any weighting and absorbing.
    """

    def __init__(
        self, design: Design, estimator: Estimator, estimate: Estimate, cautions: list[str]
    ) -> None:
        terms = pd.Index(design.names.regressors, name="term")
        super().__init__(pd.Series(estimate.params, terms), estimate.cov, estimate.df)
        self._design, self._estimator, self._cautions = design, estimator, cautions
        self.method: Method = estimator.rule
        self.sample: Sample = design.sample
        self.nobs, self.dropped = len(design.rows.index), design.rows.dropped
        self.k, self.sigma2 = float(estimate.k), float(estimate.sigma2)
        self.bias = None if estimate.bias is None else pd.Series(estimate.bias, terms, name="bias")
        self.fallback = [] if estimate.fallback is None else list(terms[estimate.fallback])

    @property
    def residuals(self) -> pd.Series:
        """The structural residuals, unweighted, labelled like the rows of the data."""
        values = prediction.residuals(self._design, self.params.to_numpy())
        return pd.Series(values, self._design.rows.index, name="residual")

    def predict(self, new_data: Any = None) -> pd.Series:
        """The equation's value at each row's regressors, with any absorbed effects.

        By default it is for the fitted rows. `new_data` needs no response and no instruments, and
        an incomplete row gives NaN. This is what the response would be if the regressors were *set*
        to these values. To forecast it from observed regressors, OLS does better.

        >>> result = sq.fit("lwage ~ [educ ~ fatheduc]", mroz)
        >>> result.predict(mroz[["educ"]].head(2)).round(2).tolist()
        [1.15, 1.15]
        """
        values = prediction.predict(self._design, self.params.to_numpy(), new_data)
        return values.rename("prediction")

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Instrument strength and specification tests."""
        return diagnose(self.sample, self._design.names.endog, self._estimator)

    @property
    def estimator(self) -> Estimator:
        """The recipe that made this fit, clusters included, ready for `simulate`."""
        return self._estimator

    def first_stage(self) -> FirstStage:
        """Each endogenous regressor's regression on the instruments, under the fit's covariance.

        >>> sq.fit("lwage ~ [educ ~ fatheduc]", mroz).first_stage().params.round(2)
                    educ
        fatheduc    0.27
        Intercept  10.24
        """
        if not self._design.names.endog:
            raise InputError("This equation has no endogenous regressor, and so no first stage.")
        return first_stage(self.sample, self._design.names, self._estimator)

    def wald(self, restrictions: str) -> Statistic:
        """A Wald test of linear restrictions: F, or chi-squared with ``small=False``.

        Like the t tests, it needs strong instruments.

        >>> result = sq.fit("lwage ~ exper + expersq + [educ ~ fatheduc]", mroz)
        >>> result.wald("educ = 0.1, exper + 20 * expersq = 0").note
        'F(2, 424)'
        """
        R, q = read_restrictions(restrictions, list(self.params.index))
        value = float(la.distance(R @ self.cov.to_numpy() @ R.T, R @ self.params.to_numpy() - q))
        if math.isinf(self._df):
            return defined(Statistic.chi2(value, len(R)))
        return defined(Statistic.f(value / len(R), len(R), int(self._df)))

    def as_model(self, strength: float = 1.0) -> StaticModel:
        """A model like this fit, for `simulate`. `strength` multiplies its concentration.

        It has the fit's instruments, and its estimates as the truth. Its errors are the residuals
        with random signs: one per cluster if the fit is clustered, correlated over the bandwidth if
        it is HAC, and otherwise one per row. So it keeps heteroskedasticity and the dependence that
        `cov` allows for, and knows of no other. Rows are as weighted and net of absorbed effects,
        and estimators count those effects in their degrees of freedom.

        >>> result = sq.fit("lwage ~ [educ ~ fatheduc]", mroz, cov="robust")
        >>> run = sq.simulate(result.as_model(0.1), result.estimator, 100, rng=0)
        """
        rules.check_fitted_model(self._estimator._covariance, self.sample)
        check_number("strength", strength)
        if strength < 0:
            raise InputError(f"strength cannot be negative, but is {strength}.")
        sandwich = self._estimator.sandwich(self.nobs)
        return fitted_model(
            self.sample, self.params.to_numpy(), strength, sandwich.clusters, sandwich.bandwidth
        )

    @property
    def roots(self) -> Array:
        """After `fit_dynamic`, the roots of the fitted reduced form, largest first."""
        if not isinstance(self.sample, DynamicSample):
            raise InputError("Only a result of fit_dynamic has roots.")
        return self.sample.least_squares.roots

    def _responses(self, name: str | None, horizon: int, cumulative: bool) -> Responses:
        design, params = self._design, self.params.to_numpy()
        regressors, response = design.names.regressors, design.names.response
        if name is None:
            impulse, cause = Impulse({}, equation=0), "a unit error"
        else:
            lags = design.rows.lags
            others = [term for term in regressors if lags.get(term, ("",))[0] != response]
            terms = [term for coding in design.codings for term in coding.terms]
            impulse, cause = (
                rise_in(name, regressors, others, terms, lags),
                f"a unit rise in {name}",
            )
        uncorrected = params if self.bias is None else params + self.bias.to_numpy()
        cov, df = self.cov.to_numpy(), float(self._df)
        fitted = single_equation(design, self._estimator, uncorrected, cov, df, name)
        return Responses(fitted, params, impulse, cause, [response], horizon, cumulative)

    def multipliers(self, name: str, horizon: int = 10, cumulative: bool = False) -> Responses:
        """After `fit_dynamic`, the responses to a unit rise in the column `name`, for one period.

        `name` is set from outside, even if it is in the bracket, and its lags move with it. The
        periods run from 0 to `horizon`. With `cumulative` they are added up, which gives the effect
        of a rise that lasts.

        >>> macro = sq.datasets.load("macro")[1:]
        >>> rates = sq.fit_dynamic("tbilrate ~ lag(tbilrate, 1) + infl", macro)
        >>> rates.multipliers("infl").long_run.round(2).tolist()
        [1.02]
        """
        if name is None:
            raise InputError(
                "multipliers needs a column's name. For an error, use impulse_responses."
            )
        return self._responses(name, horizon, cumulative)

    def impulse_responses(self, horizon: int = 10, cumulative: bool = False) -> Responses:
        """After `fit_dynamic`, the responses to a unit error, from any corrected coefficients.

        `horizon` and `cumulative` are as for `multipliers`.
        """
        return self._responses(None, horizon, cumulative)

    def approximate_mse(self) -> pd.DataFrame:
        """The MSE of 2SLS to order 1/T^2, estimated from the residuals, for each term.

        The columns are the `classical` variance, `nagar`'s MSE for symmetric errors, the
        `asymmetry` term of Phillips and Liu-Evans, and the `total` of the last two.

        >>> list(sq.fit("lwage ~ [educ ~ motheduc + fatheduc + huseduc]", mroz).approximate_mse())
        ['classical', 'nagar', 'asymmetry', 'total']
        """
        rules.check_approximate_mse(self.method, self._estimator.correction, self.sample)
        sizes = self.sample._sizes
        if moments(self.method, sizes).most < 2:
            warn(
                f"2SLS has no finite MSE with overidentification L = {sizes.L}; "
                "this is a pseudo-moment."
            )
        classical, nagar, asymmetry = estimated_mse(self.sample)
        columns = {"classical": classical, "nagar": nagar, "asymmetry": asymmetry}
        return pd.DataFrame(columns | {"total": nagar + asymmetry}, self.params.index)

    @property
    def _weak_tests(self) -> WeakTests:
        return WeakTests(self.sample, self._design.names, self._estimator)

    def test(
        self,
        beta: ArrayLike | Mapping[str, float],
        test: str = "ar",
        *,
        resamples: int | None = None,
        rng: Seed = None,
    ) -> Statistic:
        """Test the endogenous regressors' coefficients, by "ar" or "clr".

        Weak instruments do not distort these tests, and they follow the fit's `cov`. With
        `resamples`, "ar" uses the wild bootstrap, by cluster if the fit is. See `WeakIVTest`. The
        classical "ar" statistic is an F, and the sandwich one is chi-squared.

        `beta` holds the null value of each endogenous regressor's coefficient, in order or by name.
        Any that a dict does not name are left free; that needs "ar", and has no bootstrap. Its size
        is then a theorem for the classical covariance, and rests on simulation for a sandwich.
        `rng` seeds the bootstrap.

        >>> round(sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz).test(0).pvalue, 2)
        0.2...
        """
        return self._weak_tests.test(beta, test, resamples, rng)

    def confidence_set(
        self,
        test: str = "ar",
        level: float = 0.95,
        *,
        term: str | None = None,
        resamples: int | None = None,
        rng: Seed = None,
    ) -> ConfidenceSet:
        """The values that `test` does not reject, for one endogenous regressor.

        If there are several, `term` names it, and the others are left free, as in `test`.

        A third choice, "tf", is for one instrument and the 95% level. It is the 2SLS interval,
        widened according to the first-stage F (Lee, McCrary, Moreira and Porter 2022).

        `level` is the confidence level, and `test` is "ar" (Anderson-Rubin), "clr" (conditional
        likelihood ratio) or "tf". With `resamples`, "ar" takes its critical values from that many
        wild bootstrap samples, which `rng` seeds.

        >>> sq.fit("lwage ~ exper + expersq + [educ ~ motheduc + fatheduc]", mroz).confidence_set()
        95% Anderson-Rubin set for educ: [-0.0190, 0.1351]
        """
        return self._weak_tests.confidence_set(test, level, term, resamples, rng)

    def _bootstrap(self, term: str, dgp: str, **options: Any) -> tuple[BootstrapTest, int, str]:
        term = own_spelling(term, self.params.index)
        check_choice("term", term, self.params.index)
        test = BootstrapTest(dgp, self._estimator, **options)
        name = f"{dgp} bootstrap"
        if self._estimator.clusters is not None:
            name = f"cluster {name}"
        if test.wild:
            name = f"wild {name}"
        return test, list(self.params.index).index(term), name

    def bootstrap_test(
        self,
        term: str,
        value: float = 0.0,
        dgp: str = "restricted",
        *,
        wild: bool = False,
        resamples: int = rules.RESAMPLES,
        rng: Seed = None,
    ) -> Statistic:
        """A bootstrap t test that `term` equals `value`; the options are `BootstrapTest`'s.

        `dgp` says how the bootstrap data are made: "restricted", "efficient" or "residual". `wild`
        gives the residuals random signs instead of resampling them. `resamples` is the number of
        bootstrap samples, and `rng` seeds them.

        >>> result = sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz)
        >>> result.bootstrap_test("educ", 0.2, rng=0).pvalue < 0.01
        True
        """
        test, index, name = self._bootstrap(term, dgp, wild=wild, resamples=resamples)
        statistic, pvalue = test(self.sample, value, index, rng=rng)
        return Statistic(float(statistic), float(pvalue), name)

    def bootstrap_set(
        self,
        term: str,
        level: float = 0.95,
        dgp: str = "restricted",
        *,
        wild: bool = False,
        resamples: int = rules.RESAMPLES,
        rng: Seed = None,
    ) -> ConfidenceSet:
        """The values that `bootstrap_test` does not reject; see `BootstrapTest.invert`.

        `term` names the coefficient, and `level` is the confidence level. `dgp`, `wild`,
        `resamples` and `rng` are as for `bootstrap_test`.

        >>> result = sq.fit("lwage ~ [educ ~ motheduc + fatheduc]", mroz)
        >>> 0.05 in result.bootstrap_set("educ", dgp="efficient", rng=0)
        True
        """
        test, index, name = self._bootstrap(term, dgp, wild=wild, resamples=resamples)
        return ConfidenceSet(test.invert(self.sample, level, index, rng=rng), term, name, level)

    def summary(self) -> Table:
        """The coefficient table, with the conventions used and any cautions beneath it."""
        names = self._design.names
        incomplete, transformation = self._design.incomplete, self._design.note
        notes = [
            f"{count_rows(self.nobs, incomplete)} {transformation}".strip(),
            self._estimator.describe(self.sample),
        ]
        if names.endog:
            checks = self.diagnostics
            shown = names.instruments[:12]
            if len(names.instruments) > 12:
                shown.append("...")
            notes.append(
                f"Endogenous: {', '.join(names.endog)}. Excluded instruments: {', '.join(shown)}. "
                f"Overidentification: {checks.overidentification}. "
                f"Moments that exist: {checks.moments}."
            )
            notes.append(checks._brief())
            notes += checks._advice()
        title = f"{self.method} estimates for {names.response}"
        if names.endog and not math.isnan(self.k) and self.k not in (0, 1):
            title += f" (k = {fixed(self.k, 5)})"
        return self._table(title, list(self.params.index), notes + self._cautions)
