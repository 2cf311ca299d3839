"""Simultaneous-equation estimators in small samples.

The public interface is what `__all__` lists here and in `datasets`, `errors`, `theory`, `mcmc`,
`studies` and `teaching`. Every other module is internal and may change.
"""

from simeqlib import datasets, errors, mcmc, theory
from simeqlib._checks import InputError, SimeqWarning
from simeqlib.bayes.geweke import Geweke
from simeqlib.estimators.estimate import Estimate
from simeqlib.estimators.family import BMOM, DoubleKClass, Fuller, KClass, Nagar
from simeqlib.inference.bootstrap_t import BootstrapTest
from simeqlib.inference.estimator import Estimator
from simeqlib.inference.weak import WeakIVTest, robust_test
from simeqlib.interface.arrays import fit_arrays
from simeqlib.interface.dynamic import fit_dynamic
from simeqlib.interface.fit import fit
from simeqlib.interface.montecarlo import load_run, simulate
from simeqlib.interface.posterior import posterior
from simeqlib.interface.system import fit_system, identification
from simeqlib.models.dynamic import DynamicEquation, DynamicModel
from simeqlib.models.static import Expansion, StaticModel
from simeqlib.outputs.compare import compare
from simeqlib.outputs.diagnostics import Diagnostics
from simeqlib.outputs.first_stage import FirstStage
from simeqlib.outputs.posterior import Posterior
from simeqlib.outputs.responses import Responses
from simeqlib.outputs.results import Fit
from simeqlib.outputs.sets import ConfidenceSet
from simeqlib.outputs.simulation import Simulation
from simeqlib.outputs.statistic import Statistic
from simeqlib.outputs.system import SystemFit
from simeqlib.outputs.tables import Table
from simeqlib.samples.sample import Sample
from simeqlib.simulation.testing import as_test

__version__ = "0.1.0"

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
    "FirstStage",
    "Fit",
    "Fuller",
    "Geweke",
    "InputError",
    "KClass",
    "Nagar",
    "Posterior",
    "Responses",
    "Sample",
    "SimeqWarning",
    "Simulation",
    "StaticModel",
    "Statistic",
    "SystemFit",
    "Table",
    "WeakIVTest",
    "as_test",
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
