"""Simultaneous-equation estimators in small samples.

The public interface is what `__all__` lists here and in `datasets`, `errors`, `theory`, `mcmc`,
`studies` and `teaching`. Every other module is internal and may change.
"""

from simeqlib import datasets, errors, theory
from simeqlib._common import InputError, SimeqWarning
from simeqlib.estimators.kclass import Estimate
from simeqlib.estimators.methods import BMOM, DoubleKClass, Fuller, KClass, Nagar
from simeqlib.estimators.sample import Sample
from simeqlib.interface.arrays import fit_arrays
from simeqlib.interface.diagnostics import Diagnostics
from simeqlib.interface.fit import fit
from simeqlib.interface.montecarlo import Simulation, load_run, simulate
from simeqlib.interface.results import Fit, compare
from simeqlib.interface.tables import Table
from simeqlib.models.static import Expansion, StaticModel
from simeqlib.simulation.estimator import Estimator

__all__ = [
    "BMOM",
    "Diagnostics",
    "DoubleKClass",
    "Estimate",
    "Estimator",
    "Expansion",
    "Fit",
    "Fuller",
    "InputError",
    "KClass",
    "Nagar",
    "Sample",
    "SimeqWarning",
    "Simulation",
    "StaticModel",
    "Table",
    "compare",
    "datasets",
    "errors",
    "fit",
    "fit_arrays",
    "load_run",
    "simulate",
    "theory",
]
