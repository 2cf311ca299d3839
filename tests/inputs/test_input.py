"""What `fit` does with awkward DataFrames and formulas."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

FORMULA = "lwage ~ exper + [educ ~ motheduc + fatheduc]"


def refuses(*parts):
    return pytest.raises(sq.InputError, match=".*".join(map(re.escape, parts)))


def assert_same(a, b, rtol=1e-9):
    assert_allclose(a.params, b.params, rtol=rtol)
    assert_allclose(a.std_errors, b.std_errors, rtol=rtol)


def test_one_mask_covers_every_kind_of_missing_value(mroz):
    holes = mroz.astype({"educ": "Int64", "exper": object, "age": "Float64"})
    holes.loc[0, "educ"], holes.loc[1, "exper"], holes.loc[2, "age"] = pd.NA, None, pd.NA
    holes.loc[3, "lwage"], holes.loc[4, "huseduc"] = np.nan, np.nan  # huseduc is not used
    fit = sq.fit(FORMULA, holes, cov="cluster", clusters="age")
    assert_same(fit, sq.fit(FORMULA, mroz.iloc[4:], cov="cluster", clusters="age"))
    assert "424 observations (4 rows dropped" in str(fit)
    assert fit.residuals.index[0] == 4


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("lwage ~ exper + [educ ~ mothereduc]", ["'mothereduc'", "Did you mean 'motheduc'"]),
        ("lwage ~ np.log(expr)", ["'expr'", "'exper'"]),
        ("lwage exper", ["Cannot read"]),
        ("lwage ~", ["right-hand side"]),
        ("lwage ~ exper + [educ]", ["Cannot read"]),
        ("lwage ~ exper + [educ ~ motheduc", ["Cannot read"]),
        ("lwage ~ exper + (educ", ["Cannot read"]),
        ("lwage ~ exper educ", ["Cannot read"]),
        ("lwage ~ exper | motheduc", ["Cannot read"]),
        ("lwage ~ exper * [educ ~ motheduc]", ["must be added"]),
        ("lwage ~ [educ ~ age] + [exper ~ city]", ["Cannot read"]),
        ("lwage + wage ~ exper", ["one response"]),
        ("lwage ~ 0", ["no regressors"]),
        ("lwage ~ nosuch(exper)", ["Cannot evaluate", "nosuch"]),
        ("lwage ~ [educ + exper ~ motheduc]", ["1 excluded", "2 endogenous"]),
        ("lwage ~ [educ ~ ]", ["0 excluded"]),
        ("lwage ~ [educ ~ educ + motheduc]", ["'educ'", "instrument itself"]),
        ("lwage ~ educ + [educ ~ motheduc]", ["'educ'", "instrument itself"]),
        ("lwage ~ I(educ**2) + [educ ~ motheduc]", ["'educ'", "instrument itself"]),
        ("lwage ~ exper + [educ ~ exper + age]", ["'exper'", "both"]),
        ("lwage ~ [educ ~ lwage]", ["response"]),
        ("lwage ~ np.log(exper)", ["np.log(exper)", "infinite or undefined in 5 row"]),
        ("lwage ~ np.sqrt(exper - 1)", ["undefined"]),
        ("lwage ~ lag(np.log(age))", ["lag()", "column name"]),
        ("C(city) ~ exper", ["response", "numeric"]),
        ("lwage ~ inlf", ["'inlf'", "'Intercept'"]),
        ("lwage ~ C(inlf)", ["C(inlf)", "constant"]),
    ],
)
def test_bad_formulas(mroz, formula, message):
    with refuses(*message):
        sq.fit(formula, mroz)


def test_bad_frames(mroz):
    with refuses("'exper'", "1 infinite", "row 7"):
        sq.fit(FORMULA, mroz.assign(exper=mroz["exper"].where(mroz.index != 7, np.inf)))
    with refuses("Too few rows: 4", "at least 5"):
        sq.fit(FORMULA, mroz.head(4))
    with refuses("'educ' is entirely missing"):
        sq.fit(FORMULA, mroz.assign(educ=np.nan))
    with refuses("2 columns are called 'educ'"):
        sq.fit(FORMULA, pd.concat([mroz, mroz["educ"]], axis=1))
    with refuses("DataFrame"):
        sq.fit(FORMULA, "mroz.csv")
    with refuses("sep=';'"):
        sq.fit(FORMULA, pd.read_csv(io.StringIO(mroz.to_csv(sep=";"))))
    with refuses("'exper'", "datetime64"):
        sq.fit(FORMULA, mroz.assign(exper=pd.to_datetime(mroz["exper"])))


@pytest.mark.parametrize("dtype", [object, "string"])
@pytest.mark.parametrize(
    ("texts", "option"),
    [
        (["1,5", "2,25", "3"], {"decimal": ","}),
        (["1 200", "950", "13 000"], {"thousands": " "}),
        (["1,200", "950", "13,000"], {"thousands": ","}),
        (["1.200,5", "950", "3"], {"decimal": ",", "thousands": "."}),
        (["1.5", ".", "3"], {"na_values": ["."]}),
        (["1.5", "missing", "3"], {"na_values": ["missing"]}),
    ],
)
def test_numeric_text_is_refused_with_an_option_that_works(mroz, texts, option, dtype):
    column = pd.Series(np.resize(texts, len(mroz)), dtype=dtype)
    with refuses("'exper'", *(f"{key}={value!r}" for key, value in option.items())):
        sq.fit(FORMULA, mroz.assign(exper=column))
    fixed = pd.read_csv(io.StringIO("\n".join(["x", *texts])), sep=";", **option)
    assert pd.api.types.is_numeric_dtype(fixed["x"])


def test_numeric_text_may_be_declared_categorical(mroz):
    as_text = sq.fit("lwage ~ C(city)", mroz.astype({"city": str}))
    assert_same(as_text, sq.fit("lwage ~ city", mroz))


def test_categories_booleans_interactions_and_backticks_match_hand_built_columns(mroz):
    group = np.array(["low", "mid", "top"])[mroz["fatheduc"] % 3]
    rich = mroz.assign(group=group, city=mroz["city"].astype("boolean"))
    rich = rich.rename(columns={"educ": "years [in] school ~ 1975", "exper": "C"})
    rich["group"] = pd.Categorical(group, ["low", "unused", "mid", "top"])
    hand = mroz.assign(mid=group == "mid", top=group == "top", ce=mroz["city"] * mroz["exper"])
    hand = hand.assign(cm=hand["mid"] * hand["city"], ct=hand["top"] * hand["city"])
    fit = sq.fit("lwage ~ city * C + [`years [in] school ~ 1975` ~ group + group:city]", rich)
    assert_same(fit, sq.fit("lwage ~ city + exper + ce + [educ ~ mid + top + cm + ct]", hand))
    assert list(fit.params.index[:3]) == ["years [in] school ~ 1975", "Intercept", "city"]


def test_a_category_seen_only_in_dropped_rows_is_ignored(mroz):
    data = mroz.assign(group=["rare", *np.resize(["a", "b"], 427)])
    data.loc[0, "lwage"] = np.nan
    assert_same(sq.fit("lwage ~ group", data), sq.fit("lwage ~ group", data.iloc[1:]))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_collinear_columns_are_named_in_any_units(mroz, scale):
    data = mroz.assign(
        both=scale * (mroz["motheduc"] + mroz["fatheduc"]), copy=scale * mroz["educ"]
    )
    with refuses("instruments: 'both'", "of 'motheduc', 'fatheduc'."):
        sq.fit("lwage ~ exper + [educ ~ motheduc + age + fatheduc + both]", data)
    with refuses("regressors: 'both'", "'motheduc', 'fatheduc'"):
        sq.fit("lwage ~ motheduc + fatheduc + [educ + both ~ age + city]", data)
    with refuses("instrument itself", "'educ'", "'copy'"):
        sq.fit("lwage ~ [educ ~ copy + age]", data)


def test_an_irrelevant_instrument_fails_the_rank_condition():
    data = pd.DataFrame({"y": np.arange(8.0), "w": [1, 1, 2, 2] * 2, "z": [0, 1] * 4})
    with refuses("rank condition", "z", "w"):
        sq.fit("y ~ [w ~ z]", data)


@pytest.mark.parametrize("cov", ["classical", "robust"])
@pytest.mark.parametrize("method", ["2sls", "fuller1", "jive"])
def test_columns_far_from_zero_give_the_same_slopes(mroz, method, cov):
    shifted = mroz.assign(**{c: mroz[c] + 1e8 for c in ["educ", "exper", "motheduc"]})
    a, b = (sq.fit(FORMULA, data, method, cov) for data in (mroz, shifted))
    assert_allclose(a.params.drop("Intercept"), b.params.drop("Intercept"), rtol=1e-6)
    assert_allclose(a.std_errors.drop("Intercept"), b.std_errors.drop("Intercept"), rtol=1e-6)
    assert_allclose(a.diagnostics.effective_f.value, b.diagnostics.effective_f.value, rtol=1e-6)
    with refuses("'gap'"):
        shifted["gap"] = shifted["exper"] - shifted["motheduc"]
        sq.fit("lwage ~ exper + [educ ~ motheduc + gap]", shifted)


@pytest.mark.parametrize("formula", ["lwage ~ 0 + [educ ~ age]", "lwage ~ [educ ~ age] - 1"])
def test_no_intercept_and_exact_identification(mroz, formula):
    fit = sq.fit(formula, mroz, "liml")
    expected = mroz["age"] @ mroz["lwage"] / (mroz["age"] @ mroz["educ"])
    assert fit.params.to_dict() == {"educ": pytest.approx(expected)}
    assert np.isnan(fit.diagnostics.sargan.value)
    assert "exactly identified" in str(fit.diagnostics)


def test_lags_are_taken_before_rows_are_dropped(mroz):
    mroz.loc[10, "lwage"] = np.nan
    fit = sq.fit("lwage ~ lag(exper,2)", mroz)
    assert_same(fit, sq.fit("lwage ~ before", mroz.assign(before=mroz["exper"].shift(2))))
    assert fit.params.index[1] == "lag(exper, 2)"
    with refuses("'lwage' is missing in row 10"):
        sq.fit(FORMULA, mroz, cov="hac")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fuller"}, ["Did you mean 'fuller"]),
        ({"cov": "HC1"}, ["'robust'"]),
        ({"cov": "cluster"}, ["clusters="]),
        ({"clusters": "age"}, ["cov='cluster'"]),
        ({"cov": "cluster", "clusters": "inlf"}, ["at least 2 clusters"]),
        ({"bandwidth": 2}, ["cov='hac'"]),
        ({"cov": "hac", "bandwidth": -1}, ["bandwidth"]),
        ({"cov": "hac", "bandwidth": 500}, ["428"]),
        ({"method": "liml", "cov": "corrected"}, ["'fuller1'"]),
        ({"method": "liml", "correction": "analytic"}, ["'fuller1'"]),
        ({"cov": "corrected", "small": False}, ["divisor"]),
        ({"cov": "corrected", "correction": "analytic"}, ["uncorrected"]),
        ({"cov": "bootstrap", "resamples": 10**9}, ["22.4 GB"]),
    ],
)
def test_bad_options(mroz, options, message):
    with refuses(*message):
        sq.fit(FORMULA, mroz, **options)


def test_a_huge_design_is_refused_before_it_is_built():
    data = pd.DataFrame({"y": np.arange(100_000.0), "id": np.arange(100_000)})
    with refuses("100,000 rows", "GB"):
        sq.fit("y ~ C(id)", data)


def test_a_missing_moment_is_reported(mroz):
    with pytest.warns(sq.SimeqWarning, match="no finite variance"):
        fit = sq.fit(FORMULA, mroz, cov="corrected")
    assert "no finite variance" in str(fit)


def test_jive_names_a_row_that_fits_itself(mroz):
    with refuses("leverage 1"):
        sq.fit("lwage ~ [educ ~ age + lone]", mroz.assign(lone=mroz.index == 3), "jive")


def test_the_refusal_shows_the_cell_at_fault(mroz):
    dirty = mroz.astype({"educ": str})
    dirty.loc[200, "educ"] = "#VALUE!"
    with pytest.raises(sq.InputError, match="'educ'.*such as '#VALUE!'"):
        sq.fit("lwage ~ [educ ~ fatheduc]", dirty)


def test_naming_collinear_columns_takes_a_few_decompositions(monkeypatch):
    y, w, z, *columns = np.random.default_rng(0).normal(size=(83, 200))
    columns[60] = columns[3] - 1e6 * columns[41]
    calls, svd = [], np.linalg.svd
    monkeypatch.setattr(np.linalg, "svd", lambda *a, **k: calls.append(1) or svd(*a, **k))
    with refuses("'exog[60]' is an exact linear function of 'exog[3]', 'exog[41]'."):
        sq.fit_arrays(y, w, np.column_stack(columns), z)
    assert len(calls) < 10
