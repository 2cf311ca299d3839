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
        self._design, self._prior, self._highest = design, prior, chains.highest_moment
        self.terms = pd.Index(design.names.regressors, name="term")
        self.draws, self.beta, self.sample = chains.params, chains.beta, design.sample
        self.prior, self.sampler = chains.prior, chains.sampler
        self.acceptance, self.approximate = float(chains.acceptance.mean()), chains.approximate
        self.r_hat = float(np.asarray(chains.r_hat))
        self.nobs, self.dropped = len(design.rows.index), design.rows.dropped

    @property
    def _pooled(self) -> Array:
        return self.draws.reshape(-1, len(self.terms)).T

    @property
    def median(self) -> pd.Series:
        return pd.Series(np.median(self._pooled, axis=1), self.terms, name="median")

    @property
    def mode(self) -> pd.Series:
        return pd.Series(convergence.mode(self._pooled), self.terms, name="mode")

    @property
    def mean(self) -> pd.Series:
        """The posterior mean, which is refused where it does not exist."""
        if self._highest < 1:
            raise InputError(
                f"The {self.prior} posterior has Cauchy tails here, so it has no mean. "
                "Use the median."
            )
        return pd.Series(self._pooled.mean(axis=1), self.terms, name="mean")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Credible intervals with equal probability in each tail."""
        check_number("level", level, 0, 1)
        ends = np.quantile(self._pooled, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return pd.DataFrame(ends.T, self.terms, ["lower", "upper"])

    def marginal(self) -> Marginal:
        """The exact density of beta, if there is one endogenous regressor."""
        return marginal(self.sample, self._prior)

    def to_arviz(self) -> Any:
        """The draws as ArviZ's InferenceData, in the variable "params" along "term"."""
        try:
            import arviz
        except ImportError:
            raise ImportError("This needs ArviZ: install the extra simeqlib[arviz].") from None
        found = arviz.from_dict(
            {"params": self.draws}, coords={"term": list(self.terms)}, dims={"params": ["term"]}
        )
        found.posterior.attrs.update(
            prior=self.prior, sampler=self.sampler, approximate=int(self.approximate)
        )
        return found

    def diagnostics(self) -> pd.DataFrame:
        """For each term: R-hat, ArviZ's bulk and tail effective sizes, and Brooks's D."""
        data = self.to_arviz()
        import arviz

        found = {f"ess_{kind}": arviz.ess(data, method=kind)["params"] for kind in ("bulk", "tail")}
        r_hat = convergence.r_hat(np.moveaxis(self.draws, -1, 0))
        turns = convergence.brooks_d(self.draws.mT).mean(axis=0)
        return pd.DataFrame({"r_hat": r_hat, **found, "brooks_d": turns}, self.terms)

    def summary(self) -> Table:
        """Medians, modes and 95% intervals; means too where they exist."""
        shown = [self.median, self.mode, *([self.mean] if self._highest >= 1 else [])]
        values = np.column_stack([*shown, self.interval()])
        rows = [[term, *map(number, row)] for term, row in zip(self.terms, values, strict=True)]
        chains, draws, _ = self.draws.shape
        notes = [
            count_rows(self.nobs, self.dropped),
            f"{chains} chain(s) of {draws:,} draws from the {self.sampler} sampler; acceptance "
            f"rate {self.acceptance:.2f}; R-hat {self.r_hat:.2f}."
            + " THE CHAINS HAVE NOT CONVERGED." * (not self.r_hat <= SETTLED)
            + " The posterior has no mean." * int(self._highest < 1),
            *[_APPROXIMATE] * self.approximate,
        ]
        header = ["Term", *(str(column.name).title() for column in shown), "2.5%", "97.5%"]
        title = f"Posterior for {self._design.names.response} under the {self.prior} prior"
        return Table(title, header, rows, notes)
