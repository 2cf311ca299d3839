"""A fit's weak-instrument tests and sets, labelled. They follow the fit's covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import InputError, as_finite, check_choice, check_number, warn
from simeqlib._random import Seed
from simeqlib.inference import rules
from simeqlib.inference.ceilings import weak_test_cannot_reject
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.exact_fit import fits_exactly, lost_in_rounding
from simeqlib.inference.inversion import Intervals
from simeqlib.inference.scores import Scores
from simeqlib.inference.subvector import subvector_set, subvector_test
from simeqlib.inference.subvector_sandwich import sandwich_subvector_set, sandwich_subvector_test
from simeqlib.inference.tf import tf_set
from simeqlib.inference.weak import IN_THE_SET, NAMES, UNDEFINED, WeakIVTest
from simeqlib.inputs.rank import Names
from simeqlib.outputs.sets import ConfidenceSet
from simeqlib.outputs.spelling import own_spelling
from simeqlib.outputs.statistic import Statistic
from simeqlib.samples.sample import Sample

_TESTS = NAMES | {"tf": "tF"}


@dataclass(frozen=True)
class WeakTests:
    """What `Fit.test` and `Fit.confidence_set` do."""

    sample: Sample
    names: Names
    estimator: Estimator

    def test(self, beta: Any, test: str, resamples: int | None, rng: Seed) -> Statistic:
        if test == "tf":
            raise InputError(
                "tF has no p-value, only a 5% verdict: `0 in fit.confidence_set('tf')`."
            )
        joint = self._joint(test, resamples)
        if isinstance(beta, pd.Series | dict):
            null = self._named_values(dict(beta))
            if len(null) < len(self.names.endog):
                return self._test_some(null, test, resamples)
            beta = list(null.values())
        if np.ndim(beta) > 1:
            raise InputError("Give one null value per regressor. For a grid, use sq.WeakIVTest.")
        statistic, pvalue = joint._test(self.sample, beta, rng)
        warn(*joint._cautions(self.sample, 0.95))
        name = self._name(test, resamples)
        if not np.isnan(pvalue):
            return Statistic(float(statistic), float(pvalue), name)
        if lost_in_rounding(self.sample.reduction, np.atleast_1d(as_finite("beta", beta))):
            return _undefined(name, "the equation fits exactly")
        return _undefined(name, "a covariance is singular" if joint._classical else UNDEFINED)

    def confidence_set(
        self, test: str, level: float, term: str | None, resamples: int | None, rng: Seed
    ) -> ConfidenceSet:
        check_choice("test", test, _TESTS)
        check_number("level", level, 0, 1)
        endog = self.names.endog
        if term is None and len(endog) > 1:
            raise InputError(
                f"With {len(endog)} endogenous regressors, say which the set is for, as in "
                f"confidence_set('ar', term={endog[0]!r}). For joint hypotheses, use test()."
            )
        if term is not None and endog:
            term = own_spelling(term, endog)
            check_choice("endogenous term", term, endog)
        if len(endog) > 1:
            intervals = self._set_for_one(endog.index(str(term)), test, level, resamples)
        elif test == "tf":
            covariance = self.estimator._covariance
            rules.check_weak_test(test, covariance, resamples is not None, self.sample)
            intervals = tf_set(self.sample, self.estimator, level)
        else:
            joint = self._joint(test, resamples)
            intervals = joint.invert(self.sample, level, rng=rng)
            warn(*joint._cautions(self.sample, level))
        return ConfidenceSet(intervals, term or endog[0], self._name(test, resamples), level)

    def _joint(self, test: str, resamples: int | None) -> WeakIVTest:
        recipe = self.estimator
        return WeakIVTest(
            test,
            recipe.cov,
            clusters=recipe.clusters,
            bandwidth=recipe.bandwidth,
            resamples=resamples,
        )

    def _name(self, test: str, resamples: int | None) -> str:
        name, covariance = _TESTS[test], self.estimator._covariance
        if test == "tf":
            return name
        if resamples:
            name = f"wild bootstrap {name}"
        if resamples or covariance.is_sandwich:
            return f"{name} ({covariance.sandwich(self.sample._sizes.T)})"
        if covariance.many_instruments:
            return f"{name} (classical)"
        return name

    def _named_values(self, values: dict[str, Any]) -> dict[int, float]:
        """The null value of each endogenous regressor that is named, by its position."""
        regressors = self.names.regressors
        values = {own_spelling(term, regressors): value for term, value in values.items()}
        for term in values:
            check_choice("term", term, regressors)
        null = {}
        for j, term in enumerate(self.names.endog):
            if term in values:
                check_number(f"The null value of {term!r}", np.asarray(values[term])[()])
                null[j] = float(values[term])
        if self.names.endog and not null:
            raise InputError(
                f"Name one of the endogenous regressors, {self.names.endog}. For the others, use "
                "wald()."
            )
        exogenous = [term for term in values if term in self.names.exog]
        if null and exogenous and len(values) < len(regressors):  # all of `params` may be given
            warn(f"test() leaves the exogenous {exogenous} free. To test those, use wald().")
        return null

    def _scores_if_sandwich(
        self, tested: int, test: str, resamples: int | None, level: float
    ) -> Scores | None:
        """Check that `tested` coefficients can be tested with the others free."""
        sample, covariance = self.sample, self.estimator._covariance
        rules.check_subvector_test(test, covariance, resamples is not None, sample)
        if fits_exactly(sample, by_row=covariance.is_sandwich):
            raise InputError("The equation fits exactly, so there is no error to base a test on.")
        if not covariance.is_sandwich:
            return None
        sizes = sample._sizes
        sandwich = covariance.sandwich(sizes.T)
        df = sizes.L + tested
        if sentence := weak_test_cannot_reject(NAMES["ar"], sandwich, sizes, df, level, False):
            warn(sentence)
        return Scores(sample, sandwich)

    def _test_some(self, null: dict[int, float], test: str, resamples: int | None) -> Statistic:
        scores = self._scores_if_sandwich(len(null), test, resamples, 0.95)
        if scores:
            statistic, pvalue = sandwich_subvector_test(scores, null)
        else:
            statistic, pvalue = subvector_test(self.sample.reduction, null)
        free = [term for j, term in enumerate(self.names.endog) if j not in null]
        name = self._name(test, resamples)
        if np.isnan(pvalue):
            return _undefined(name, UNDEFINED if scores else "a covariance is singular")
        return Statistic(statistic, pvalue, f"{name}, with {', '.join(free)} left free")

    def _set_for_one(self, j: int, test: str, level: float, resamples: int | None) -> Intervals:
        scores = self._scores_if_sandwich(1, test, resamples, level)
        if scores is None:
            return subvector_set(self.sample.reduction, j, level)
        intervals, undefined = sandwich_subvector_set(scores, j, level)
        if undefined:
            warn(IN_THE_SET)
        return intervals


def _undefined(name: str, reason: str) -> Statistic:
    warn(f"The {name} test is undefined at this value: {reason}.")
    return Statistic(note=f"undefined: {reason}")
