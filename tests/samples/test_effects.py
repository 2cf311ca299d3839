import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import simeqlib as sq
from simeqlib.samples import effect_rank
from simeqlib.samples.effects import Effects
from simeqlib.samples.groups import dummies, singletons

rng = np.random.default_rng(0)
ROWS = np.arange(600)
DESIGNS = {
    "one set": [ROWS % 7],
    "a long chain": [ROWS // 4, (ROWS + 2) // 4],
    "two islands": [ROWS // 100, ROWS % 3 + 3 * (ROWS >= 300)],
    "one inside the other": [ROWS // 10, ROWS // 100],
    "a constant": [ROWS % 5, 0 * ROWS],
    "three sets": [ROWS % 40, rng.permutation(ROWS) % 30, ROWS // 100],
    "a chain with periods": [ROWS // 4, (ROWS + 2) // 4, rng.integers(3, size=600)],
    "firms, years and sector-years": [ROWS // 10, ROWS % 10, ROWS // 10 % 5 * 10 + ROWS % 10],
    "age, period and cohort": [ROWS % 20, ROWS // 20, ROWS // 20 - ROWS % 20 + 19],
    "trade between countries": [ROWS // 6, ROWS // 60 * 6 + ROWS % 6, ROWS % 60],
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("weights", [None, rng.lognormal(0, 3, 600)])
def test_removing_effects_is_a_regression_on_their_dummies(design, weights):
    effects, root = Effects(DESIGNS[design], weights), np.sqrt(1.0 if weights is None else weights)
    D = np.hstack([dummies(codes).toarray() for codes in effects.codes])
    x = np.random.default_rng(1).normal(size=(600, 2)).cumsum(axis=0)
    expected = x - D @ np.linalg.lstsq((root * D.T).T, (root * x.T).T)[0]
    found = effects.remove(np.c_[x * [1e-9, 1e9], expected[:, 0], np.ones(600)])
    assert_allclose(found / [1e-9, 1e9, 1, 1], np.c_[expected, expected[:, 0], 0 * ROWS], atol=1e-6)
    assert effects.rank == np.linalg.matrix_rank(D)


def random_sets(seed, count):
    rng = np.random.default_rng(seed)
    rows = rng.integers(5, 60)
    labels = [rng.integers(rng.integers(1, rows), size=rows) for _ in range(count)]
    return [np.unique(values, return_inverse=True)[1] for values in labels]


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_any_sets_cost_the_rank_of_their_dummies(seed, count):
    effects = Effects(random_sets(seed, count))
    assert effects.rank == np.linalg.matrix_rank(effects.matrix.toarray())


@pytest.mark.parametrize(("countries", "years"), [(60, 20), (40, 30)])
def test_the_rank_stays_exact_for_thousands_of_effects(countries, years):
    """Effects for every two-way margin of a three-way table, as in a model of trade."""
    seller, buyer, year = np.indices((countries, countries, years)).reshape(3, -1)
    sets = [seller * years + year, buyer * years + year, seller * countries + buyer]
    three_way_interactions = (countries - 1) ** 2 * (years - 1)
    assert Effects(sets).rank == len(year) - three_way_interactions


def test_too_many_levels_for_an_exact_rank_are_all_counted_and_said_to_be(monkeypatch):
    monkeypatch.setattr(effect_rank, "MOST_LEVELS", 5)
    effects = Effects(DESIGNS["age, period and cohort"])
    with pytest.warns(sq.SimeqWarning, match="All are counted"):
        assert effects.rank > np.linalg.matrix_rank(effects.matrix.toarray())


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_dropping_a_singleton_can_make_another(seed, count):
    sets = random_sets(seed, count)
    kept = list(range(len(sets[0])))
    while alone := [t for t in kept if any((codes[kept] == codes[t]).sum() == 1 for codes in sets)]:
        kept.remove(alone[0])
    assert np.flatnonzero(~singletons(sets)).tolist() == kept


@pytest.mark.parametrize("layout", ["chain", "ladder", "chain and years"])
def test_a_long_chain_of_effects_takes_few_iterations(layout, monkeypatch):
    rows, rng = np.arange(20_000), np.random.default_rng(2)
    sets = [rows // 4, (rows + 2) // 4]
    if layout == "ladder":
        sets[1] = np.unique(rows // 4 + rng.integers(3, size=len(rows)), return_inverse=True)[1]
    if layout == "chain and years":
        sets.append(rng.integers(10, size=len(rows)))
    sets = [rng.permutation(codes.max() + 1)[codes] for codes in sets]
    steps, cg = [], scipy.sparse.linalg.cg
    monkeypatch.setattr(
        scipy.sparse.linalg, "cg", lambda *a, **k: cg(*a, **k, callback=lambda _: steps.append(1))
    )
    effects = Effects(sets)
    noise = effects.remove(rng.normal(size=(len(rows), 1)))
    effect = effects.matrix @ rng.normal(size=(effects.levels, 1))
    assert_allclose(effects.remove(noise + effect), noise, atol=1e-7)
    assert abs(effects.matrix.T @ noise).max() < 1e-7 < noise.std()
    assert len(steps) < 200  # passing along the chain would take thousands
