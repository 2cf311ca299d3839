"""A fit shares nothing with the user's data, or with other fits."""

import warnings

import numpy as np
import pandas as pd
import pytest

import simeqlib as sq


def results(fit, new):
    return [fit.predict(), fit.predict(new), fit.residuals, fit.test(0.3).pvalue, str(fit)]


@pytest.mark.parametrize("dtype", [float, "float32", "Float64"])
@pytest.mark.parametrize(
    ("entry", "options"),
    [(sq.fit, {}), (sq.fit, {"weights": "p", "absorb": "k"}), (sq.fit_dynamic, {})],
)
def test_editing_the_frame_leaves_a_fit_alone(d, entry, options, dtype):
    d = d.assign(k=d.index % 4).astype({"x": dtype, "p": dtype, "g": "category", "k": "category"})
    formula, new = "y ~ g + I(x**2) + [w ~ z + q]", d[:9].copy()
    fit, expected = entry(formula, d, **options), results(entry(formula, d.copy(), **options), new)
    d.loc[:5, ["y", "w", "x", "z", "p"]] = 7.0
    d.loc[:5, "g"], d.loc[:5, "k"], d.index.name = "oak", 3, "renamed"
    for now, before in zip(results(fit, new), expected, strict=True):
        assert np.all(now == before)
    assert fit.residuals.index.name is None


def test_no_result_shares_memory_with_the_data(d):
    values = d[["y", "w", "z", "q"]].to_numpy(copy=True)
    frame = pd.DataFrame(values, columns=["y", "w", "z", "q"], copy=False)
    posterior = sq.posterior("y ~ [w ~ z + q]", frame, draws=400, rng=0)
    system = sq.fit_system({"e": "y ~ w"}, frame, ["y", "w"], instruments=["z"])
    estimate = sq.fit_arrays(values[:, 0], values[:, 1], None, values[:, 2:])
    held = [posterior.sample.y, posterior.sample.instruments, system.residuals, estimate.params]
    assert not any(np.shares_memory(values, array) for array in held)


def test_categories_are_checked_without_the_warning_filters(d, monkeypatch):
    """The filters belong to the whole process, so threads would undo each other's."""
    categories, simplefilter = [], warnings.simplefilter

    def spy(action, category=Warning, *rest, **options):
        categories.append(category.__module__)
        simplefilter(action, category, *rest, **options)

    monkeypatch.setattr(warnings, "simplefilter", spy)
    with pytest.raises(sq.InputError, match="'oak'.*levels="):
        sq.fit("y ~ C(g, levels=['ash', 'elm'])", d)
    with pytest.raises(sq.InputError, match="'YEW'"):
        sq.fit("y ~ g.str.upper()", d).predict(d.assign(g="yew"))
    assert "formulaic.errors" not in categories
