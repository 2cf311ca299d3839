"""Gao and Lahiri: the design of Tables 1 to 13. Every data set has its own instruments."""

import itertools

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import InputError, check_count, check_number
from simeqlib._memory import check_memory
from simeqlib._random import Seed
from simeqlib.samples.sample import Sample

__all__ = ["design"]


def design(
    T: int,
    rho: float,
    k2: int,
    r2: float,
    replications: int,
    *,
    beta: float = 1.0,
    rng: Seed = None,
) -> Sample:
    """The paper's data sets: those whose adjusted first-stage R^2 is within 2.5% of `r2`.

    The errors have unit variances and correlation `rho`, and a constant is fitted. The 2.5% is
    relative: that reading reproduces the tables.

    There are `replications` data sets, each with `T` observations and `k2` instruments. `beta` is
    the true coefficient, and `rng` seeds the draws.

    >>> from simeqlib.studies import gao_lahiri
    >>> gao_lahiri.design(50, 0.6, 4, 0.1, 10, rng=0).instruments.shape
    (10, 50, 4)
    """
    check_count("k2", k2)
    check_count("T", T, k2 + 6)
    check_count("replications", replications)
    check_number("rho", rho, -1, 1)
    check_number("r2", r2, 0, 1)
    numbers = (2 * replications + 3000) * T * (k2 + 2)  # candidates come a thousand at a time
    check_memory(numbers, f"{replications:,} data sets of {T:,} rows", "Ask for fewer, or smaller.")
    generator = np.random.default_rng(rng)
    kept, count = [], 0
    for attempt in itertools.count():
        z, v = generator.normal(size=(1000, T, k2)), generator.normal(size=(1000, T, 1))
        w = np.sqrt(r2 / (1 - r2)) * z[..., :1] + v
        both = la.join([z, w])
        products = la.gram(both - both.mean(axis=1, keepdims=True))
        unexplained = 1 / (np.linalg.inv(products)[:, -1, -1] * products[:, -1, -1])
        adjusted_r2 = 1 - unexplained * (T - 1) / (T - k2 - 1)
        passes = abs(adjusted_r2 - r2) <= 0.025 * r2
        kept.append((z[passes], v[passes], w[passes]))
        count += int(passes.sum())
        if count >= replications:
            break
        if attempt > 20 + count:
            raise InputError(f"Under 1 data set in 1,000 has an adjusted R^2 near {r2}. Raise r2.")
    z, v, w = (np.concatenate(parts)[:replications] for parts in zip(*kept, strict=True))
    u = rho * v + np.sqrt(1 - rho**2) * generator.normal(size=v.shape)
    return Sample((beta * w + u)[..., 0], w, np.ones((T, 1)), z)
