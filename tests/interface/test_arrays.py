import numpy as np
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq


@pytest.fixture
def arrays(two_regressor_model):
    s = two_regressor_model().simulate(6, rng=0)
    return s.y.copy(), s.endog.copy(), s.exog.copy(), np.tile(s.instruments, (6, 1, 1))


def test_one_dimensional_arrays_and_columns(mroz):
    y, w, z = (mroz[name].to_numpy() for name in ("lwage", "educ", "age"))
    for response in (y, y[:, None], list(y)):
        assert_allclose(sq.fit_arrays(response, w, None, z).params, [z @ y / (z @ w)])
    assert sq.fit_arrays(np.stack([y, y]), np.stack([w, w]), None, z).params.shape == (2, 1)
    assert_allclose(sq.fit_arrays(y, w, None, None, "ols").params, [w @ y / (w @ w)])


@pytest.mark.parametrize("cov", ["classical", "robust", "bootstrap"])
@pytest.mark.parametrize("method", ["2sls", "fuller1", "jive"])
@pytest.mark.filterwarnings("ignore:JIVE1 has no finite")
def test_singular_samples_give_nan_and_the_rest_survive(arrays, method, cov):
    y, endog, exog, z = arrays
    good = sq.fit_arrays(y, endog, exog, z, method)
    z[1, :, 0], endog[2, :, 0], y[3, 5] = z[1, :, 1], 2 * endog[2, :, 1], np.nan
    with pytest.warns(sq.SimeqWarning, match="3 of 6 samples"):
        fit = sq.fit_arrays(y, endog, exog, z, method, cov, rng=0)
    assert np.isnan(fit.params[1:4]).all() and np.isnan(fit.std_errors[1:4]).all()
    assert_allclose(fit.params[[0, 4, 5]], good.params[[0, 4, 5]])
    assert np.isfinite(fit.std_errors[[0, 4, 5]]).all()


def test_rows_missing_everywhere_are_dropped_and_counted(arrays):
    y, endog, exog, z = arrays
    labels = np.array(["a", "b", "c"] * 20, dtype=object)
    kept = y[:, 2:], endog[:, 2:], exog[2:], z[:, 2:]
    expected = sq.fit_arrays(*kept, cov="cluster", clusters=labels[2:])
    exog[0, 1], labels[1] = np.nan, None
    with pytest.warns(sq.SimeqWarning, match="Dropped 2 of 60"):
        fit = sq.fit_arrays(y, endog, exog, z, cov="cluster", clusters=labels)
    assert_allclose(fit.cov, expected.cov)


def test_refusals(arrays, mroz):
    y, endog, exog, z = arrays
    for inputs, message in [
        ((y, endog[:, 1:], exog, z), r"endog must have shape \(..., 60"),
        ((y, endog[:4], exog, z), "do not broadcast"),
        ((y, endog, exog, z[..., :1]), "Too few instruments"),
        ((y, endog, exog * np.inf, z), "exog has 120 infinite"),
        ((y.astype(str), endog, exog, z), "real numbers"),
        ((y[0], endog[0], exog, z[0][:, [0, 1, 0]]), r"instruments\[2\].*instruments\[0\]"),
        ((mroz["lwage"], mroz["educ"][::-1], None, mroz["age"]), "different indexes"),
    ]:
        with pytest.raises(sq.InputError, match=message):
            sq.fit_arrays(*inputs)
