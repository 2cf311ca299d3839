"""A saved run resumes if and only if the same call would give the same results."""

import dataclasses
import functools
import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simeqlib as sq
from simeqlib.simulation.fingerprint import describe, same

MODEL = sq.StaticModel.canonical(T=30, k2=6, mu2=40, rho=0.7)
RELEASED = Path(__file__).parents[1] / "released"


def clipped(sample, cut):
    """No sample reaches the cut, so no trial can reveal it."""
    return np.clip(sq.Estimator()(sample).params, -cut, cut)


class Clipper:
    def __init__(self, cut):
        self.cut = cut

    def __call__(self, sample):
        return clipped(sample, self.cut)


def from_source(source):
    names = {"clipped": clipped, "pd": pd, "__name__": "notebook"}
    exec(source, names)
    return names["f"]


WAYS = {
    "partial": lambda cut: functools.partial(clipped, cut=cut),
    "closure": lambda cut: lambda sample: clipped(sample, cut),
    "default": lambda cut: lambda sample, limit=cut: clipped(sample, limit),
    "array": lambda cut: functools.partial(clipped, cut=np.array([cut])),
    "object": Clipper,
    "method": lambda cut: Clipper(cut).__call__,
    "global": lambda cut: from_source(f"cut = {cut}\nf = lambda s: clipped(s, cut)"),
    "dict": lambda cut: from_source(f"o = dict(cut={cut})\nf = lambda s: clipped(s, **o)"),
    "series": lambda cut: from_source(f"c = pd.Series([{cut}])\nf = lambda s: clipped(s, c[0])"),
    "literal": lambda cut: from_source(f"f = lambda s: clipped(s, {cut})"),
    "helper": lambda cut: from_source(f"g = lambda s: clipped(s, {cut})\nf = lambda s: g(s)"),
}


def run(folder, estimator, model=MODEL, replications=100):
    return sq.simulate(model, {"a": estimator}, replications, rng=0, checkpoint=folder)


@pytest.mark.parametrize("way", WAYS)
def test_a_setting_is_noticed_wherever_it_is_kept(tmp_path, way):
    run(tmp_path, WAYS[way](50.0))
    run(tmp_path, WAYS[way](50.0))
    with pytest.raises(sq.InputError, match="different options"):
        run(tmp_path, WAYS[way](60.0))


def test_a_rewritten_function_is_judged_by_a_larger_trial(tmp_path):
    trial = sq.Estimator()(MODEL.simulate(8, rng=np.random.SeedSequence(0))).params.max()
    run(tmp_path, lambda sample: sq.Estimator()(sample).params, replications=4000)
    run(tmp_path, lambda sample: sq.Estimator("2sls")(sample).params.copy(), replications=4000)
    with pytest.raises(sq.InputError, match="different larger trial"):
        run(tmp_path, lambda sample: clipped(sample, trial), replications=4000)


def test_a_counter_is_not_a_setting(tmp_path):
    calls = []

    def counted(sample):
        calls.append(1)
        return clipped(sample, 50)

    assert run(tmp_path, counted).summary().equals(run(tmp_path, counted).summary())


def test_rounding_and_spelling_do_not_make_another_design(tmp_path):
    def model(noise, unit=1.0):
        mixing, law = [[1, noise], [0.3, 1]], sq.errors.StudentT(5 + 10 * noise)
        # The signal takes the errors' unit, or the estimates would be mere rounding error.
        pi = unit * MODEL.pi
        return dataclasses.replace(MODEL, pi=pi, mixing=unit * np.array(mixing), errors=law)

    run(tmp_path, "fuller1", model(0))
    run(tmp_path, sq.Estimator(sq.Fuller(1)), model(1e-16))
    run(tmp_path / "tiny", "fuller1", model(0, 1e-20))
    for folder, other in [(tmp_path, model(1e-6)), (tmp_path / "tiny", model(0, 2e-20))]:
        with pytest.raises(sq.InputError, match="different.*model"):
            run(folder, "fuller1", other)


def test_a_new_field_strands_no_run_while_it_is_at_its_default():
    saved = json.loads(json.dumps(describe(sq.Estimator())))
    del saved[1]["centre"], saved[1]["small"]
    assert same(describe(sq.Estimator()), saved)
    assert not same(describe(sq.Estimator(small=False)), saved)


@pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")
@pytest.mark.parametrize("name", ["recipes", "dynamic", "heavy", "functions"])
def test_a_run_in_either_format_opens_with_the_notes_of_a_fresh_one(tmp_path, name):
    fresh = runpy.run_path(str(RELEASED / "record.py"))["run"](name, tmp_path).summary()["note"]
    assert sq.load_run(tmp_path).summary()["note"].equals(fresh)
    old = sq.load_run(RELEASED / "3e74e7e" / name).summary()
    # Format 1 did not record L for Fuller, which limits the moments of its dynamic correction.
    knowable = (old["estimator"] != "analytic") | (name != "dynamic")
    assert old["note"][knowable].equals(fresh[knowable])
