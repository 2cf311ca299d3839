"""Estimate beta in each of Gao and Lahiri's data sets, with their samplers and with exact ones."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simeqlib._checks import Array, SimeqWarning
from simeqlib.bayes import kernels
from simeqlib.bayes.chains import SETTLED, sample_posterior, select
from simeqlib.bayes.convergence import mode
from simeqlib.bayes.geweke import Geweke, geweke_gibbs
from simeqlib.bayes.sweeps import reduced_form_sweep, structural_products, structural_sweep
from simeqlib.estimators.family import Fuller
from simeqlib.estimators.kclass import KClassFit
from simeqlib.estimators.methods import NAMED
from simeqlib.samples.reduction import Reduction
from simeqlib.samples.sample import Sample
from simeqlib.studies.gao_lahiri import design
from simeqlib.studies.settings import Piece, Settings

PRIORS = {"geweke": kernels.GEWEKE, "liml_gs": kernels.FLAT, "cp": kernels.CP, "kvd": kernels.KVD}
CLASSICAL = ("ols", "2sls", "melo", "bmom", "liml", "fuller1", "fuller4", "jive")
BIN = 0.05
Shape = tuple[int, float, int, float]
"""T, rho, k2 and R^2."""


class Chain(NamedTuple):
    sampler: str
    burn: int
    draws: int


def histogram_mode(draws: Array) -> Array:
    """The centre of the fullest bin of each row."""
    modes = []
    for row in draws:
        bins, counts = np.unique(np.floor(row / BIN), return_counts=True)
        modes.append((bins[counts.argmax()] + 0.5) * BIN)
    return np.array(modes)


def free_running(
    r: Reduction, chain: Chain, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The (data sets, draws) candidates, the draws that are kept, and the acceptance rates.

    The Gibbs chain ignores rejections. The paper's LIML-GS is the chain of candidates for "cp".
    """
    if chain.sampler == "cp":
        start = KClassFit(r, Fuller(1)).beta
        sweep, state = structural_sweep(r, rng), structural_products(r, start)
    else:
        sweep, state = reduced_form_sweep(r, rng), r.S
    n = len(state)
    candidates, kept = np.empty((2, chain.draws, n), dtype=np.float32)
    held, current, moves = np.zeros(n), np.full(n, -np.inf), np.zeros(n)
    for step in range(-chain.burn, chain.draws):
        beta, weight, state = sweep(state)
        moved = weight + rng.standard_exponential(n) > current
        held = np.where(moved, beta[:, 0], held)
        current = np.where(moved, weight, current)
        if step >= 0:
            candidates[step], kept[step] = beta[:, 0], held
            moves += moved
    return candidates.T, kept.T, moves / chain.draws


def _summaries(name: str, draws: Array, kernel: bool = True) -> Iterator[tuple[str, Array]]:
    summaries = {"median": lambda x: np.median(x, axis=1), "mode": histogram_mode}
    if kernel:
        summaries["kernel"] = mode
    parts = np.array_split(draws, math.ceil(len(draws) / 100))  # each is copied in its turn
    for label, summary in summaries.items():
        values = [summary(np.nan_to_num(np.ascontiguousarray(part))) for part in parts]
        yield f"{name}_{label}", np.concatenate(values)


def _their_sampler(
    sample: Sample, chain: Chain, rng: np.random.Generator
) -> Iterator[tuple[str, Array]]:
    r = select(sample.reduction, sample.batch, np.arange(sample.batch[0]))
    if chain.sampler == "geweke":
        for name, start in [("geweke", "ols"), ("geweke_from_fuller", "fuller1")]:
            beta = NAMED[start]._fit(sample).params[:, :1]
            draws = geweke_gibbs(r, Geweke(), chain.burn + chain.draws, rng, beta)
            yield from _summaries(name, draws[chain.burn :, :, 0].T, kernel=start == "ols")
            del draws
        return
    candidates, kept, acceptance = free_running(r, chain, rng)
    yield chain.sampler, acceptance
    yield from _summaries(chain.sampler, kept)
    if chain.sampler == "cp":
        yield from _summaries("liml_gs", candidates)


def _library_samplers(
    sample: Sample, chain: Chain, draws: int, rng: np.random.Generator
) -> Iterator[tuple[str, Array]]:
    """The exact posteriors' estimates, and the acceptance rate of the sampler in the text."""
    names = [chain.sampler]
    if chain.sampler == "cp" and sample.reduction.L > 0:  # the flat posterior is then proper
        names.append("liml_gs")
    for name in names:
        chains = sample_posterior(sample, PRIORS[name], draws, rng=rng)
        beta = chains.beta[:, 0, :, 0]
        yield f"unsettled/{name}", ~(np.asarray(chains.r_hat) <= SETTLED)
        yield f"correct/{name}_median", np.median(beta, axis=1)
        yield f"correct/{name}_mode", mode(beta)
    if chain.sampler != "geweke":
        prior, burn = PRIORS[chain.sampler], chain.burn
        restart = sample_posterior(sample, prior, draws // 4, sampler="restart", burn=burn, rng=rng)
        yield f"restart/{chain.sampler}", restart.acceptance[:, 0]


def simulate(
    settings: Settings,
    shape: Shape,
    chains: tuple[Chain, ...],
    batch: int,
    n: int,
    few: int,
    draws: int,
) -> Piece:
    """Every estimate for one batch of n data sets. The first `few` get the exact samplers too."""
    sample = design(*shape, n, rng=settings.rng(f"{shape}-{batch}"))
    piece = {name: NAMED[name]._fit(sample).params[:, 0] for name in CLASSICAL}
    for chain in chains:
        rng = settings.rng(f"{shape}-{batch}-{chain.sampler}")
        with np.errstate(all="ignore"):  # with one instrument, LIML-GS has no limit to settle at
            piece.update(_their_sampler(sample, chain, rng))
        if few:
            first = Sample(
                sample.y[:few], sample.endog[:few], sample.exog, sample.instruments[:few]
            )
            # The chains that these warnings count are kept, and counted in the column `unsettled`.
            with warnings.catch_warnings(action="ignore", category=SimeqWarning):
                piece.update(_library_samplers(first, chain, draws, rng))
    return piece


class Sizes(NamedTuple):
    """Batches of data sets; data sets and draws for the exact samplers; a cap on the paper's."""

    batches: int
    each: int
    few: int
    draws: int
    longest: int


def sizes(settings: Settings) -> Sizes:
    return settings.pick(
        small=Sizes(1, 40, 20, 100, 100),
        default=Sizes(2, 800, 400, 1000, 10_000),
        paper=Sizes(5, 800, 800, 10_000, 10_000),
    )


def run(settings: Settings, designs: list[tuple[Shape, tuple[Chain, ...]]]) -> list[Piece]:
    """Each design's estimates. Only its first batch has those of the exact samplers."""
    batches, each, few, draws, longest = sizes(settings)
    capped = [
        (shape, tuple(c._replace(draws=min(c.draws, longest)) for c in chains))
        for shape, chains in designs
    ]
    jobs = []
    for batch in range(batches):
        exact = few if batch == 0 else 0
        jobs += [(shape, chains, batch, each, exact, draws) for shape, chains in capped]
    short_chains = tuple(Chain(name, 2, 16) for name in ("geweke", "cp", "kvd"))
    pieces = settings.map(simulate, jobs, probe=((50, 0.6, 4, 0.4), short_chains, 0, 4, 2, 16))
    return [_joined(pieces[i :: len(designs)]) for i in range(len(designs))]


def _joined(batches: list[Piece]) -> Piece:
    return {
        key: np.concatenate([batch[key] for batch in batches if key in batch]) for key in batches[0]
    }
