import tracemalloc

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import simeqlib as sq

MODEL = sq.StaticModel.canonical(T=30, k2=6, mu2=40, rho=0.7, beta=0.4)
RECIPES = {"2sls": "2sls", "boot": sq.Estimator("fuller1", "bootstrap", resamples=5)}


def test_summaries_equal_those_of_the_draws():
    run = sq.simulate(MODEL, "2sls", 3001, rng=0, keep_draws=True, chunk_size=700, level=0.9)
    b, se = run.draws["2sls"][:, 0], run.std_errors["2sls"][:, 0]
    e, critical = b - 0.4, stats.t(29).ppf(0.95)
    expected = {
        "bias": e.mean(),
        "median_bias": np.median(e),
        "iqr": stats.iqr(e),
        "variance": e.var(ddof=1),
        "mse": np.mean(e**2),
        "rmse": np.sqrt(np.mean(e**2)),
        "mad": np.abs(e).mean(),
        "variance_ratio": np.mean(se**2) / e.var(ddof=1),
        "coverage": np.mean(np.abs(e) < critical * se),
        "size": np.mean(np.abs(e) > critical * se),
        "power": np.mean(np.abs(b) > critical * se),
    }
    assert run.summary().set_index("statistic")["value"].to_dict() == pytest.approx(expected)


def test_standard_errors_match_the_spread_over_independent_runs():
    frames = [
        sq.simulate(MODEL, "2sls", 1500, rng=i, keep_draws=True).summary() for i in range(300)
    ]
    values, errors = (np.array([frame[c] for frame in frames]) for c in ("value", "se"))
    assert_allclose(np.sqrt((errors**2).mean(0)), values.std(0), rtol=4 / np.sqrt(2 * 300))


def test_workers_and_backends_do_not_change_the_numbers():
    distributed = pytest.importorskip("distributed")

    def run(**options):
        return sq.simulate(MODEL, RECIPES, 2000, rng=3, chunk_size=300, **options).summary()

    assert_frame_equal(run(workers=1), run(workers=2), check_exact=True)
    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with distributed.Client(dashboard_address=None, **cluster) as client:
        with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as seen:
            on_dask = run()
        assert seen.data
    assert_frame_equal(on_dask, run(workers=1), check_exact=True)


def test_adding_an_estimator_leaves_the_others_alone():
    alone = sq.simulate(MODEL, {"boot": RECIPES["boot"]}, 200, rng=0, keep_draws=True)
    extra = {"first": RECIPES["boot"]} | RECIPES
    together = sq.simulate(MODEL, extra, 200, rng=0, keep_draws=True)
    assert np.array_equal(alone.std_errors["boot"], together.std_errors["boot"])


def test_a_users_estimator_plugs_in():
    def by_hand(sample):
        w = sample.endog[..., 0]
        return (w * sample.y).sum(-1) / (w * w).sum(-1)

    summary = sq.simulate(MODEL, [by_hand, "ols"], 500, rng=0).summary()
    table = summary.pivot(index="statistic", columns="estimator", values="value")
    assert table.loc["bias", "by_hand"] == pytest.approx(table.loc["bias", "ols"])
    assert np.isnan(table.loc["coverage", "by_hand"])
    with pytest.raises(sq.InputError, match=r"'wrong' must return.*\(500, 30\)"):
        sq.simulate(MODEL, {"wrong": lambda sample: sample.y}, 500, rng=0)


def test_failed_samples_are_counted_and_left_out():
    def patchy(sample):
        return np.where(np.arange(len(sample.y)) % 4, 1.4, np.nan)

    with pytest.warns(sq.SimeqWarning, match="25 of 100"):
        run = sq.simulate(MODEL, patchy, 100, rng=0)
    assert run.summary("bias")["value"].item() == pytest.approx(1.0)


def test_moments_that_do_not_exist_are_marked():
    run = sq.simulate(MODEL, "liml", 100, rng=0)
    with pytest.warns(sq.SimeqWarning, match="liml lacks the moments behind its bias"):
        assert list(run.summary(["bias", "size"])["note"]) == ["does not exist", ""]
    assert "does not exist" in str(run)


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        sq.simulate(MODEL, "2sls", replications, rng=0, chunk_size=5000)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(300_000) < 1.2 * peak(30_000)


def test_refusals():
    with pytest.raises(sq.InputError, match="14.9 GB"):
        sq.simulate(MODEL, "2sls", 10**9, keep_draws=True)
    with pytest.raises(sq.InputError, match="keep_draws=True"):
        sq.simulate(MODEL, "2sls", 10, rng=0).summary("median_bias")
    with pytest.raises(sq.InputError, match="share a name"):
        sq.simulate(MODEL, ["2sls", sq.Estimator(cov="robust")])
    with pytest.raises(sq.InputError, match="replications"):
        sq.simulate(MODEL, "2sls", 1e4)
