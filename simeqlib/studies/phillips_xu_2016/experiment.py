"""Simulate Phillips and Xu's designs, keeping each sample's estimates of beta and its variance."""

from collections.abc import Sequence

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array
from simeqlib.approximations.plugin import corrected_cov
from simeqlib.bootstrap.residual import residual_bootstrap
from simeqlib.estimators.family import TSLS, Fuller
from simeqlib.estimators.kclass import KClassFit, KMethod
from simeqlib.models.static import StaticModel
from simeqlib.samples.sample import Sample
from simeqlib.studies.phillips_xu_2016 import (
    _THEIRS,
    _fitted_concentration,
    _models,
    _printed,
    _rescaled,
)
from simeqlib.studies.settings import Piece, Settings

METHODS: dict[str, KMethod] = {"2sls": TSLS, "fuller1": Fuller(1)}
_CHUNK = 2500


class Rescaled(Sample):
    """A sample whose residuals are scaled up for the degrees of freedom that they have lost."""

    def __init__(self, sample: Sample) -> None:
        r = sample.reduction
        self._sample = sample
        self.y, self.endog, self.exog = sample.y, sample.endog, sample.exog
        self.instruments, self.factors, self.reduction = sample.instruments, sample.factors, r
        self.first_stage_residuals = np.sqrt(r.T / r.df_reduced) * sample.first_stage_residuals

    def residuals(self, params: Array) -> Array:
        r = self.reduction
        return np.sqrt(r.T / r.df_structural) * self._sample.residuals(params)


def bootstrap_variances(
    sample: Sample, fit: KClassFit, kind: str, resamples: int, rng: np.random.Generator
) -> Array:
    """Our reading is "bootstrap", the library's default "unscaled", and (53) is "uncentred"."""
    source = Rescaled(sample) if kind == "bootstrap" else sample
    draws = residual_bootstrap(source, fit.method, fit.params, resamples, rng)
    if kind == "uncentred":
        return ((draws - fit.params[:, None]) ** 2).mean(axis=1)
    return draws.var(axis=1, ddof=1)


def _estimates(
    model: StaticModel, n: int, bootstraps: Sequence[str], resamples: int, rng: np.random.Generator
) -> Piece:
    """Each method's errors and variance estimates, as (n, coefficients), and its sigma^2."""
    sample = model.simulate(n, rng=rng)
    r = sample.reduction
    piece: Piece = {}
    for name, method in METHODS.items():
        fit = KClassFit(r, method)
        sigma2 = fit.rss[:, None] / r.df_structural
        estimates = {
            "error": fit.params - model.params,
            "sigma2": sigma2,
            "asymptotic": sigma2 * la.diagonal(fit.unscaled_cov),
            "over T": la.diagonal(corrected_cov(fit)[0]),
            "over T-K": la.diagonal(corrected_cov(fit, r.df_reduced)[0]),
        }
        estimates |= {k: bootstrap_variances(sample, fit, k, resamples, rng) for k in bootstraps}
        piece |= {f"{name}/{kind}": x for kind, x in estimates.items()}
    return piece


def _beta(
    model: StaticModel, n: int, bootstraps: Sequence[str], resamples: int, rng: np.random.Generator
) -> Piece:
    chunks = []
    for _ in range(max(1, n // _CHUNK)):
        estimates = _estimates(model, min(n, _CHUNK), bootstraps, resamples, rng)
        chunks.append({key: x[:, 0].astype(np.float32) for key, x in estimates.items()})
    return {key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}


def _gamma(models: Sequence[StaticModel], n: int, rng: np.random.Generator) -> Piece:
    """For each draw of X, the (draws, 2) means and variances behind the rows for gamma."""
    rows = []
    for model in models:
        # The mean of a bootstrap variance does not depend on the resamples, so few will do.
        estimates = _estimates(model, n, ["bootstrap"], 4, rng)
        row = {key: x.mean(axis=0)[1:3] for key, x in estimates.items() if "sigma2" not in key}
        rows.append(row | {f"{m}/var": estimates[f"{m}/error"].var(axis=0)[1:3] for m in METHODS})
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def slack(table: str) -> float:
    """How far the printed 2SLS bias may be from the true one: three standard errors, rounded."""
    return 3 * np.sqrt(float(_printed(table, "var")["value"]) / _THEIRS) + 0.0005


def simulate(
    settings: Settings, table: str, analytic: int, n: int, resamples: int, draws: int, each: int
) -> Piece:
    """One table's runs, under keys such as "analytic/2sls/error".

    "weaker" and "stronger" share their random numbers, and show how each cell moves with the
    fitted concentration.
    """
    models, cell = _models(settings, table, draws), _printed(table, "bias")
    model = models[0]
    few = max(100, n // 800 * 100)  # an eighth, in whole hundreds

    def rng(run: str) -> np.random.Generator:
        return settings.rng(f"{table}-{run}")

    runs = {
        "analytic": _beta(model, analytic, [], 0, rng("analytic")),
        "bootstrap": _beta(model, n, ["bootstrap"], resamples, rng("bootstrap")),
        "others": _beta(model, few, ["unscaled", "uncentred"], resamples, rng("others")),
        "gamma": _gamma(models, each, rng("gamma")),
    }
    for run, sign in [("weaker", 1), ("stronger", -1)]:
        bias = float(cell["value"]) + sign * slack(table)
        moved = _rescaled(model, _fitted_concentration(bias, int(cell["L"]), float(cell["rho"])))
        runs[run] = _beta(moved, n, ["bootstrap"], 5, rng("shift"))
    piece = {f"{run}/{key}": x for run, estimates in runs.items() for key, x in estimates.items()}
    textbook = [m.expansion.sigma2 * np.diag(m.expansion.Q) for m in models]
    return piece | {"textbook": np.median(textbook, axis=0), "mu2": np.array(model.concentration)}


def sizes(settings: Settings) -> tuple[int, ...]:
    """Samples without and with a bootstrap; resamples; draws of X, and samples for each."""
    return settings.pick(
        small=(4000, 400, 19, 5, 100),
        default=(200_000, _THEIRS, 199, 200, 1000),
        paper=(200_000, _THEIRS, 199, 200, _THEIRS),
    )


def run(settings: Settings, tables: Sequence[str]) -> dict[str, Piece]:
    jobs = [(table, *sizes(settings)) for table in tables]
    pieces = settings.map(simulate, jobs, probe=("2", 100, 100, 4, 1, 100))
    return dict(zip(tables, pieces, strict=True))
