"""What a release promises, as data. Each function runs on that release and on today's code.

Each folder beside this file was written by running it with that release on the path. They must
never be written again: a later release gets a folder of its own.
"""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import simeqlib as sq

MODULES = ["", ".datasets", ".errors", ".theory", ".mcmc", ".teaching", ".studies"]
MODULES += [".studies.figures"] + [
    f".studies.{name}"
    for name in ("phillips_xu_2016", "phillips_liu_evans_2021", "wang_2017", "gao_lahiri")
]
WAGE = "lwage ~ exper + expersq + [educ ~ motheduc + fatheduc + huseduc]"
MARKET = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
# Users receive these and never build them, so their constructors are not part of the promise.
RETURNED = ("Fit", "SystemFit", "Posterior", "Simulation", "Marginal", "Responses")


def _arguments(function):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "object"

    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in found]


def names():
    """Every public name, with its arguments if it takes any."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"simeqlib{suffix}")
        for name in ["design"] if suffix in MODULES[-4:] else module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            plain = inspect.isclass(value) and (issubclass(value, Exception) or name in RETURNED)
            found[key] = _arguments(value) if callable(value) and not plain else None
            if not inspect.isclass(value) or issubclass(value, Exception):
                continue
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in [*dir(value), *(f.name for f in fields)]:
                item = getattr(value, member, None)
                if not member.startswith("_") or (
                    member == "__call__" and inspect.isfunction(item)
                ):
                    found[f"{key}.{member}"] = (
                        _arguments(item) if inspect.isroutine(item) and callable(item) else None
                    )
    return found


def attributes():
    """The attributes that results are given when they are made."""
    mroz, model = sq.datasets.load("mroz"), sq.StaticModel.canonical(30, 5, 30, 0.5)
    results = [
        sq.fit(WAGE, mroz),
        sq.fit(WAGE, mroz).sample,
        sq.fit_system(MARKET, sq.datasets.load("kmenta"), ["Q", "P"]),
        sq.posterior(WAGE, mroz, draws=500, rng=0),
        sq.simulate(model, "2sls", 10, rng=0),
    ]
    return {type(r).__name__: [name for name in dir(r) if name[0] != "_"] for r in results}


def flags():
    """The command's options, with their defaults and choices."""
    from simeqlib.__main__ import main

    def leave(parser, *_):
        raise LookupError(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", leave):
        try:
            main([])
        except LookupError as stop:
            command = stop.args[0]._subparsers._group_actions[0].choices["replicate"]
    return {
        (a.option_strings or [a.dest])[-1]: [repr(a.default), a.nargs, list(a.choices or [])]
        for a in command._actions
    }


def _market():
    x = np.random.default_rng(0).normal(size=(60, 4))
    B, A = [[1, 0], [-0.5, 1]], [[[-0.6, -0.2], [0, -0.3]]]
    return sq.DynamicModel(B=B, A=A, C=[[0, -1]] * 4, cov=[[1, 0.5], [0.5, 1]], exog=x)


def numbers():
    """What a short program prints."""
    mroz, macro, kmenta = (sq.datasets.load(name) for name in ("mroz", "macro", "kmenta"))
    model, out = sq.StaticModel.canonical(60, 7, 40, 0.8), {}

    def keep(key, result):
        out[key] = [result.params, result.std_errors]

    methods = ["ols", "2sls", "liml", "fuller1", "fuller4", "melo", "bmom", "jive", "jive2"]
    objects = [sq.KClass(0.5), sq.Nagar(1), sq.Fuller(2), sq.DoubleKClass(0.9, 1), sq.BMOM(0.5)]
    for method in methods + objects:
        keep(f"fit {method}", sq.fit(WAGE, mroz, method))
    for options in [
        {"cov": "robust"},
        {"cov": "robust", "small": False},
        {"cov": "cluster", "clusters": "age"},
        {"cov": "hac", "bandwidth": 3},
        {"cov": "corrected"},
        {"cov": "bootstrap"},
        {"cov": "bootstrap", "centre": "estimate", "resamples": 50},
        {"correction": "analytic"},
        {"correction": "bootstrap"},
    ]:
        for method in ("2sls", "fuller1"):
            keep(f"fit {method} {options}", sq.fit(WAGE, mroz, method, rng=0, **options))
    fit = sq.fit(WAGE, mroz)
    d = fit.diagnostics
    tests = [d.first_stage_f["educ"], d.effective_f, d.cragg_donald, d.sargan, d.wu_hausman]
    tests += [fit.test(0.05, "ar"), fit.test(0.05, "clr")]
    tests += [fit.bootstrap_test("educ", 0.06, wild=wild, rng=0) for wild in (False, True)]
    out["tests"] = [[t.value, t.pvalue] for t in tests]
    out["counts"] = [fit.nobs, fit.dropped, fit.sigma2, d.overidentification, d.highest_moment]
    out["sets"] = [fit.confidence_set(test).intervals for test in ("ar", "clr")]
    for dgp in ("restricted", "efficient"):
        out[f"set {dgp}"] = fit.bootstrap_set("educ", dgp=dgp, resamples=99, rng=0).intervals
    out["intervals"], out["mse"] = fit.conf_int(0.9), fit.approximate_mse()
    for correction in (None, "analytic", "bootstrap"):
        formula = "infl ~ lag(infl, 1) + [unemp ~ lag(unemp, 1) + lag(unemp, 2)]"
        found = sq.fit_dynamic(formula, macro, "fuller1", correction=correction, rng=0)
        keep(f"dynamic {correction}", found)
    for method in ("ols", "2sls", "liml", "3sls", "fiml", "efficient"):
        keep(f"system {method}", sq.fit_system(MARKET, kmenta, ["Q", "P"], method))
    batch = model.simulate(3, rng=0)
    for cov in ("classical", "robust", "bootstrap"):
        found = sq.fit_arrays(batch.y, batch.endog, None, batch.instruments, cov=cov, rng=0)
        keep(f"arrays {cov}", found)
    out["robust_test"] = sq.robust_test(batch, 1.0, "clr")
    for name in ("nagar_bias", "mikhail_bias", "nagar_mse", "variance", "variance_estimate_bias"):
        out[name] = getattr(sq.theory, name)(model.expansion)
    out["exact_bias"] = sq.theory.exact_bias(40, 7, 0.8)
    out["dynamic_bias"] = sq.theory.dynamic_bias(_market().equation(0).expansion).total
    for prior in ("flat", "chao-phillips", "kleibergen-van-dijk"):
        out[f"marginal {prior}"] = sq.mcmc.marginal(fit.sample, prior).quantile([0.1, 0.5, 0.9])
    out["posterior"] = sq.posterior(WAGE, mroz, draws=2000, rng=0).interval()
    return {key: np.asarray(value, dtype=float).ravel().tolist() for key, value in out.items()}


def _clipped(sample, cut):
    return np.clip(sq.Estimator()(sample).params, -cut, cut)


def _jittered(sample, rng):
    found = sq.Estimator("fuller1")(sample)
    return found.params + rng.normal(size=found.params.shape), found.std_errors


def runs():
    """The arguments of some calls to `simulate`, each with two chunks or more."""
    E, canonical = sq.Estimator, sq.StaticModel.canonical
    recipes = {
        "liml": "liml",
        "object": sq.DoubleKClass(1, 0.5),
        "melo": "melo",
        "jive": E("jive", "robust"),
        "cluster": E(cov="cluster", clusters=np.arange(30) // 3),
        "hac": E(sq.Fuller(4), "hac", bandwidth=2, small=False),
        "corrected": E(cov="corrected"),
        "analytic": E(correction="analytic"),
        "bootstrap": E("fuller1", "bootstrap", resamples=9),
    }
    lagged = {
        "2sls": "2sls",
        "analytic": E("fuller1", correction="analytic"),
        "bootstrap": E(correction="bootstrap", resamples=9),
    }
    own = {"clipped": functools.partial(_clipped, cut=1.2), "jittered": _jittered}
    heavy = canonical(30, 6, 40, 0.5, errors=sq.errors.StudentT(3))
    skewed = canonical(30, 6, 40, 0.5, errors=sq.errors.SkewedBeta([1, 1]))
    rows = np.arange(160)
    families = sq.datasets.load("mroz")[:160].assign(pair=rows // 2, village=rows // 8)
    villages = sq.fit(WAGE, families, cov="cluster", clusters="village", absorb="pair")
    tests = [
        villages.estimator,
        sq.WeakIVTest("ar", "cluster", clusters=rows // 8, resamples=19),
        sq.WeakIVTest("clr", "cluster", clusters=rows // 8),
        sq.BootstrapTest("restricted", villages.estimator, wild=True, resamples=39),
    ]
    small = {"replications": 40, "chunk_size": 20}
    return {
        "recipes": (canonical(30, 4, 20, 0.7), recipes, small | {"level": 0.9, "null": 0.5}),
        "dynamic": (_market().equation(0), lagged, small),
        "functions": (skewed, own, small | {"keep_draws": True}),
        "heavy": (heavy, ["fuller1"], small),
        "default-chunks": (
            canonical(5000, 6, 40, 0.5),
            recipes["bootstrap"],
            {"replications": 110},
        ),
        "tests": (villages.as_model(), tests, small),
    }


def run(name, folder):
    model, estimators, options = runs()[name]
    return sq.simulate(model, estimators, rng=7, checkpoint=folder, **options)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    target = Path(sys.argv[1])
    target.mkdir()
    for record in (names, attributes, flags, numbers):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record().items()]
        (target / f"{record.__name__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name in runs():
        run(name, target / name).summary().to_csv(target / f"{name}.csv", index=False)
