"""A new method or covariance needs only its class, and a line in a table."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.estimators.kclass import KMethod
from simeqlib.estimators.methods import NAMED
from simeqlib.inference.covariances import COVARIANCES
from simeqlib.inference.covariances.base import Variance
from simeqlib.inference.covariances.sandwiches import Robust

WAGE = "lwage ~ exper + [educ ~ motheduc + fatheduc + huseduc]"


@dataclass(frozen=True)
class Halfway(KMethod):
    def weights(self, r):
        return 0.5, 0.5


class Quadrupled(Robust):
    def estimate(self, sample, fit, draws):
        return Variance(4 * super().estimate(sample, fit, draws).matrix)


def test_a_registered_method_and_covariance_work_everywhere(mroz, monkeypatch):
    monkeypatch.setitem(NAMED, "halfway", Halfway())
    monkeypatch.setitem(COVARIANCES, "quadrupled", Quadrupled)
    new = sq.fit(WAGE, mroz, "halfway", "quadrupled", weights="age")
    old = sq.fit(WAGE, mroz, sq.KClass(0.5), "robust", weights="age")
    assert_allclose([new.params, new.std_errors], [old.params, 2 * old.std_errors])
    assert new.test(0) == old.test(0) and "Hansen's J" in str(new)
    assert new.diagnostics.highest_moment == old.diagnostics.highest_moment
    assert np.isfinite(sq.simulate(new.as_model(), new.estimator, 20, rng=0).summary().value).all()
    with pytest.raises(sq.InputError, match="inconsistent"):
        sq.fit(WAGE, mroz, "halfway", correction="bootstrap")
