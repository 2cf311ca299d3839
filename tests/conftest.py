import numpy as np
import pytest
from hypothesis import settings

import simeqlib as sq

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def mroz():
    return sq.datasets.load("mroz").dropna(subset="lwage")


@pytest.fixture
def card():
    return sq.datasets.load("card")


@pytest.fixture(scope="session")
def two_regressor_model():
    """Builds a model with two endogenous regressors, a constant and an exogenous regressor."""

    def build(T=60, **changes):
        rng = np.random.default_rng(5)
        options = {
            "beta": [0.5, -1.0],
            "gamma": [1.0, 0.3],
            "pi": rng.normal(size=(8, 2)) / 2,
            "cov": [[1.0, 0.7, -0.4], [0.7, 1.2, 0.1], [-0.4, 0.1, 0.9]],
            "exog": np.column_stack([np.ones(T), rng.normal(size=T)]),
            "instruments": rng.normal(size=(T, 6)),
        }
        return sq.StaticModel(**options | changes)

    return build
