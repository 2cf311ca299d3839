"""The labelled diagnostics of one fitted equation."""

import math
from dataclasses import KW_ONLY, InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simeqlib._checks import InputError, check_number
from simeqlib.inference import specification, strength
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.scores import Scores
from simeqlib.outputs import remarks
from simeqlib.outputs.statistic import Statistic, defined
from simeqlib.outputs.tables import Summarised, Table, number
from simeqlib.samples.sample import Sample

_NOTHING = Statistic(note="not applicable: nothing is endogenous")
_EXACT = Statistic(note="not applicable: exactly identified")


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
        Sargan's uses the 2SLS residuals, whatever the method.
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

    @property
    def _fit(self) -> tuple[Sample, Estimator]:
        if (source := self._source) is None:  # type: ignore[attr-defined]
            raise InputError("These diagnostics were made without data. Use fit.diagnostics.")
        return source

    @property
    def _has_first_stage_data(self) -> bool:
        return bool(self._source and self.first_stage_f)  # type: ignore[attr-defined]

    @cached_property
    def _scores(self) -> Scores:
        sample, estimator = self._fit
        return Scores(sample, estimator.sandwich(sample._sizes.T))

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
        return defined(Statistic.chi2(value, self.overidentification + 1))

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
        if not self.overidentification:
            return self.sargan
        return defined(Statistic.chi2(specification.hansen(self._scores), self.overidentification))

    @cached_property
    def endogeneity(self) -> Statistic:
        """The sandwich form of the Wu-Hausman test. Its null is that OLS is consistent."""
        if not self.first_stage_f:
            return _NOTHING
        return defined(Statistic.f(*specification.endogeneity(self._scores)))

    def _one_regressor(self, what: str) -> None:
        if (g := len(self.first_stage_f)) != 1:
            raise InputError(
                f"{what} are for one endogenous regressor, not {g}. With several, read "
                "sanderson_windmeijer and use the joint 'ar' test."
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
        if self.overidentification < 2 or self._fit[1]._sandwiched:
            raise InputError(
                "Stock and Yogo's bias values need three instruments or more, and homoskedastic "
                "errors. Use effective_f_critical()."
            )
        return strength.stock_yogo(self.overidentification + 1, bias)

    def _tests(self) -> dict[str, Statistic]:
        if not (self._has_first_stage_data and self._fit[1]._sandwiched):
            return {f"First-stage F, {name}": test for name, test in self.first_stage_f.items()} | {
                "Effective F": self.effective_f,
                "Cragg-Donald F": self.cragg_donald,
                "Sargan": self.sargan,
                "Wu-Hausman": self.wu_hausman,
            }
        each = {f"Sanderson-Windmeijer F, {k}": v for k, v in self.sanderson_windmeijer.items()}
        if len(each) == 1:
            needed = [self.effective_f_critical(simplified=s) for s in (False, True)]
            note = "10% bias needs {:.1f}; simplified, {:.1f}".format(*needed)
            each = {"Effective F": Statistic(self.effective_f.value, note=note)}
        return each | {
            "Kleibergen-Paap F": self.kleibergen_paap,
            "Underidentification": self.underidentification,
            "Hansen's J": self.hansen_j,
            "Endogeneity": self.endogeneity,
        }

    def summary(self) -> Table:
        """The tests that are valid under the fit's covariance."""
        rows = [
            [name, number(t.value, 3), "" if math.isnan(t.pvalue) else f"{t.pvalue:.4f}", t.note]
            for name, t in self._tests().items()
        ]
        notes = [
            f"Degree of overidentification: {self.overidentification}. "
            f"Moments of the estimator that exist: {self.moments}."
        ]
        if self._has_first_stage_data:
            notes.insert(0, f"Covariance behind these tests: {remarks.assumption(*self._fit)}.")
            notes += remarks.advice(self, *self._fit)
        return Table("Diagnostics", ["Test", "Statistic", "p-value", "Note"], rows, notes)


def diagnose(sample: Sample, endog: list[str], estimator: Estimator) -> Diagnostics:
    r, sandwich = sample.reduction, estimator.sandwich(sample._sizes.T)
    moments = estimator._moments(r, sample._lagged)[0]
    tests: list[Any] = [{}, {}, *[_NOTHING] * 4, 0]
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit leaves 0 / 0
        if r.g:
            effective = Statistic(note="not applicable: several regressors")
            if r.g == 1:
                value = float(strength.effective_f(Scores(sample, sandwich)))
                effective = defined(Statistic(value, note=str(sandwich)))
            first_stage = [Statistic.f(f, r.k2, r.df_reduced) for f in strength.first_stage_f(r)]
            tests = [
                dict(zip(endog, first_stage, strict=True)),
                dict(zip(endog, strength.partial_r2(r).tolist(), strict=True)),
                effective,
                Statistic(float(strength.cragg_donald(r))),
                Statistic.chi2(float(specification.sargan(r)), r.L) if r.L else _EXACT,
                Statistic.f(*specification.wu_hausman(r)),
                r.L,
            ]
    return Diagnostics(*tests + [moments.highest, str(moments)], _source=(sample, estimator))
