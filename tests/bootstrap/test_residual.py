import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq


@pytest.mark.parametrize("method", ["2sls", "fuller1", "jive"])
@pytest.mark.filterwarnings("ignore:JIVE1 has no finite")
def test_against_a_loop_with_the_same_rows(two_regressor_model, method):
    s = two_regressor_model().simulate(1, rng=0)
    data = s.y[0], s.endog[0], s.exog, s.instruments
    estimate = sq.fit_arrays(*data, method).params
    Z = np.hstack([s.exog, s.instruments])
    fitted = Z @ np.linalg.lstsq(Z, s.endog[0])[0]
    u = s.y[0] - np.hstack([s.endog[0], s.exog]) @ estimate
    draws = []
    for rows in np.random.default_rng(7).integers(60, size=(25, 60)):
        endog = fitted + (s.endog[0] - fitted)[rows]
        y = np.hstack([endog, s.exog]) @ estimate + (u - u.mean())[rows]
        draws.append(sq.fit_arrays(y, endog, s.exog, s.instruments, method).params)
    gaps = np.array(draws) - estimate

    def run(**options):
        return sq.fit_arrays(*data, method, resamples=25, rng=7, **options)

    assert_allclose(run(cov="bootstrap").cov, np.cov(gaps.T), rtol=1e-7)
    assert_allclose(run(cov="bootstrap", centre="estimate").cov, gaps.T @ gaps / 25, rtol=1e-7)
    assert_allclose(run(correction="bootstrap").params, estimate - gaps.mean(axis=0), rtol=1e-7)


def test_each_sample_of_a_batch_resamples_its_own_residuals(two_regressor_model):
    s = two_regressor_model().simulate(1, rng=0)
    units = np.array([[1.0, 100.0], [0.01, 10.0]])
    z = np.tile(s.instruments, (2, 1, 1, 1))
    fit = sq.fit_arrays(
        units[..., None] * s.y, s.endog, s.exog, z, cov="bootstrap", resamples=8000, rng=0
    )
    relative = fit.std_errors / units[..., None]
    assert np.abs(relative / relative.mean(axis=(0, 1)) - 1).max() < 5 / np.sqrt(2 * 8000)


def test_without_an_intercept_the_residuals_are_centred():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(200, 4)) + 1
    w = 10 * z.sum(axis=1) + rng.normal(size=200)
    fit = sq.fit_arrays(w + 5 + rng.normal(size=200), w, None, z, "2sls", "bootstrap",
                        correction="bootstrap", resamples=2000, rng=0)  # fmt: skip
    assert abs(fit.bias) < 4 * fit.std_errors / np.sqrt(2000)
