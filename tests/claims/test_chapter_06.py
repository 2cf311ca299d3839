"""Chapter 6's takeaways, on designs that the page does not show."""

import numpy as np
import pytest
from scipy import stats

import simeqlib as sq
from simeqlib import errors, theory

N = 30_000


def build(shape, strong, useless, mu2, rho):
    """One strong instrument and some irrelevant ones, with no intercept."""
    pi = np.sqrt(mu2) / np.linalg.norm(strong) * np.eye(1 + useless.shape[1])[0]
    z = np.column_stack([strong, useless])
    return sq.StaticModel(beta=1, pi=pi, cov=[[1, rho], [rho, 1]], instruments=z, errors=shape)


def instruments(kind, T=36):
    rng = np.random.default_rng(5)
    strong, useless = np.resize([1.0, -1.0], T), rng.normal(size=(T, 5))
    if kind == "skewed":
        strong = stats.zscore(rng.exponential(size=T) ** 2)
    elif kind == "uneven":
        useless[strong > 0] = 0
    elif kind == "dummies":
        strong[:5], useless = 0, np.eye(T, 5)
    return strong, useless


def mirrored(model, method="2sls"):
    """The estimation errors in each sample and in its mirror image, and the first-order term."""
    plus, mean = model.simulate(N, rng=5), model.mean_regressors
    minus = sq.Sample(2 * mean[:, 0] - plus.y, 2 * mean - plus.endog, None, plus.instruments)
    first = (plus.y - plus.endog[..., 0]) @ mean[:, 0] / model.concentration
    return *(sq.Estimator(method)(s).params[:, 0] - 1 for s in (plus, minus)), first


def even_excess(model):
    """The even part of the squared error less Nagar's MSE, in units of Q squared."""
    plus, minus, first = mirrored(model)
    mu2, nagar = model.concentration, theory.nagar_mse(model.expansion)[0, 0]
    return ((plus**2 + minus**2) / 2 - first**2 + 1 / mu2 - nagar) * mu2**2


@pytest.mark.parametrize("kind", ["skewed", "uneven", "dummies"])
@pytest.mark.parametrize(
    "shape", [errors.StudentT(6), errors.ARCH(0.3), errors.SkewedBeta([2, -1])], ids=str
)
def test_the_bias_needs_only_the_covariance(shape, kind):
    model = build(shape, *instruments(kind), 5000, -0.7)
    error, _, first = mirrored(model)
    nagar = theory.nagar_bias(model.expansion)[0]
    assert abs(np.mean(error - first) - nagar) < 4 * stats.sem(error - first) < abs(nagar) / 10


@pytest.mark.parametrize(("kind", "T", "rows"), [("even", 150, 0), ("dummies", 150, 5)])
def test_kurtosis_counts_only_where_leverage_stays_large(kind, T, rows):
    rho, kurtosis = 0.9, -1.2  # the uniform's, in excess
    excess = even_excess(build(errors.Uniform(), *instruments(kind, T), 10_000, rho))
    each = rho**2 * kurtosis
    assert abs(excess.mean() - rows * each) < 4 * stats.sem(excess) < abs(each) * 2


@pytest.mark.parametrize(
    ("kind", "skew", "sign"),
    [("skewed", 2, -1), ("skewed", -2, 1), ("uneven", 2, -1), ("uneven", -2, 1)],
)
def test_skewness_has_two_ways_in_and_either_sign(kind, skew, sign):
    strong, useless = instruments(kind)
    mu2, rho = 2000, 0.5
    plus, minus, _ = mirrored(build(errors.SkewedBeta([skew, 0]), strong, useless, mu2, rho))
    odd = (plus**2 - minus**2) / 2 * mu2
    x = strong / np.sqrt(np.mean(strong**2))
    leverage = (np.linalg.qr(np.column_stack([strong, useless]))[0][:, 1:] ** 2).sum(axis=1)
    term = 2 * rho * skew / np.sqrt(mu2 * len(x)) * (leverage @ x - np.mean(x**3))
    assert abs(odd.mean() - term) < 4 * stats.sem(odd) < sign * term / 2


@pytest.mark.parametrize("events", [3, 12])
def test_for_a_rare_event_the_number_of_events_counts_and_not_the_sample_size(events):
    mu2, rho, skew = 900, 0.5, 2
    for T in (40 * events, 400 * events):
        happened = np.arange(T) < events
        strong = happened - happened.mean()
        model = build(errors.SkewedBeta([skew, 0]), strong, np.empty((T, 0)), mu2, rho)
        rule = -2 * rho * skew / np.sqrt(mu2 * events)
        assert theory.asymmetry_term(model)[0] * mu2 == pytest.approx(rule, rel=0.05)


def test_a_control_can_skew_a_symmetric_instrument():
    rows, mu2 = np.arange(72), 2000
    exog, treated = np.column_stack([np.ones(72), rows < 32]), 1.0 * ((rows < 32) | (rows >= 68))
    net = treated - exog @ np.linalg.lstsq(exog, treated)[0]
    model = sq.StaticModel(
        beta=1,
        gamma=[0, 0],
        pi=[0, 0, np.sqrt(mu2) / np.linalg.norm(net)],
        cov=[[1, 0.5], [0.5, 1]],
        exog=exog,
        instruments=treated,
        errors=errors.SkewedBeta([2, 0]),
    )
    plus, mean = model.simulate(N, rng=5), model.mean_regressors[:, :1]
    minus = sq.Sample(2 * mean[:, 0] - plus.y, 2 * mean - plus.endog, exog, plus.instruments)
    a, b = ((sq.Estimator()(s).params[:, 0] - 1) ** 2 for s in (plus, minus))
    odd, term = (a - b) / 2 * mu2, -2 * stats.skew(net) / np.sqrt(mu2 * 72)
    assert treated.mean() == 0.5
    assert abs(odd.mean() - term) < 4 * stats.sem(odd) < -term / 2


def test_fuller_closes_the_way_through_leverage():
    model = build(errors.SkewedBeta([2, 0]), *instruments("uneven"), 2000, 0.5)
    plus, minus, _ = mirrored(model, "fuller1")
    odd = (plus**2 - minus**2) / 2
    assert abs(odd.mean()) < 4 * stats.sem(odd) < abs(theory.asymmetry_term(model)[0]) / 3


def test_skewness_can_make_the_classical_variance_too_small():
    model = build(errors.SkewedBeta([-2, 0]), *instruments("uneven"), 150, 0.5)
    fit = sq.Estimator()(model.simulate(N, rng=5))
    gap = fit.std_errors[:, 0] ** 2 - (fit.params[:, 0] - fit.params.mean()) ** 2
    assert theory.variance_estimate_bias(model.expansion).item() > 0
    assert gap.mean() < -4 * stats.sem(gap)


def test_uneven_leverage_is_harmless_if_unrelated_to_the_strong_instrument():
    strong, useless = instruments("even")
    useless = np.repeat(useless[::2], 2, axis=0)  # alike where the strong one is high and low
    useless[18:] = 0
    shape = errors.SkewedBeta([2, 0])
    plus, minus, _ = mirrored(build(shape, strong, useless, 2000, 0.5))
    odd = (plus**2 - minus**2) / 2
    related = theory.asymmetry_term(build(shape, *instruments("uneven"), 2000, 0.5))[0]
    assert abs(odd.mean()) < 4 * stats.sem(odd) < abs(related) / 3
