"""Phillips and Liu-Evans (2021): Models A and B.

The paper's draw of z is unknown, and its printed approximations say two things about it: Nagar's
MSE, and the slope of the asymmetry term. Of 100,000 draws we keep those that give the first after
rescaling by under 10%, and take the 20 that come nearest the second.
"""

import functools
from dataclasses import replace

import numpy as np
from scipy import optimize

from simeqlib._checks import Array, check_choice
from simeqlib.approximations.skewness import asymmetry, skewed_mse
from simeqlib.models.laws import SkewedBeta, skewness_weights
from simeqlib.models.static import StaticModel
from simeqlib.studies import verdicts
from simeqlib.studies.settings import SEED, Settings, autoregression

__all__ = ["design"]

_NAME, _T = "phillips_liu_evans_2021", 50
_THEIRS = {"A": 15_000_000, "B": 1_000_000}
_SLOPES = {"A": (2.732654, -16.388196), "B": (-3.916203, 47.041079)}
_GAMMA = {"A": [38.126172, 6.204823, 3.870217], "B": [39.838039, -12.940695, -10.705920]}
_SIGMA = {
    "A": [[38.106464, -11.779951], [-11.779951, 92.106520]],
    "B": [[13.056401, 7.482774], [7.482774, 60.983007]],
}
_CANDIDATES, _DRAWS, _RESCALING = 100_000, 20, 0.1


def _structure(name: str) -> Array:
    """The matrix that turns the reduced-form errors into the structural ones."""
    b1, b2 = _SLOPES[name]
    return np.array([[1, -b1], [-b2, 1]])


def _model(name: str, z: Array) -> StaticModel:
    """y1 = b1 y2 + u1 and y2 = b2 y1 + gamma'(1, z) + u2, as an equation and its first stage."""
    back = np.linalg.inv(_structure(name))
    omega = back @ _SIGMA[name] @ back.T
    return StaticModel(
        beta=_SLOPES[name][0],
        pi=back[1, 1] * np.array(_GAMMA[name]),
        cov=(omega + omega.T) / 2,
        instruments=np.column_stack([np.ones(_T), z]),
        mixing=[_structure(name)[0], [0, 1]],
    )


def _skewed(name: str, model: StaticModel, skew1: float, skew2: float) -> StaticModel:
    """The model with this skewness in its two structural errors.

    The paper's (19) mixes the Beta shocks by a factor of Sigma. Its printed third moments come
    from the lower Cholesky factor of Omega instead, so that is the one used here.
    """
    factor = np.linalg.cholesky(model.cov)
    shocks = np.linalg.solve(skewness_weights(_structure(name) @ factor), [skew1, skew2])
    return replace(model, errors=SkewedBeta(skewness_weights(factor) @ shocks))


def _sign(name: str) -> int:
    """Model B's labels have the opposite sign to its printed third moments; we follow those."""
    return -1 if name == "B" else 1


def _printed(name: str, skew1: int) -> float:
    cells = verdicts.published(_NAME).set_index(["model", "skew1", "statistic"])["value"]
    return float(cells.to_dict()[name, str(skew1), "approx_mse"])


def _slopes(instruments: Array, pi: Array) -> Array:
    """The asymmetry term for each unit of E[u^2 v], for (draws, T, 3) instruments."""
    return asymmetry(np.linalg.qr(instruments)[0], instruments @ pi[:, None], np.ones(1))[:, 0]


def _rescaled(z: Array, pi: Array, signal: float) -> Array:
    """The draws (1, s z) that reach |Z pi|^2 = `signal` with a scale s near one."""
    x = z @ pi[1:]
    # The scale solves a s^2 + 2 b s + c = 0.
    a = (x**2).sum(axis=1)
    b = pi[0] * x.sum(axis=1)
    c = _T * pi[0] ** 2 - signal
    with np.errstate(invalid="ignore"):  # no scale will do for some draws
        radical = np.sqrt(b**2 - a * c)
    lower, upper = (-radical - b) / a, (radical - b) / a
    scale = np.where(abs(lower - 1) < abs(upper - 1), lower, upper)
    near = abs(scale - 1) < _RESCALING
    return np.insert(z[near] * scale[near, None, None], 0, 1.0, axis=2)


@functools.cache
def _models(seed: int, name: str) -> list[StaticModel]:
    """The calibrated draws of z, starting with the one whose slope in skewness is nearest."""
    rng = Settings(seed=seed).rng(f"z-{name}")
    any_draw = _model(name, autoregression(rng, _T, 2, 0.9))
    sign = _sign(name)
    pi = any_draw.pi[:, 0]

    def excess(signal: float) -> float:  # Nagar's MSE depends on z only through |Z pi|^2
        scale = np.sqrt(signal / np.sum(any_draw.mean_regressors**2))
        return skewed_mse(replace(any_draw, pi=scale * pi))[0] - _printed(name, 0)

    signal = optimize.brentq(excess, 1e-2, 1e4)
    kept = []
    for _ in range(_CANDIDATES // 5000):
        z = autoregression(rng, _T, 2 * 5000, 0.9).reshape(_T, -1, 2).swapaxes(0, 1)
        kept.append(_rescaled(z, pi, signal))
    draws = np.concatenate(kept)
    moment = _skewed(name, any_draw, 5 * sign, -5 * sign).third_moments[0, 0, 1]
    printed_effect = (_printed(name, 5) - _printed(name, -5)) / 2
    misses = abs(moment * _slopes(draws, pi) - printed_effect)
    return [_model(name, draw[:, 1:]) for draw in draws[np.argsort(misses)[:_DRAWS]]]


def design(name: str, skew1: float = 0.0, skew2: float = 0.0) -> StaticModel:
    """Model "A" or "B", with the draw of z behind the shipped surfaces and this skewness.

    `name` is that letter, and `skew1` and `skew2` are the skewnesses of the two structural errors.

    >>> from simeqlib.studies import phillips_liu_evans_2021 as paper
    >>> sq.theory.skewed_mse(paper.design("A")).round(4)
    array([1.2228])
    """
    check_choice("model", name, _SLOPES)
    return _skewed(name, _models(SEED, name)[0], skew1, skew2)
