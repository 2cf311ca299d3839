"""Untidy cells and low precision, each beside a near miss that must pass in silence."""

import io

import numpy as np
import pandas as pd
import pytest

import simeqlib as sq

FORMULA = "y ~ g + [w ~ z]"


@pytest.mark.parametrize("cell", ["ELM", " elm", "élm", "ｅｌｍ", "e\xa0lm", "?", "#N/A", "Total"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_stray_label_is_remarked_wherever_labels_are_read(d, cell, dtype):
    d["g"] = pd.Series([cell, *np.resize(["elm", *"abcdefghij"], 95)], dtype=dtype)
    for call in (
        lambda: sq.fit("y ~ C(g)", d),
        lambda: sq.fit("y ~ x", d, cov="cluster", clusters="g"),
        lambda: sq.fit_system({"e": "y ~ g"}, d, ["y"]),
        lambda: sq.fit_arrays(d.y, d.w, None, d.z, cov="cluster", clusters=d.g),
    ):
        with pytest.warns(sq.SimeqWarning, match="Column '(g|clusters)' has"):
            call()


@pytest.mark.parametrize(
    ("usual", "stray"),
    [
        ("St Mary's", "St Mary’s"),
        ("Nord-Est", "Nord–Est"),
        ("R&D", "R&amp;D"),
        ("elm", "<b>elm</b>&nbsp;"),
        ("elm", '<span class="x">elm</span><br/>'),
        ("elm", '"elm"'),
        ("7", "7.0"),
        ("01001", "1001"),
    ],
)
def test_a_label_in_another_dress_is_remarked(d, usual, stray):
    d["g"] = [stray, *np.resize([usual, *"abcdefghij"], 95)]
    with pytest.warns(sq.SimeqWarning, match="'g' has labels that differ only"):
        sq.fit("y ~ x", d, cov="cluster", clusters="g")


@pytest.mark.parametrize("dtype", [int, float, "Int64", "category"])
def test_a_missing_code_among_numbered_groups_is_remarked(d, dtype):
    d["g"] = pd.Series(np.resize([-999, *range(11)], 96), dtype=dtype)
    for formula, options in [
        ("y ~ C(g)", {}),
        ("y ~ x", {"absorb": "g"}),
        ("y ~ x", {"cov": "cluster", "clusters": "g"}),
    ]:
        with pytest.warns(sq.SimeqWarning, match="'g' holds -999"):
            sq.fit(formula, d, **options)
    assert sq.fit("y ~ C(g)", d.assign(g=np.resize(range(990, 1000), 96))).nobs == 96


@pytest.mark.parametrize(
    "labels",
    [
        ["*", "**", "***", "A", "A*", "A**"],
        ["<low>", "<high>", "a_b_c", "abc"],
        ["v1.0", "v1", "v10", "v01"],
        ["A", "A+", "A-"],
        ["+", "-", "both"],
        ["NA", "EU", "AS"],
        ["none", "some", "all"],
        ["か", "が", "き"],
        ["18-24", "25-34", "35-44", "45-54", "55-64", "65+"],
        ["1st", "2nd", "3rd", "4th", "5th", "6th"],
        ["1950s", "1960s", "1970s", "1980s", "1990s", "2000s"],
        [f"wave {i}" for i in range(8)],
    ],
)
def test_distinct_labels_pass(d, iv, labels):
    d["g"] = np.resize(labels, 96)
    assert sq.fit(FORMULA, d).params["w"] == iv(d, *(d.g == label for label in labels[1:]))


@pytest.mark.parametrize(
    "cells",
    [
        [f"{i}kg" for i in range(50, 70)],
        [f"USD {i}.50" for i in range(12)],
        [f"{i} m2" for i in range(40, 52)],
        ["1 year", *(f"{i} years" for i in range(2, 9))],
        ["0", "1"] * 46 + ["refused", "yes", "unsure", "no"],
    ],
)
def test_numbers_in_text_never_become_dummies(d, cells):
    with pytest.raises(sq.InputError, match="'g' looks numeric"):
        sq.fit(FORMULA, d.assign(g=np.resize(cells, 96)))


def test_a_numeric_missing_code_is_remarked(d):
    with pytest.warns(sq.SimeqWarning, match=r"'p' holds -999.*na_values=\[-999\]"):
        sq.fit("y ~ p", d.assign(p=d.p.mask(d.index < 3, -999)))
    assert sq.fit("y ~ p", d.assign(p=np.linspace(0, 999, 96))).nobs == 96


@pytest.mark.parametrize("place", [0, 50, 96])
def test_a_row_of_totals_is_remarked_but_not_a_large_row(d, place):
    d = d.drop(columns="g")
    d.loc[5, "z"] = np.nan

    def with_row(row):
        return pd.concat([d[:place], row.round(2).to_frame().T, d[place:]], ignore_index=True)

    with pytest.warns(sq.SimeqWarning, match=f"Row {place} is the sum"):
        fit = sq.fit("y ~ p + [w ~ z]", with_row(d.sum()))
    assert "totals" in str(fit)
    assert sq.fit("y ~ p + [w ~ z]", with_row(1.2 * d.sum())).nobs == 96


def through_text(d):
    return pd.read_csv(io.StringIO(d.to_csv()))


@pytest.mark.parametrize(
    "store", [lambda d: d, lambda d: d.astype(float), lambda d: d.astype("Float32"), through_text]
)
def test_rank_is_judged_at_single_precision(d, store):
    d = store(d.assign(p12=12 * d.p, w3=3 * d.w + 1).drop(columns="g").astype("float32"))
    for call, names in [
        (lambda: sq.fit("y ~ log(p) + log(p12)", d), r"'log\(p12\)'"),
        (lambda: sq.posterior("y ~ [w ~ z + w3]", d), "itself.*'w3'"),
        (lambda: sq.fit_system({"e": "y ~ p + p12"}, d, ["y"]), "'p12'"),
        (lambda: sq.fit_arrays(d.y, d.w, d[["p", "p12"]], d.z), r"exog\[1\]"),
    ]:
        with pytest.raises(sq.InputError, match=names):
            call()


def test_a_batch_in_single_precision_loses_only_its_singular_sample(d):
    z = np.array([d[["z", "q"]], np.column_stack([d.z, 3 * d.w])], dtype="float32")
    with pytest.warns(sq.SimeqWarning, match="1 of 2 samples"):
        fit = sq.fit_arrays(d.y, d.w, None, z)
    assert np.isnan(fit.params[:, 0]).tolist() == [False, True]


def test_nearly_collinear_columns_pass_if_their_precision_tells_them_apart(d):
    year = np.arange(1900, 1996)
    assert sq.fit("y ~ t + I(t**2) + I(t**3)", d.assign(t=year.astype("float32"))).nobs == 96
    assert sq.fit("y ~ t + I(t**2) + I(t**3)", d.assign(t=1990 + np.arange(96) / 4)).nobs == 96
    assert sq.fit("y ~ x + near", d.assign(near=d.x + 1e-8 * d.q)).nobs == 96
    assert sq.fit("y ~ x + near", d.assign(near=(d.x + 1e-4 * d.q).astype("float32"))).nobs == 96


def labelled_in_stata(d, **labels):
    file = io.BytesIO()
    d.to_stata(file, write_index=False, value_labels=labels)
    return pd.read_stata(io.BytesIO(file.getvalue()))


def test_a_quantity_with_a_value_label_is_remarked_unless_declared(d):
    d = labelled_in_stata(d.assign(age=60 + d.index % 6), age={65: "65 or over"})
    as_text = d.assign(age=d.age.astype(str).astype("category"))
    for data in (d, d[d.age != "65 or over"], as_text):
        with pytest.warns(sq.SimeqWarning, match="'age' holds numbers.*'65 or over'"):
            sq.fit("y ~ age", data)
        assert sq.fit("y ~ C(age)", data).nobs == sq.fit("y ~ x", data, absorb="age").nobs


@pytest.mark.parametrize(
    "term",
    ["I(member * x)", "np.log(member)", "center(member)", "poly(member, 2)", "I(member > 0)"],
)
def test_arithmetic_on_labels_names_the_column(d, term):
    d = labelled_in_stata(d.assign(member=d.index % 2), member={0: "no", 1: "yes"})
    with pytest.raises(sq.InputError, match="column 'member' holds labels"):
        sq.fit(f"y ~ {term}", d)


def test_a_label_that_looks_like_a_number_among_true_numbers_is_cautioned(mroz):
    ages = pd.Categorical(["<35" if age < 35 else age for age in mroz.age])
    with pytest.warns(sq.SimeqWarning, match="'age' holds numbers .* '<35'"):
        sq.fit("lwage ~ age + [educ ~ fatheduc]", mroz.assign(age=ages))
