"""The labelled diagnostics of one fitted equation."""

from dataclasses import KW_ONLY, InitVar, dataclass, replace
from functools import cached_property

import numpy as np

from simeqlib._checks import InputError, check_number
from simeqlib.estimators.properties import moments
from simeqlib.inference import specification, strength
from simeqlib.inference.ceilings import cannot_reject
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.exact_fit import fits_exactly
from simeqlib.inference.scores import Scores
from simeqlib.outputs import remarks
from simeqlib.outputs.statistic import Statistic, defined
from simeqlib.outputs.tables import Summarised, Table, fixed, number
from simeqlib.samples.sample import Sample
from simeqlib.samples.sandwich import Sandwich

_NOTHING = Statistic(note="not applicable: nothing is endogenous")
_EXACT = Statistic(note="not applicable: exactly identified")
_NO_ERROR = Statistic(note="undefined: the equation fits exactly")
_CANNOT_REJECT = "cannot reject"


@dataclass(frozen=True, repr=False)
class Diagnostics(Summarised):
    """Instrument strength and specification tests. It prints those that suit the fit's `cov`.

    The *sandwich* statistics are clustered or HAC if the fit is, and otherwise robust to
    heteroskedasticity. The others assume independent, homoskedastic errors whatever the fit.

    Attributes
    ----------
    first_stage_f : dict of Statistic
        For each endogenous regressor.
    partial_r2 : dict of float
        The share of each regressor's remaining variation that the instruments explain.
    effective_f : Statistic
        Montiel Olea and Pflueger's (2013) sandwich F, for one endogenous regressor.
    cragg_donald, sargan, wu_hausman : Statistic
        Sargan's uses the 2SLS residuals, whatever the method. Like `hansen_j` and
        `underidentification`, it is scaled down for absorbed effects, and for controls if they are
        so many that it would reject twice too often. Its note then gives the factor.
    overidentification : int
        L, the number of excluded instruments less the number of endogenous regressors.
    highest_moment : float
        The order of the estimate's highest finite moment under normal errors, allowing for any
        correction. It is NaN where that is unknown, as with lags. Fuller's is finite, between
        T - K - g and T - k1 - g. It is given as infinity if T - K - g > 8, and otherwise as NaN.
    moments : str
        What is known about them, in words.
    """

    first_stage_f: dict[str, Statistic]
    partial_r2: dict[str, float]
    effective_f: Statistic
    cragg_donald: Statistic
    sargan: Statistic
    wu_hausman: Statistic
    overidentification: int
    highest_moment: float
    moments: str = "unknown"
    _: KW_ONLY
    # The sandwich tests need the rows, so they wait until they are asked for. An InitVar is not a
    # field, which keeps the data out of comparisons and of `dataclasses.asdict`.
    _source: InitVar[tuple[Sample, Estimator] | None] = None

    def __post_init__(self, source: tuple[Sample, Estimator] | None) -> None:
        object.__setattr__(self, "_source", source)

    def _fitted(self) -> tuple[Sample, Estimator]:
        source = self._source  # type: ignore[attr-defined]
        if source is None:
            raise InputError("These diagnostics were made without data. Use fit.diagnostics.")
        return source

    @property
    def _sample(self) -> Sample:
        return self._fitted()[0]

    @property
    def _estimator(self) -> Estimator:
        return self._fitted()[1]

    @property
    def _has_first_stage_data(self) -> bool:
        return bool(self._source and self.first_stage_f)  # type: ignore[attr-defined]

    @property
    def _is_sandwich(self) -> bool:
        return self._estimator._covariance.is_sandwich

    @cached_property
    def _scores(self) -> Scores:
        return Scores(self._sample, self._estimator.sandwich(self._sample._sizes.T))

    def _powerless(self, name: str, df: int) -> str:
        """A sentence if a sandwich score test with `df` degrees of freedom cannot reject."""
        sandwich = self._scores.sandwich
        share = specification.residual_share(self._sample, sandwich, df)
        return cannot_reject(name, sandwich, self._sample._sizes.T, share, df)

    def _score_test(self, value: float, df: int) -> Statistic:
        test = defined(_scaled_chi2(value, df, self._sample, self._scores.sandwich))
        if test.value >= 0 and self._powerless("score", df):
            return replace(test, note=f"{test.note}; {_CANNOT_REJECT}")
        return test

    def _first_stage_test(self, value: float, df: int) -> Statistic:
        return defined(
            Statistic.f(value, df, self._scores.sandwich.test_df(self._scores.r.df_reduced))
        )

    @cached_property
    def kleibergen_paap(self) -> Statistic:
        """Kleibergen and Paap's (2006) sandwich form of the Cragg-Donald F.

        With one regressor it is the sandwich first-stage F. Stock and Yogo's values do not apply
        to it, and the p-value only tests that the weakest combination has no signal at all.
        """
        if not self.first_stage_f:
            return _NOTHING
        r, value = self._scores.r, strength.kleibergen_paap(self._scores)[0]
        test = self._first_stage_test(value * r.k2 / (r.L + 1), r.L + 1)
        return defined(Statistic(value, test.pvalue))

    @cached_property
    def underidentification(self) -> Statistic:
        """Kleibergen and Paap's sandwich LM test. Its null is that the rank condition fails."""
        if not self.first_stage_f:
            return _NOTHING
        value = strength.kleibergen_paap(self._scores)[1]
        return self._score_test(value, self.overidentification + 1)

    @cached_property
    def sanderson_windmeijer(self) -> dict[str, Statistic]:
        """Sanderson and Windmeijer's (2016) sandwich F for each regressor, given the others."""
        df = self.overidentification + 1
        return {
            name: self._first_stage_test(strength.sanderson_windmeijer(self._scores, j), df)
            for j, name in enumerate(self.first_stage_f)
        }

    @cached_property
    def hansen_j(self) -> Statistic:
        """Hansen's (1982) sandwich test that the instruments agree, whatever the method."""
        if not self.overidentification or self.sargan == _NO_ERROR:
            return self.sargan
        return self._score_test(specification.hansen(self._scores), self.overidentification)

    @cached_property
    def endogeneity(self) -> Statistic:
        """The sandwich form of the Wu-Hausman test. Its null is that OLS is consistent."""
        if not self.first_stage_f:
            return _NOTHING
        if self.wu_hausman == _NO_ERROR:
            return _NO_ERROR
        return defined(Statistic.f(*specification.endogeneity(self._scores)))

    def _one_regressor(self, what: str) -> None:
        g = len(self.first_stage_f)
        if g != 1:
            raise InputError(
                f"{what} are for one endogenous regressor, not {g}. With several, read "
                "sanderson_windmeijer and use confidence_set('ar', term=...)."
            )

    def effective_f_critical(self, tau: float = 0.1, *, simplified: bool = False) -> float:
        """The value that `effective_f` must pass, at 5%, to rule out a 2SLS bias above `tau`.

        The bias is Nagar's, as a share of a worst case. It vanishes with two homoskedastic
        instruments, however weak, and the value is then low. The `simplified` value allows for the
        largest bias that any design could have. Neither says that a t test has the right size.

        >>> result = sq.fit("lwage ~ [educ ~ fatheduc]", mroz, cov="robust")
        >>> round(result.diagnostics.effective_f_critical(), 1)
        23.1
        """
        self._one_regressor("The effective F and its critical values")
        check_number("tau", tau, 0, 1)
        s = self._scores
        W = s.spread(s.outside[:, 1:] if simplified else s.outside)
        bias = 1.0 if simplified else strength.worst_bias(W)
        return strength.critical_effective_f(W[-1, :, -1], bias / tau)

    def stock_yogo_critical(self, bias: float = 0.1) -> float:
        """The value that the classical first-stage F must pass, at 5%, to rule out a 2SLS bias
        above this share of the bias of OLS. It assumes homoskedastic errors.

        >>> result = sq.fit("lwage ~ [educ ~ motheduc + fatheduc + huseduc]", mroz)
        >>> round(result.diagnostics.stock_yogo_critical(), 2)
        9.18
        """
        self._one_regressor("Stock and Yogo's values, as computed here,")
        check_number("bias", bias, 0, 1)
        if self.overidentification < 2 or self._is_sandwich:
            raise InputError(
                "Stock and Yogo's bias values need three instruments or more, and homoskedastic "
                "errors. Use effective_f_critical()."
            )
        return strength.stock_yogo(self.overidentification + 1, bias)

    def _headline(self) -> tuple[str, float]:
        """The one figure that says most about strength under the fit's covariance, and its name."""
        several = len(self.first_stage_f) > 1
        if not self._is_sandwich:
            name = "Cragg-Donald F" if several else "First-stage F"
            return name, self.cragg_donald.value
        if several:
            return "Kleibergen-Paap F", self.kleibergen_paap.value
        return "Effective F", self.effective_f.value

    def _assumption(self) -> str:
        return str(self._scores.sandwich) if self._is_sandwich else "classical"

    def _brief(self) -> str:
        """One line on strength and overidentification."""
        name, value = self._headline()
        parts = [f"{name}: {fixed(value, 1) or 'undefined'}"]
        if len(self.first_stage_f) > 1:
            name, each = "first-stage F", self.first_stage_f
            if self._is_sandwich:
                name, each = "Sanderson-Windmeijer F", self.sanderson_windmeijer
            values = [fixed(test.value, 1) or "undefined" for test in each.values()]
            parts.append(f"{name}: {', '.join(values)}")
        if self.overidentification and not self._estimator._covariance.many_instruments:
            name, test = "Sargan", self.sargan
            if self._is_sandwich:
                name, test = "Hansen's J", self.hansen_j
            if _pvalue(test, 3):
                parts.append(f"{name}: p = {_pvalue(test, 3)}")
            elif test.value >= 0:
                parts.append(f"{name}: {_CANNOT_REJECT}")
            else:
                parts.append(f"{name}: undefined")
        return f"Diagnostics ({self._assumption()}). {'; '.join(parts)}."

    def _advice(self) -> list[str]:
        scores = self._scores if self._is_sandwich else None
        lines = remarks.advice(self._sample, self._estimator, scores, *self._headline())
        if self._is_sandwich and self.hansen_j.note.endswith(_CANNOT_REJECT):
            lines.append(self._powerless("J", self.overidentification))
        return lines

    def _classical_tests(self) -> dict[str, Statistic]:
        tests = {f"First-stage F, {name}": test for name, test in self.first_stage_f.items()}
        return tests | {
            "Effective F": self.effective_f,
            "Cragg-Donald F": self.cragg_donald,
            "Sargan": self.sargan,
            "Wu-Hausman": self.wu_hausman,
        }

    def _sandwich_tests(self) -> dict[str, Statistic]:
        if len(self.first_stage_f) == 1:
            exact = self.effective_f_critical()
            simplified = self.effective_f_critical(simplified=True)
            note = f"10% bias needs {exact:.1f}; simplified, {simplified:.1f}"
            tests = {"Effective F": Statistic(self.effective_f.value, note=note)}
        else:
            each = self.sanderson_windmeijer
            tests = {f"Sanderson-Windmeijer F, {name}": test for name, test in each.items()}
        return tests | {
            "Kleibergen-Paap F": self.kleibergen_paap,
            "Underidentification": self.underidentification,
            "Hansen's J": self.hansen_j,
            "Endogeneity": self.endogeneity,
        }

    def summary(self) -> Table:
        """The tests that are valid under the fit's covariance."""
        if self._has_first_stage_data and self._is_sandwich:
            tests = self._sandwich_tests()
        else:
            tests = self._classical_tests()
        rows = [
            [name, number(test.value, 3), _pvalue(test, 4), test.note]
            for name, test in tests.items()
        ]
        notes = [
            f"Degree of overidentification: {self.overidentification}. "
            f"Moments of the estimator that exist: {self.moments}."
        ]
        if self._has_first_stage_data:
            notes.insert(0, f"Covariance behind these tests: {self._assumption()}.")
            notes += self._advice()
            if self.overidentification and self._estimator._covariance.many_instruments:
                notes.append("With many instruments Sargan's test does not have its stated size.")
        return Table("Diagnostics", ["Test", "Statistic", "p-value", "Note"], rows, notes)


def _pvalue(test: Statistic, digits: int) -> str:
    """The p-value as text; nothing if there is none, or if it would be large for any data."""
    if test.note.endswith(_CANNOT_REJECT):
        return ""
    return fixed(test.pvalue, digits)


def _scaled_chi2(value: float, df: int, sample: Sample, sandwich: Sandwich) -> Statistic:
    share = specification.residual_share(sample, sandwich, df)
    test = Statistic.chi2(share * value, df)
    if share < 1:
        return replace(test, note=f"{test.note}, scaled by {share:.3f} for effects and controls")
    return test


def diagnose(sample: Sample, endog: list[str], estimator: Estimator) -> Diagnostics:
    r = sample.reduction
    known = moments(estimator.rule, r, "estimate", estimator.correction, lagged=sample._lagged)
    first_stage_f, partial_r2 = {}, {}
    effective_f = cragg_donald = sargan = wu_hausman = _NOTHING
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect first stage divides by zero
        if r.g > 0:
            for name, F in zip(endog, strength.first_stage_f(r), strict=True):
                first_stage_f[name] = Statistic.f(F, r.k2, r.df_reduced)
            partial_r2 = dict(zip(endog, strength.partial_r2(r).tolist(), strict=True))
            effective_f = _effective_f(sample, estimator.sandwich(r.T))
            cragg_donald = Statistic(float(strength.cragg_donald(r)))
            sargan, wu_hausman = _specification_tests(sample)
    return Diagnostics(
        first_stage_f,
        partial_r2,
        effective_f,
        cragg_donald,
        sargan,
        wu_hausman,
        overidentification=r.L if r.g > 0 else 0,
        highest_moment=known.highest,
        moments=str(known),
        _source=(sample, estimator),
    )


def _effective_f(sample: Sample, sandwich: Sandwich) -> Statistic:
    if sample._sizes.g > 1:
        return Statistic(note="not applicable: several regressors")
    value = float(strength.effective_f(Scores(sample, sandwich)))
    return defined(Statistic(value, note=str(sandwich)))


def _specification_tests(sample: Sample) -> tuple[Statistic, Statistic]:
    """Sargan's, and Wu and Hausman's."""
    r = sample.reduction
    if fits_exactly(sample, by_row=False):
        return _NO_ERROR, _NO_ERROR
    wu_hausman = Statistic.f(*specification.wu_hausman(r))
    if r.L == 0:
        return _EXACT, wu_hausman
    return _scaled_chi2(float(specification.sargan(r)), r.L, sample, Sandwich()), wu_hausman
