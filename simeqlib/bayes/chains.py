"""Run any sampler on one data set or a batch, a bounded block of chains at a time."""

import math
from dataclasses import dataclass

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, check_choice, check_count, warn
from simeqlib._memory import blocks, check_memory
from simeqlib._random import Seed, random_generator
from simeqlib.bayes import convergence, kernels
from simeqlib.bayes.geweke import Geweke, geweke_gibbs
from simeqlib.bayes.independence import independence
from simeqlib.bayes.sweeps import run_sweeps
from simeqlib.estimators.family import OLS, Fuller
from simeqlib.estimators.kclass import KClassFit
from simeqlib.inference.failures import report
from simeqlib.samples.reduction import Reduction, degenerate
from simeqlib.samples.sample import Sample

SETTLED = 1.05
"""The largest R-hat that passes without a warning."""

_PAPER = ("restart", "free-running")
_SAMPLERS = {
    kernels.FLAT: ("independence", "gibbs"),
    kernels.GEWEKE: ("gibbs",),
    kernels.CP: ("independence", *_PAPER),
    kernels.KVD: ("independence", *_PAPER),
}


@dataclass(frozen=True)
class Chains:
    """Posterior draws.

    Attributes
    ----------
    params : (..., chains, draws, g + k1)
        The endogenous regressors' coefficients come first.
    acceptance : (..., chains)
        The share of candidates accepted; 1 for a Gibbs sampler.
    prior, sampler : str
    g : int
    highest_moment : float
        The order of the highest posterior moment of beta that exists.
    r_hat : (...)
        The largest split R-hat of beta. Above 1.05 it raises a warning.
    """

    params: Array
    acceptance: Array
    prior: str
    sampler: str
    g: int
    highest_moment: float
    r_hat: Array | None = None

    @property
    def beta(self) -> Array:
        """(..., chains, draws, g)."""
        return self.params[..., : self.g]

    @property
    def approximate(self) -> bool:
        """Whether the sampler is one of the paper's, whose target is not quite the posterior."""
        return self.sampler in _PAPER


def resolve_prior(prior: str | Geweke) -> tuple[str, Geweke]:
    if isinstance(prior, Geweke):
        return kernels.GEWEKE, prior
    check_choice("prior", prior, kernels.PRIORS)
    return prior, Geweke()


def singular(r: Reduction) -> Array:
    """Mark the samples whose regressors, or whose reduced-form residuals, are collinear."""
    pivots = la.diagonal(la.cholesky(r.S)) ** 2
    independent = (pivots > la.RANK_TOLERANCE * la.diagonal(r.S1)).all(axis=-1)
    return degenerate(r, instrumented=True) | ~independent


def select(r: Reduction, batch: tuple[int, ...], members: Array) -> Reduction:
    """The reductions of these members of the flattened batch, each with arrays of its own."""
    r = r.part(batch, members)
    arrays = []
    for array in (r.factor, r.projection, r.S):
        one_each = np.broadcast_to(array, (len(members), *array.shape[-2:]))
        arrays.append(la.compact(one_each))
    return Reduction(r.T, r.k1, *arrays)


def starts(r: Reduction, chain: Array) -> Array:
    """Where each numbered chain begins. The first starts at Fuller's estimate.

    The others start far from OLS, in pairs on opposite sides, since a second mode lies on the
    other side of it. The directions are fixed, and so cost none of the caller's random numbers.
    """
    fuller, ols = KClassFit(r, Fuller(1)).beta, KClassFit(r, OLS)
    root = la.cholesky(r.S1[..., 1:, 1:]).mT
    pair, side = chain // 2, (-1) ** chain
    arbitrary = np.random.default_rng(0).normal(size=(pair.max() + 1, r.g))[pair]
    towards_fuller = la.matvec(root, fuller - ols.beta)
    direction = np.where(pair[:, None] == 0, towards_fuller, arbitrary)
    stretch = 2 * side * np.sqrt(ols.rss / la.dot(direction, direction))
    step = np.nan_to_num(direction * stretch[:, None])
    far = ols.beta + la.solve_upper(root, step[..., None])[..., 0]
    return np.where(chain[:, None] > 0, far, fuller)


def _run(
    r: Reduction,
    prior: str | Geweke,
    sampler: str,
    steps: int,
    rng: np.random.Generator,
    chain: Array,
) -> tuple[Array, Array]:
    name, shrinkage = resolve_prior(prior)
    if name == kernels.GEWEKE:
        return geweke_gibbs(r, shrinkage, steps, rng, starts(r, chain)), np.ones((steps, 1))
    if sampler == "independence":  # each chain starts from a heavy-tailed candidate of its own
        beta, moved = independence(r, name, steps, rng)
    else:
        beta, moved = run_sweeps(r, name, sampler, steps, rng, starts(r, chain))
    return kernels.with_gamma(r, name, beta, rng), moved


def _r_hat(beta: Array) -> Array:
    """The largest over the regressors. A thousand evenly spaced draws a chain are enough for it."""
    *batch, chains, draws, g = beta.shape
    if draws < 4:  # too few to split into halves that have a variance
        return np.full(batch, np.nan)
    thinned = beta[..., :: math.ceil(draws / 1000), :]
    by_regressor = np.moveaxis(thinned, -1, -3).reshape(-1, g, chains, thinned.shape[-2])
    largest = np.empty(len(by_regressor))
    for part in blocks(len(largest), 8 * by_regressor[0].size):
        largest[part] = convergence.r_hat(by_regressor[part]).max(axis=-1)
    return largest.reshape(batch)


def _warn_unsettled(r_hat: Array, acceptance: Array, usable: Array, prior: str) -> None:
    def in_how_many(marks: Array) -> str:
        return f" in {marks.sum()} of {marks.size} samples" if marks.ndim else ""

    unsettled = usable & ~(r_hat <= SETTLED)
    if unsettled.any():
        message = (
            f"The chains have not converged{in_how_many(unsettled)}: R-hat reaches "
            f"{r_hat[unsettled].max():.2f}, and should be below {SETTLED}. They disagree, or are "
            "too short to tell. Take more draws."
        )
        if prior == kernels.GEWEKE:
            message += " This sampler can stay in one mode; if it does, use another prior."
        warn(message)
    stuck = acceptance.min(axis=-1) < 0.05
    if stuck.any():
        warn(f"A chain accepted under 5% of its candidates{in_how_many(stuck)}. Run it longer.")


def sample_posterior(
    sample: Sample,
    prior: str | Geweke = "chao-phillips",
    draws: int = 10_000,
    chains: int = 1,
    *,
    sampler: str | None = None,
    burn: int = 500,
    rng: Seed = None,
) -> Chains:
    r"""Draw from the posterior of each data set in a batch.

    .. math::

        P(\text{accept } b^*) = \min\{1,\; w(b^*) / w(b)\}

    That is the default sampler's step; :math:`w` is the posterior density over the candidates'.
    Data sets that are singular, and give NaN, or whose chains disagree are counted in warnings.

    Parameters
    ----------
    sample : Sample
    prior, draws, chains, sampler, burn, rng
        As in `posterior`. One chain cannot reveal a second mode.

    Returns
    -------
    Chains
        `params` is (..., chains, draws, g + k1).

    References
    ----------
    Gao and Lahiri, section 4; Tierney (1994) for the independence sampler.

    Examples
    --------
    >>> chains = sq.mcmc.sample_posterior(model.simulate(20, rng=0), draws=500, rng=0)
    >>> chains.beta.shape
    (20, 1, 500, 1)
    """
    name, batch = resolve_prior(prior)[0], sample.batch
    sampler = _SAMPLERS[name][0] if sampler is None else sampler
    check_choice(f"sampler for the {name} prior:", sampler, _SAMPLERS[name])
    draws, chains = check_count("draws", draws), check_count("chains", chains)
    burn = check_count("burn", burn, 0)
    kernels.check_proper(sample._sizes, name)
    r = sample.reduction
    if name == kernels.KVD and sampler in _PAPER and r.L == 0:
        raise InputError(
            "The paper's sampler needs overidentification. Use sampler='independence'."
        )
    if sampler in _PAPER:  # its candidates come from the flat prior's conditionals
        check_count("The number of rows", r.T, 2 * r.g + 3)
    total = math.prod(batch) * chains
    steps, width = burn + draws, r.p
    what = f"{steps:,} draws for each of {total:,} chain(s)"
    check_memory(steps * max(total * width, 8 * r.k2 * r.g), what, "Ask for fewer.")
    usable = ~np.broadcast_to(singular(r), batch)
    if not batch and not usable.all():
        raise InputError(
            "The posterior is improper: the reduced-form residuals are collinear, as happens when "
            "an identity links the endogenous variables."
        )
    warn(*report({"estimate": ~usable.ravel()}))

    params = np.full((total, draws, width), np.nan)
    acceptance = np.full(total, np.nan)
    generator = random_generator(rng)
    to_run = np.flatnonzero(np.repeat(usable, chains))
    # Candidates are made all at once and need room; sweeps go step by step and need company.
    size_each = 2 * steps * r.k2 * r.g if sampler == "independence" else steps * width // 16
    for part in blocks(len(to_run), size_each):
        block = to_run[part]
        data_set, chain = np.divmod(block, chains)
        with np.errstate(all="ignore"):  # a candidate near infinity gets no weight
            path, moved = _run(select(r, batch, data_set), prior, sampler, steps, generator, chain)
        params[block] = path[burn:].swapaxes(0, 1)
        acceptance[block] = moved[burn:].mean(axis=0)

    params = params.reshape(*batch, chains, draws, width)
    acceptance = acceptance.reshape(*batch, chains)
    r_hat = _r_hat(params[..., : r.g])
    _warn_unsettled(r_hat, acceptance, usable, name)
    return Chains(params, acceptance, name, sampler, r.g, kernels.highest_moment(r, name), r_hat)
