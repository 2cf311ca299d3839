"""Simulate the MSE of 2SLS in Phillips and Liu-Evans's models, with an estimator that settles.

At L = 2 the squared error has a mean but no variance. Let x and p be y2 and u in an orthonormal
basis of the three instruments, c = cov(u, v) / var(v), w = p - c x and t = x'w / x'x. The squared
error is c^2 + 2 c t + t^2, and its tail comes from x near zero. Inside the ball |x| < r we replace
t^2 by its average over the ball, w'w / r^2, which leaves a finite variance and a bias under 1%.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from simeqlib._checks import Array
from simeqlib.models.laws import Law, Normal, StudentT, Uniform
from simeqlib.models.static import StaticModel
from simeqlib.studies.phillips_liu_evans_2021 import _T, _models, _skewed
from simeqlib.studies.settings import Job, Piece, Settings

LAWS: dict[str, Law] = {"normal": Normal(), "uniform": Uniform(), "t(8)": StudentT(8)}
_RADIUS, _CHUNK, _INDEX = 0.5, 1000, 1.5


def smoothed(models: Sequence[StaticModel], errors: Array) -> tuple[Array, Array]:
    """The (draws, n) smoothed squared errors, for (2, n, T) errors (u, v) that the draws share.

    The second array has mean C, where the raw squared error exceeds a large s with probability
    C s^(-3/2).
    """
    u, v = errors
    cov = models[0].error_cov
    c = cov[0, 1] / cov[1, 1]
    r2 = _RADIUS**2 * cov[1, 1]
    bases = np.linalg.qr(np.array([model.instruments for model in models]))[0].mT
    signal = bases @ np.array([model.mean_regressors for model in models])
    p, x = ((bases.reshape(-1, _T) @ e.T).reshape(len(models), 3, -1) for e in (u, v))
    x += signal
    w = p - c * x
    xx, xw, ww = (np.einsum("dkn,dkn->dn", a, b) for a, b in [(x, x), (x, w), (w, w)])
    t, inside = xw / xx, xx < r2
    average = ww / r2
    squares = c**2 + 2 * c * t + np.where(inside, average, t**2)
    tail = np.where(inside, average * average**0.5 / 4, 0.0)
    return squares, tail


def raw_noise(tail: Array, n: int, count: int, rng: np.random.Generator) -> Array:
    """`count` errors of a raw MSE from n samples, for each C in `tail`.

    They follow a stable law of index 3/2: usually a little too low, and now and then far too high.
    """
    constant = math.pi / (2 * math.gamma(_INDEX) * math.sin(math.pi * _INDEX / 2))
    scale = (n * constant * tail) ** (1 / _INDEX) / n
    return scale * stats.levy_stable.rvs(_INDEX, 1, size=(count, len(tail)), random_state=rng)


def simulate(settings: Settings, name: str, law: str | tuple[float, float], n: int) -> Piece:
    """Each draw's MSE, its standard error and its C, under a named law or a pair of skewnesses."""
    models, rng = _models(settings.seed, name), settings.rng(f"{name}-{law}")
    if isinstance(law, str):
        model = replace(models[0], errors=LAWS[law])
    else:
        model = _skewed(name, models[0], *law)
    factor, total = np.linalg.cholesky(model.cov), np.zeros((3, len(models)))
    for start in range(0, n, _CHUNK):
        shocks = model.errors.shocks(rng, (2, min(_CHUNK, n - start), _T), factor)
        squares, tail = smoothed(models, np.tensordot(model.mixing @ factor, shocks, 1))
        total += squares.sum(axis=1), np.vecdot(squares, squares), tail.sum(axis=1)
    mse, second, tail = total / n
    return {"mse": mse, "se": np.sqrt((second - mse**2) / n), "tail": tail}


def sizes(settings: Settings) -> tuple[int, int]:
    """Samples for each row of Tables 1 and 2, and for each point of the surfaces."""
    return settings.pick(
        small=(2000, 100), default=(500_000, 10_000), paper=(15_000_000, 15_000_000)
    )


def run(settings: Settings, jobs: Sequence[Job]) -> list[Piece]:
    return settings.map(simulate, jobs, probe=("A", (1.0, -1.0), 2000))
