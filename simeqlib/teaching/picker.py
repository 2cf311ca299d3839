"""Fit an equation by choosing columns from lists."""

import html
import itertools
import warnings
from collections.abc import Sequence

import ipywidgets as widgets
import pandas as pd

from simeqlib._checks import InputError
from simeqlib.estimators.methods import NAMED
from simeqlib.inference.covariances import COVARIANCES
from simeqlib.inputs.columns import check_frame, lookup, quote
from simeqlib.interface.fit import fit
from simeqlib.teaching.plots import Shown, building_page


def _formula(response: str, *groups: Sequence[str]) -> str:
    for name in itertools.chain([response], *groups):
        if "`" in name or "\\" in name:
            raise InputError(f"Rename the column {name!r}: a formula cannot quote it.")
    endog, exog, instruments = (" + ".join(map(quote, group)) for group in groups)
    if not (endog and instruments):
        raise InputError("Choose at least one endogenous regressor and one instrument.")
    return f"{quote(response)} ~ {exog or 1} + [{endog} ~ {instruments}]"


def _report(
    data: pd.DataFrame, response: str, groups: list[Sequence[str]], method: str, cov: str
) -> str:
    """The call that does the fit and its results, or the refusal, as HTML."""
    try:
        formula = _formula(response, *groups)
        with warnings.catch_warnings(action="ignore"):  # the summary repeats every caution
            result = fit(formula, data, method, cov, rng=0)
    except InputError as error:
        return f'<p role="alert"><strong>Cannot fit this.</strong> {html.escape(str(error))}</p>'
    arguments = f"{formula!r}, data, method={method!r}, cov={cov!r}"
    if COVARIANCES[cov].resampled:
        arguments += ", rng=0"
    call = f"sq.fit({arguments})"
    tables = result.summary().to_html() + result.diagnostics.summary().to_html()
    return f'<pre style="white-space:pre-wrap">{html.escape(call)}</pre>{tables}'


def column_picker(
    data: pd.DataFrame,
    response: str | None = None,
    endogenous: Sequence[str] = (),
    exogenous: Sequence[str] = (),
    instruments: Sequence[str] = (),
) -> object:
    """Lists from which to choose an equation's columns; the arguments are the first choices.

    Every change refits the equation and shows the call that would do the same. On the book's
    static page it shows the first choices' result.

    The columns are those of `data`. `response` is one name, and `endogenous`, `exogenous` and
    `instruments` are lists of names.

    >>> from simeqlib.teaching import column_picker
    >>> picker = column_picker(mroz, "lwage", ["educ"], ["exper"], ["fatheduc"])
    """
    data = check_frame(data).rename(columns=str)
    names = list(dict.fromkeys(data.columns))
    if not names:
        raise InputError("The data have no columns.")
    if response is None:
        response = names[0]
    groups: list[Sequence[str]] = [
        [group] if isinstance(group, str) else list(group)
        for group in (endogenous, exogenous, instruments)
    ]
    for name in itertools.chain([response], *groups):
        if name not in names:
            lookup(data, name)
    if building_page():
        text = "Run the chapter as a notebook to choose other columns."
        return Shown(text, f"{_report(data, response, groups, '2sls', 'classical')}<p>{text}</p>")
    covariances = [name for name in COVARIANCES if name != "cluster"]  # that needs a column too
    left = widgets.Dropdown(options=names, value=response, description="Response")
    method = widgets.Dropdown(options=list(NAMED), value="2sls", description="Method")
    cov = widgets.Dropdown(options=covariances, description="Covariance")
    lists = [
        widgets.SelectMultiple(options=names, value=group, description=label, rows=6)
        for label, group in zip(["Endogenous", "Exogenous", "Instruments"], groups, strict=True)
    ]
    output = widgets.HTML()

    def refit(_: object = None) -> None:
        chosen = [control.value for control in lists]
        output.value = _report(data, left.value, chosen, method.value, cov.value)

    for control in [left, method, cov, *lists]:
        control.observe(refit, "value")
    refit()
    controls = widgets.HBox([left, *lists, method, cov], layout={"flex_flow": "row wrap"})
    return widgets.VBox([controls, output])
