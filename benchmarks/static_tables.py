"""Phillips and Xu's twelve tables at full size, in one process."""

import tempfile

from _measure import report, resident_megabytes, seconds

from simeqlib import studies

with tempfile.TemporaryDirectory() as out:
    (taken,) = seconds(lambda: studies.replicate("phillips_xu_2016", out), repeats=1)
report("Phillips and Xu's twelve tables, seconds", taken, "under 300")
report("  peak resident megabytes", resident_megabytes(), "under 1,024")
