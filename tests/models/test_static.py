import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simeqlib as sq


def test_samples_follow_the_stated_equations(two_regressor_model):
    model = two_regressor_model()
    s = model.simulate(2000, rng=0)
    u = s.y - s.endog @ model.beta - s.exog @ model.gamma
    V = s.endog - np.hstack([s.exog, s.instruments]) @ model.pi
    errors = np.concatenate([u[..., None], V], axis=-1).reshape(-1, 3)
    products = errors[:, :, None] * errors[:, None]
    assert (np.abs(products.mean(axis=0) - model.cov) < 4 * stats.sem(products)).all()


def test_the_shortcut_from_shocks_equals_fitting_the_data(two_regressor_model):
    s = two_regressor_model().simulate(5, rng=0)
    direct = sq.fit_arrays(s.y, s.endog, s.exog, s.instruments, "fuller1")
    assert_allclose(sq.Estimator("fuller1")(s).cov, direct.cov, rtol=1e-9)
    assert_allclose(sq.Estimator("fuller1")(s).params, direct.params, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pi": np.ones((6, 2))}, r"pi must have shape \(8, 2\)"),
        ({"cov": np.ones((3, 3))}, "positive definite"),
        ({"cov": np.triu(np.ones((3, 3)))}, "symmetric"),
        ({"gamma": [1.0]}, "gamma must have shape"),
        ({"beta": [np.nan, 1]}, "missing"),
        ({"instruments": np.ones((60, 6))}, "collinear"),
        ({"errors": "t"}, "law"),
    ],
)
def test_bad_models(two_regressor_model, change, message):
    with pytest.raises(sq.InputError, match=message):
        two_regressor_model(**change)
