"""The Anderson-Rubin set for one of Card's three endogenous coefficients, against ivmodels."""

import numpy as np
from _measure import report, seconds
from ivmodels.tests import inverse_anderson_rubin_test

import simeqlib as sq

card = sq.datasets.load("card")
controls = ["black", "smsa", "south", "smsa66", *(f"reg66{j}" for j in range(2, 10))]
bracket = "[educ + exper + expersq ~ nearc2 + nearc4 + age + agesq]"
formula = f"lwage ~ {' + '.join(controls)} + {bracket}"
card["agesq"] = card["age"] ** 2
columns = {
    "Z": ["nearc2", "nearc4", "age", "agesq"],
    "X": ["educ"],
    "y": "lwage",
    "W": ["exper", "expersq"],
    "C": controls,
}
arrays = {name: np.asarray(card[chosen], dtype=float) for name, chosen in columns.items()}
classical, robust = sq.fit(formula, card), sq.fit(formula, card, cov="robust")

peer, ours, with_fit, sandwich = seconds(
    lambda: inverse_anderson_rubin_test(**arrays, critical_values="f"),
    lambda: classical.confidence_set(term="educ"),
    lambda: sq.fit(formula, card).confidence_set(term="educ"),
    lambda: robust.confidence_set(term="educ"),
)
report("The classical set from a fit, times faster than ivmodels", peer / ours, "5")
report("  with the fit from a formula, against ivmodels from arrays", peer / with_fit)
report("The robust set, in seconds", sandwich, "about 1")
