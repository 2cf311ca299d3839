"""The dynamic bias formula in Wang's design, against one linearmodels fit of the same equation."""

from _measure import report, seconds
from linearmodels import IV2SLS

import simeqlib as sq
from simeqlib.approximations.plugin import estimated_dynamics
from simeqlib.studies import wang_2017

N = 200
equation, longer = (wang_2017.design(T=T).equation(0) for T in (100, 1000))
sample = equation.simulate(N, rng=0)
batch = estimated_dynamics(sample, sq.Estimator()(sample).params)
arrays = sample.y[0], sample.exog[0], sample.endog[0], sample.instruments[0]

peer, one, many, long = seconds(
    lambda: IV2SLS(*arrays).fit(cov_type="unadjusted"),
    lambda: sq.theory.dynamic_bias(equation.expansion),
    lambda: sq.theory.dynamic_bias(batch),
    lambda: sq.theory.dynamic_bias(longer.expansion),
    repeats=20,
)
report("One dynamic bias over one linearmodels fit", one / peer, "1 or less")
report("  batched, per sample, over that fit", many / N / peer, "0.2 or less")
report("  batched, per sample, over one evaluation", many / N / one)
report("  T = 1,000 over T = 100", long / one, "15 or less")
