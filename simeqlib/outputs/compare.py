"""A table that sets several fits side by side."""

import math
from collections.abc import Iterable, Mapping, Sequence

from simeqlib._checks import InputError, check_choice
from simeqlib.estimators.properties import uses_instruments
from simeqlib.outputs.remarks import headline
from simeqlib.outputs.results import Fit
from simeqlib.outputs.tables import Table, number


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit], *, terms: Sequence[str] | None = None
) -> Table:
    """Set several fits side by side, with standard errors in parentheses.

    The last rows give the instruments' strength, by the measure that suits each fit's `cov`.

    Parameters
    ----------
    fits
        A mapping from column titles to fits, or a list, which is titled by method.
    terms
        The rows to show. By default, every term of any fit.

    Returns
    -------
    Table
        Two rows per term: the estimates, and their standard errors.

    Examples
    --------
    >>> fits = [sq.fit("lwage ~ [educ ~ fatheduc]", mroz, method=m) for m in ("ols", "2sls")]
    >>> sq.compare(fits, terms=["educ"]).rows[0]
    ['educ', '0.1086', '0.0592']
    """
    given = fits.values() if isinstance(fits, Mapping) else fits
    results = list(given) if isinstance(given, Iterable) else []
    if not results or not all(isinstance(result, Fit) for result in results):
        raise InputError("compare takes a list or a dict of results of fit or fit_dynamic.")
    titles = list(fits) if isinstance(fits, Mapping) else [result.method for result in results]
    known = list(dict.fromkeys(term for result in results for term in result.params.index))
    rows = []
    for term in known if terms is None else [terms] if isinstance(terms, str) else terms:
        check_choice("term", term, known)
        errors = [number(result.std_errors.get(term, math.nan)) for result in results]
        rows.append([term, *(number(result.params.get(term, math.nan)) for result in results)])
        rows.append(["", *(f"({error})" if error else "" for error in errors)])
    done = [result._design.transformation() for result in results]
    footer = {
        "Response": [result._design.names.response for result in results],
        "Covariance": [result.estimator.cov for result in results],
        "Correction": [result.estimator.correction or "none" for result in results],
        "Weights": [weights or "none" for weights, _ in done],
        "Fixed effects": [", ".join(absorbed) or "none" for _, absorbed in done],
        "Observations": [str(result.nobs) for result in results],
    }
    for j, result in enumerate(results):
        if result._design.names.endog and uses_instruments(result.method):
            label, value = headline(result.diagnostics, result.estimator)
            footer.setdefault(label, [""] * len(results))[j] = f"{value:.1f}"
    for label in ("Correction", "Weights", "Fixed effects"):
        if set(footer[label]) == {"none"}:
            del footer[label]
    rows += [[label, *cells] for label, cells in footer.items()]
    cautions = [f"{t}: {c}" for t, f in zip(titles, results, strict=True) for c in f._cautions]
    notes = ["Standard errors in parentheses.", *cautions]
    return Table("Comparison of estimates", ["Term", *map(str, titles)], rows, notes)
