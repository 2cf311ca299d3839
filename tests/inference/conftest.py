import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def valid_iv():
    """Makes data for y = w + x + u with valid instruments z0, z1, ..., and its formula."""

    def make(T, k2=3, seed=0, pi=0.5):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(rng.normal(size=(T, k2))).add_prefix("z")
        formula = f"y ~ x + [w ~ {' + '.join(data.columns)}]"
        x, v, e = rng.normal(size=(3, T))
        w = pi * data.sum(axis=1) + v
        rows = np.arange(T)
        return formula, data.assign(x=x, w=w, y=w + x + 0.6 * v + 0.8 * e, pair=rows // 2, t=rows)

    return make
