"""A table that sets several fits side by side."""

import math
from collections.abc import Iterable, Mapping, Sequence

from simeqlib._checks import InputError, check_choice
from simeqlib.estimators.properties import uses_instruments
from simeqlib.outputs.results import Fit
from simeqlib.outputs.spelling import factors_of, own_spelling
from simeqlib.outputs.tables import Table, fixed, in_parentheses, number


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
    rows = _coefficient_rows(results, [terms] if isinstance(terms, str) else terms)
    rows += [[label, *cells] for label, cells in _footer(results).items()]
    notes = ["Standard errors in parentheses."]
    for title, result in zip(titles, results, strict=True):
        notes += [f"{title}: {caution}" for caution in result._cautions]
    return Table("Comparison of estimates", ["Term", *map(str, titles)], rows, notes)


def _coefficient_rows(results: list[Fit], terms: Sequence[str] | None) -> list[list[str]]:
    known: list[str] = []
    for result in results:
        earlier = {factors_of(term) for term in known}
        known += [term for term in result.params.index if factors_of(term) not in earlier]
    rows = []
    for term in known if terms is None else terms:
        spellings = [own_spelling(term, result.params.index) for result in results]
        check_choice("term", own_spelling(term, known), known)
        estimates, errors = [term], [""]
        for result, own in zip(results, spellings, strict=True):
            estimates.append(number(result.params.get(own, math.nan)))
            errors.append(in_parentheses(number(result.std_errors.get(own, math.nan))))
        rows += [estimates, errors]
    return rows


def _footer(results: list[Fit]) -> dict[str, list[str]]:
    transformations = [(result._design.weights, result._design.absorb) for result in results]
    footer = {
        "Response": [result._design.names.response for result in results],
        "Covariance": [result.estimator.cov for result in results],
        "Correction": [result.estimator.correction or "none" for result in results],
        "Weights": [weights or "none" for weights, _ in transformations],
        "Fixed effects": [", ".join(absorbed) or "none" for _, absorbed in transformations],
        "Observations": [str(result.nobs) for result in results],
    }
    for label in ("Correction", "Weights", "Fixed effects"):
        if set(footer[label]) == {"none"}:
            del footer[label]
    for j, result in enumerate(results):
        if result._design.names.endog and uses_instruments(result.method):
            label, value = result.diagnostics._headline()
            footer.setdefault(label, [""] * len(results))[j] = fixed(value, 1)
    return footer
