"""The labelled posterior of one equation."""

from typing import Any

import numpy as np
import pandas as pd

from simeqlib._checks import Array, InputError, check_number
from simeqlib.bayes import convergence
from simeqlib.bayes.chains import SETTLED, Chains
from simeqlib.bayes.geweke import Geweke
from simeqlib.bayes.marginal import Marginal, marginal
from simeqlib.inputs.design import Design
from simeqlib.outputs.coefficients import count_rows
from simeqlib.outputs.tables import Summarised, Table, number

_APPROXIMATE = (
    "APPROXIMATE: the paper's Gibbs within Metropolis-Hastings does not have the posterior as its "
    "target. sampler='independence' does."
)


def _import_arviz() -> Any:
    try:
        import arviz
    except ImportError:
        raise ImportError("This needs ArviZ: install the extra simeqlib[arviz].") from None
    return arviz


class Posterior(Summarised):
    """Draws of every structural coefficient.

    Attributes
    ----------
    beta : (chains, draws, g)
        The coefficients of the endogenous regressors.
    draws : (chains, draws, g + k1)
        All coefficients, in the order of `terms`.
    median, mode : Series
    acceptance : float
        The share of candidates accepted; 1 for a Gibbs sampler.
    r_hat : float
        The largest split R-hat of beta. Above 1.05, the chains disagree.
    approximate : bool
        True for the paper's samplers, whose target is not quite the posterior.
    prior, sampler : str
    nobs, dropped : int
    sample : Sample
    """

    def __init__(self, design: Design, prior: str | Geweke, chains: Chains) -> None:
        self._design, self._prior = design, prior
        self._has_mean = chains.highest_moment >= 1
        self.terms = pd.Index(design.names.regressors, name="term")
        self.draws, self.beta = chains.params, chains.beta
        self.sample = design.sample
        self.prior, self.sampler = chains.prior, chains.sampler
        self.acceptance = float(chains.acceptance.mean())
        self.approximate = chains.approximate
        self.r_hat = float(np.asarray(chains.r_hat))
        self.nobs, self.dropped = len(design.rows.index), design.rows.dropped

    @property
    def _pooled(self) -> Array:
        return self.draws.reshape(-1, len(self.terms)).T

    @property
    def median(self) -> pd.Series:
        """Each coefficient's posterior median."""
        return pd.Series(np.median(self._pooled, axis=1), self.terms, name="median")

    @property
    def mode(self) -> pd.Series:
        """Each coefficient's posterior mode, estimated from the draws."""
        return pd.Series(convergence.mode(self._pooled), self.terms, name="mode")

    @property
    def mean(self) -> pd.Series:
        """The posterior mean, which is refused where it does not exist."""
        if not self._has_mean:
            raise InputError(
                f"The {self.prior} posterior has Cauchy tails here, so it has no mean. "
                "Use the median."
            )
        return pd.Series(self._pooled.mean(axis=1), self.terms, name="mean")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Credible intervals with equal probability in each tail.

        `level` is the posterior probability that each interval holds.
        """
        check_number("level", level, 0, 1)
        ends = np.quantile(self._pooled, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return pd.DataFrame(ends.T, self.terms, ["lower", "upper"])

    def marginal(self) -> Marginal:
        """The exact density of beta, if there is one endogenous regressor."""
        return marginal(self.sample, self._prior)

    def to_arviz(self) -> Any:
        """The draws for ArviZ, in the variable "params" along "term" of the group `posterior`.

        ArviZ 0.x gives an InferenceData, and 1.x an xarray DataTree.
        """
        arviz = _import_arviz()
        variables = {"params": self.draws}
        labels = {"coords": {"term": list(self.terms)}, "dims": {"params": ["term"]}}
        if arviz.__version__.startswith("0."):
            data = arviz.from_dict(posterior=variables, **labels)
        else:
            data = arviz.from_dict({"posterior": variables}, **labels)
        data.posterior.attrs.update(
            prior=self.prior, sampler=self.sampler, approximate=int(self.approximate)
        )
        return data

    def diagnostics(self) -> pd.DataFrame:
        """For each term: R-hat, ArviZ's bulk and tail effective sizes, and Brooks's D."""
        arviz = _import_arviz()
        by_term = np.moveaxis(self.draws, -1, 0)
        tails = (0.05, 0.95)  # the default differs between ArviZ's versions
        columns = {
            "r_hat": convergence.r_hat(by_term),
            "ess_bulk": [float(arviz.ess(draws, method="bulk")) for draws in by_term],
            "ess_tail": [float(arviz.ess(draws, method="tail", prob=tails)) for draws in by_term],
            "brooks_d": convergence.brooks_d(self.draws.mT).mean(axis=0),
        }
        return pd.DataFrame(columns, self.terms)

    def _notes(self) -> list[str]:
        chains, draws, _ = self.draws.shape
        sampling = (
            f"{chains} chain(s) of {draws:,} draws from the {self.sampler} sampler; acceptance "
            f"rate {self.acceptance:.2f}; R-hat {self.r_hat:.2f}."
        )
        if not self.r_hat <= SETTLED:  # an R-hat of NaN has not settled either
            sampling += " THE CHAINS HAVE NOT CONVERGED."
        if not self._has_mean:
            sampling += " The posterior has no mean."
        notes = [count_rows(self.nobs, self.dropped), sampling]
        if self.approximate:
            notes.append(_APPROXIMATE)
        return notes

    def summary(self) -> Table:
        """Medians, modes and 95% intervals; means too where they exist."""
        centres = {"Median": self.median, "Mode": self.mode}
        if self._has_mean:
            centres["Mean"] = self.mean
        values = np.column_stack([*centres.values(), self.interval()])
        rows = [[term, *map(number, row)] for term, row in zip(self.terms, values, strict=True)]
        header = ["Term", *centres, "2.5%", "97.5%"]
        title = f"Posterior for {self._design.names.response} under the {self.prior} prior"
        return Table(title, header, rows, self._notes())
