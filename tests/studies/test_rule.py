"""The rule itself, on tables whose law is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from simeqlib.studies import claims, joint, replicas, verdicts
from simeqlib.studies.verdicts import Base, Check

NORMAL = np.r_[0, stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)]


def judged(values, checks, flag=""):
    cells = pd.DataFrame({"table": "1", "value": values, "flag": flag})
    return verdicts.judge(cells, checks)


@pytest.mark.parametrize(
    ("value", "flag", "options", "verdict"),
    [
        ("1.00", "", {"rival": 0}, "matches"),
        ("1.00", "", {"rival": 1.05}, "inconclusive"),
        ("1.00", "", {"rival": 0, "wild": True}, "inconclusive"),
        ("1.1", "", {"rival": 0}, "matches"),  # it may have been 1.05
        ("1.10", "", {"rival": 0}, "differs"),
        ("1.10", "", {"rival": 1}, "differs"),
        ("9", "inconsistent: see its total", {"rival": 0}, "misprint"),
        ("1.00", "", {"arithmetic": "a product"}, "arithmetic"),
        ("9", "", {"arithmetic": "a product"}, "differs"),
        ("9", "", {"calibrated": "fits X"}, "calibrated"),
        ("9", "", {"exempt": "no mean"}, "not comparable"),
        ("", "", {"rival": 0}, "not comparable"),
    ],
)
def test_the_verdicts(value, flag, options, verdict):
    assert judged([value], [Check(1 + 0.02 * NORMAL, **options)], flag)["verdict"].item() == verdict


def test_a_compared_cell_needs_a_band_and_a_rival():
    for check in (Check(rival=0), Check(NORMAL)):
        with pytest.raises(RuntimeError, match="No band or no rival"):
            judged(["0.0"], [check])


@pytest.mark.parametrize("ratio", [False, True])
def test_a_contrast_cancels_shared_noise_and_returns_to_the_printed_scale(ratio):
    shared, own = (
        2 + 0.3 * NORMAL,
        0.01 * np.r_[0, np.random.default_rng(0).permutation(NORMAL[1:])],
    )
    result = shared * (0.8 + own) if ratio else shared - 0.5 + own
    paired = Check(result, 2.5, Base("it", "2.500", shared, ratio))
    cells = judged(["2.000"] * 2, [paired, Check(result, 2.2)])
    reach = 2.5 * 0.03 + 0.0009 if ratio else 0.03 + 0.001
    assert_allclose(
        cells.loc[0, ["low", "expected", "high"]].tolist(), [2 - reach, 2, 2 + reach], 1e-4
    )
    assert cells["verdict"].tolist() == ["matches", "inconclusive"]


def test_a_band_needs_no_moments():
    rng = np.random.default_rng(0)
    _, low, high = verdicts.band(Check(rng.standard_cauchy(200_001)), "0.0")
    assert_allclose([-low, high], stats.cauchy.isf(verdicts.TAIL), rtol=4 / np.sqrt(270))


def test_few_draws_still_give_a_band_of_three_standard_errors():
    rng = np.random.default_rng(0)
    ends = [verdicts.band(Check(rng.normal(size=41)), "0.000")[2] for _ in range(400)]
    assert 3 < np.mean(ends) < 3.5  # the range alone would give 2.16


def test_resampled_replicas_spread_as_the_papers_number_does_about_ours():
    rng = np.random.default_rng(0)
    x = rng.exponential(size=800)
    result = replicas.widen(replicas.batch_means({"x": x}, 400, rng)["x"], 800, 400)
    assert_allclose(result[0], x.mean())
    expected = x.std() * np.sqrt(1 / 400 + 1 / 800)
    assert_allclose(result[1:].std(), expected, rtol=4 / np.sqrt(2 * replicas.COUNT))


def test_replicas_from_few_draws_follow_hotellings_law():
    rng = np.random.default_rng(0)
    n, p = 20, 7
    values = rng.normal(size=(n, p)) @ rng.normal(size=(p, p))
    d = replicas.from_few_draws(values, rng)[1:] - values.mean(axis=0)
    T2 = np.vecdot(d @ np.linalg.inv(np.cov(values.T)), d) * n / (n + 1)
    assert stats.kstest(T2 * (n - p) / (p * (n - 1)), stats.f(p, n - p).cdf).pvalue > 0.001


@pytest.mark.parametrize("df", [1.5, 100])
def test_the_joint_test_holds_its_level_with_few_replicas_and_heavy_tails(df):
    rng = np.random.default_rng(0)
    mixing, rates = rng.normal(size=(17, 17)), []
    for _ in range(30):
        tables = rng.standard_t(df, (600, 17)) @ mixing
        rates.append(np.mean(joint.rank(tables[200:], tables[:200])[1] <= 0.05))
    assert 0.02 < np.mean(rates) < 0.05 + 3 * stats.sem(rates)


def test_the_joint_test_sees_what_no_cell_does_and_has_the_power_of_chi_squared():
    results = np.random.default_rng(0).normal(size=(12, 4001))
    for rival, value, verdict in [
        (1, "2.0", "differs"),
        (2, "0.0", "matches"),
        (1, "0.0", "inconclusive"),
    ]:
        checks = [Check(result, rival, column="all") for result in results]
        cells = judged([value] * 12, checks)
        test = joint.columns(cells, checks).iloc[0]
        assert set(cells["verdict"]) == {"inconclusive"} and test["verdict"] == verdict
        expected = stats.ncx2.sf(stats.chi2.isf(joint.LEVEL, 12), 12, 12 * rival**2)
        assert abs(test["power"] - expected) < 0.06


@pytest.mark.parametrize(
    ("means", "verdict"),
    [
        ([3, 3, 3, -3], "confirmed"),
        ([3, 3, 1, -3], "cannot tell"),
        ([3, 3, -3, -3], "not confirmed"),
    ],
)
@pytest.mark.parametrize("side", ["above", "below"])
def test_the_verdicts_on_a_claim(means, verdict, side):
    claim, sign = claims.Claim("c", "", "", side, 10, ""), 1 if side == "above" else -1
    cases = [claims.Case(claim, "", "", np.nan, 10 + sign * mean + NORMAL) for mean in means]
    assert set(claims.judge(cases)["verdict"]) == {verdict}
