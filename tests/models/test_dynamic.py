import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.var_model import ma_rep

import simeqlib as sq
from simeqlib.studies import verdicts, wang_2017


def test_the_repaired_design_has_the_printed_reduced_form_and_roots():
    model = wang_2017.design(L=2, covariance="stated")
    cells = verdicts.published("wang_2017", ["C.2"]).drop_duplicates("parameter")
    printed = cells.set_index("parameter")["true_value"].astype(float)[wang_2017._REDUCED]
    assert_allclose(model.reduced_equation(0).params, printed, atol=6e-4)
    for root in [0.6947 + 0.4789j, -0.0561 + 0.5955j, 0.0996 + 0.7235j, -0.5847 + 0.0909j, 0.4688]:
        assert abs(model.roots - root).min() < 2e-3


def test_simulated_data_satisfy_the_structural_equations():
    rng = np.random.default_rng(0)
    B, A, C = np.eye(2) + 0.2, rng.normal(size=(2, 2, 2)) / 5, rng.normal(size=(3, 2, 2))
    x, start, cov = rng.normal(size=(32, 2)), rng.normal(size=(2, 2)), [[1, 0.5], [0.5, 2]]
    model = sq.DynamicModel(B=B, A=A, C=C, cov=cov, exog=x, start=start)
    Y, Z = model.simulate(20_000, rng=0)
    y = np.concatenate([np.broadcast_to(start, (len(Y), 2, 2)), Y], axis=1)
    u = Y @ B + y[:, 1:-1] @ A[0] + y[:, :-2] @ A[1] + x[2:] @ C[0] + x[1:-1] @ C[1] + x[:-2] @ C[2]
    assert abs(u.mean(axis=0)).max() < 4.5 * np.sqrt(2 / len(Y))
    assert_allclose(np.cov(u.reshape(-1, 2).T), cov, atol=4 * np.sqrt(8 / (30 * len(Y))))
    assert_allclose(Z[..., model.predetermined.index("lag(y2, 2)")], y[:, :-2, 1])
    assert_allclose((Y - Z @ model.reduced_form) @ B, u, atol=1e-10)


def test_impulse_responses_agree_with_statsmodels():
    model = wang_2017.design()
    peer = ma_rep(model.reduced_form[:12].reshape(4, 3, 3).mT, 8)[:9]
    assert_allclose(model.impulse_responses(8), np.linalg.inv(model.B) @ peer.mT, atol=1e-12)


def test_the_default_start_is_the_steady_state():
    model = sq.DynamicModel(B=1, A=[-0.5], C=-2, cov=1, exog=np.ones(10))
    assert_allclose(model.mean_path, 4)


def test_the_errors_follow_the_law():
    model = sq.DynamicModel.autoregression(0.0, 20, errors=sq.errors.SkewedBeta([2]))
    cubes = model.simulate(20_000, rng=0)[0].ravel() ** 3
    assert abs(cubes.mean() - 2) < 4 * cubes.std() / np.sqrt(cubes.size) < 0.2


def test_bad_models_are_refused():
    with pytest.raises(sq.InputError, match="unstable"):
        sq.DynamicModel.autoregression(1.0, 50)
    with pytest.warns(sq.SimeqWarning, match="unstable"):
        _ = sq.DynamicModel.autoregression(1.0, 50, start=0).reduced_equation(0).expansion
    options = {"A": np.full((1, 2, 2), 0.1), "C": [[1, 1]], "cov": np.eye(2), "exog": np.ones(20)}
    with pytest.raises(sq.InputError, match="singular"):
        sq.DynamicModel(B=np.ones((2, 2)), **options)
    with pytest.raises(sq.InputError, match="not identified"):
        sq.DynamicModel(B=[[1, 0.2], [0.5, 1]], **options).equation(0)
    with pytest.raises(sq.InputError, match="from 0"):
        sq.DynamicModel(B=np.eye(2), **options).equation(2)
