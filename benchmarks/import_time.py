"""`import simeqlib`, over importing NumPy and pandas."""

import numpy as np
from _measure import python_seconds, report

IMPORTS = "import numpy, pandas", "import simeqlib"
theirs, ours = np.min([[python_seconds("-c", line) for line in IMPORTS] for _ in range(5)], axis=0)
report("Importing simeqlib, over NumPy and pandas", ours / theirs, "at most 1.7")
