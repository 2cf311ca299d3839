"""Simultaneous-equation estimators in small samples.

The public interface is what `__all__` lists here and in `datasets`, `errors`, `theory`, `mcmc`,
`studies` and `teaching`. Every other module is internal and may change.
"""

from simeqlib import datasets, errors, mcmc, theory
from simeqlib._common import InputError, SimeqWarning
from simeqlib.bayes.geweke import Geweke
from simeqlib.estimators.kclass import Estimate
from simeqlib.estimators.methods import BMOM, DoubleKClass, Fuller, KClass, Nagar
from simeqlib.estimators.sample import Sample
from simeqlib.interface.arrays import fit_arrays
from simeqlib.interface.compare import compare
from simeqlib.interface.diagnostics import Diagnostics
from simeqlib.interface.dynamic import fit_dynamic
from simeqlib.interface.fit import fit
from simeqlib.interface.montecarlo import Simulation, load_run, simulate
from simeqlib.interface.posterior import Posterior, posterior
from simeqlib.interface.results import Fit
from simeqlib.interface.sets import ConfidenceSet
from simeqlib.interface.system import SystemFit, fit_system, identification
from simeqlib.interface.tables import Table
from simeqlib.models.dynamic import DynamicEquation, DynamicModel
from simeqlib.models.static import Expansion, StaticModel
from simeqlib.simulation.estimator import Estimator
from simeqlib.simulation.inference import BootstrapTest, robust_test

__all__ = [
    "BMOM",
    "BootstrapTest",
    "ConfidenceSet",
    "Diagnostics",
    "DoubleKClass",
    "DynamicEquation",
    "DynamicModel",
    "Estimate",
    "Estimator",
    "Expansion",
    "Fit",
    "Fuller",
    "Geweke",
    "InputError",
    "KClass",
    "Nagar",
    "Posterior",
    "Sample",
    "SimeqWarning",
    "Simulation",
    "StaticModel",
    "SystemFit",
    "Table",
    "compare",
    "datasets",
    "errors",
    "fit",
    "fit_arrays",
    "fit_dynamic",
    "fit_system",
    "identification",
    "load_run",
    "mcmc",
    "posterior",
    "robust_test",
    "simulate",
    "theory",
]
