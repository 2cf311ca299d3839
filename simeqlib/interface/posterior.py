"""Draw from a posterior, given a formula and a DataFrame."""

from simeqlib._checks import check_count, warn
from simeqlib._random import Seed
from simeqlib.bayes.chains import sample_posterior
from simeqlib.bayes.geweke import Geweke
from simeqlib.inputs.columns import check_frame
from simeqlib.inputs.design import build
from simeqlib.inputs.formula import parse
from simeqlib.inputs.rows import read_rows
from simeqlib.interface._run import Frame, Time
from simeqlib.outputs.posterior import Posterior


def posterior(
    formula: str,
    data: Frame,
    prior: str | Geweke = "chao-phillips",
    draws: int = 10_000,
    chains: int = 4,
    *,
    sampler: str | None = None,
    burn: int = 500,
    time: Time = None,
    rng: Seed = None,
) -> Posterior:
    r"""Draw from the posterior of one structural equation with normal errors.

    With :math:`V = Y_2 - Z\Pi` and :math:`E = (u, V)`, it is the prior times the likelihood

    .. math::

        |\Sigma|^{-T/2} \exp\{-\tfrac12 \operatorname{tr}(\Sigma^{-1} E'E)\}

    The chains start far apart, and there is a warning if they then disagree.

    Parameters
    ----------
    formula, data, time
        As in `fit`.
    prior
        "flat", "geweke" (or a `Geweke` with other settings), "chao-phillips" or
        "kleibergen-van-dijk". The flat prior needs overidentification.
    draws, chains, burn
        The draws kept from each chain, after `burn` that are discarded.
    sampler
        By default an exact one: "gibbs" for Geweke's prior, and otherwise "independence". For the
        flat prior, "gibbs" is LIML-GS. For the last two priors, Gao and Lahiri's approximate
        method is "restart" as their text describes it, or "free-running" as their tables ran it.

    Returns
    -------
    Posterior
        `beta` is (chains, draws, g).

    References
    ----------
    Gao and Lahiri, sections 3 and 4.

    Examples
    --------
    >>> post = sq.posterior("lwage ~ exper + [educ ~ motheduc + fatheduc]", mroz, rng=0)
    >>> post.beta.shape, round(float(post.median["educ"]), 2)
    ((4, 10000, 1), 0.07)
    """
    data = check_frame(data)
    parsed = parse(formula, data)
    check_count("draws", draws, 4)
    design = build(parsed, read_rows(data, parsed.terms, parsed.lags, time=time))
    warn(*design.rows.cautions)
    sampled = sample_posterior(
        design.sample, prior, draws, chains, sampler=sampler, burn=burn, rng=rng
    )
    return Posterior(design, prior, sampled)
