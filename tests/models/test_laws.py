import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simeqlib as sq
from simeqlib import errors
from simeqlib.studies import phillips_liu_evans_2021 as paper

COV = np.array([[2.0, -0.6], [-0.6, 1.0]])
FACTOR = np.linalg.cholesky(COV)
SYMMETRIC = [errors.Normal(), errors.Uniform(), errors.StudentT(9), errors.ARCH(0.3)]


@pytest.mark.parametrize("law", [*SYMMETRIC, errors.Lognormal(0.4), errors.SkewedBeta([2, -3])])
def test_each_law_has_the_covariance_and_the_third_moments_it_reports(law):
    e = np.einsum(
        "ij,jnt->nti", FACTOR, law.shocks(np.random.default_rng(0), (2, 60_000, 6), FACTOR)
    )
    products = [e, np.einsum("nti,ntj->ntij", e, e), np.einsum("nti,ntj,ntk->ntijk", e, e, e)]
    for draws, expected in zip(products, [0, COV, law.third_moments(COV)], strict=True):
        rows = draws.mean(axis=1)
        assert abs((rows.mean(axis=0) - expected) / stats.sem(rows)).max() < 4
    assert law.third_moments(COV).any() == (law not in SYMMETRIC)


def test_arch_shocks_cluster_but_are_uncorrelated():
    e = errors.ARCH(0.3).shocks(np.random.default_rng(0), (1, 100_000, 2), np.eye(1))[0]
    assert abs(np.corrcoef(e.T)[0, 1]) < 0.02
    slope = stats.linregress(e[:, 0] ** 2, e[:, 1] ** 2)
    assert abs(slope.slope - 0.3) < 0.03


@pytest.mark.parametrize("name", ["A", "B"])
def test_beta_targets_are_met_to_eight_digits(name):
    factor = np.linalg.cholesky(paper._SIGMA[name])
    for targets in itertools.product(np.linspace(-5, 5, 21), repeat=2):
        skewness = stats.beta(*errors.SkewedBeta(targets).parameters(factor)).stats("s")
        achieved = factor**3 @ skewness / np.linalg.norm(factor, axis=1) ** 3
        assert_allclose(achieved, targets, atol=1e-9)


def test_unattainable_laws_are_refused_with_the_reason():
    with pytest.raises(sq.InputError, match="Strongly correlated errors must be skewed alike"):
        errors.SkewedBeta([5, -5]).third_moments([[1, 0.99], [0.99, 1]])
    with pytest.raises(sq.InputError, match="Give 2 skewness targets"):
        errors.SkewedBeta([1]).third_moments(COV)
    with pytest.raises(sq.InputError, match="no third moment"):
        errors.StudentT(3).third_moments(COV)


@pytest.mark.parametrize(
    ("name", "skew", "printed"),
    [("A", -5, [-1176.2, 433.09, -49.951, 4419.8]), ("B", 5, [235.89, 48.68, -152.08, -2381.1])],
)
def test_the_printed_third_moments_come_from_a_factor_of_omega(name, skew, printed):
    model, B, cells = paper.design(name, skew, -skew), paper._structure(name), np.tri(4, 3, -1, int)
    moments = np.einsum("ia,jb,kc,abc->ijk", B, B, B, model.errors.third_moments(model.cov))
    assert_allclose(moments[tuple(cells.T)], printed, rtol=1e-4)
    as_stated = errors.SkewedBeta([skew, -skew]).third_moments(paper._SIGMA[name])
    assert not np.allclose(as_stated[tuple(cells.T)], printed, rtol=0.1)
