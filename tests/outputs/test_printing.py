"""Printed tables stay readable with long names, extreme numbers and undefined ones."""

import importlib.metadata
import re

import numpy as np
import pytest

import simeqlib as sq

WAGE = "lwage ~ exper + [educ ~ motheduc + fatheduc]"


def tables(fit):
    return [fit.summary(), fit.first_stage(), fit.diagnostics.summary(), sq.compare([fit, fit])]


@pytest.mark.parametrize("column", ["lwage", "exper", "educ", "motheduc"])
def test_a_long_name_is_wrapped_and_no_number_is_lost(mroz, column):
    name = "_".join([column] + ["measured_at_the_interview"] * 5)
    fit = sq.fit(re.sub(rf"\b{column}\b", name, WAGE), mroz.rename(columns={column: name}))
    for table in tables(fit):
        printed = str(table)
        assert max(map(len, printed.splitlines())) <= 100
        numbers = [cell for row in table.rows for cell in row if re.fullmatch(r"[-(\d.)]+", cell)]
        assert numbers and set(numbers) <= set(printed.split())


@pytest.mark.parametrize("cov", ["classical", "robust"])
def test_extreme_numbers_are_short(mroz, cov):
    data = mroz.assign(lwage=mroz.lwage + 1e10, educ=np.pi * mroz.motheduc + 1e-4 * mroz.educ)
    for table in tables(sq.fit(WAGE, data, cov=cov)):
        assert not re.search(r"\d{8}", str(table))


@pytest.mark.filterwarnings("ignore::simeqlib.SimeqWarning")
def test_a_first_stage_without_a_variance_has_a_blank_and_a_reason():
    formula = "gcriv ~ C(year) + [gpris ~ final1]"
    fit = sq.fit(formula, sq.datasets.load("prison"), cov="cluster", clusters=["state", "year"])
    table = fit.first_stage()
    assert np.isnan(table.std_errors.to_numpy()).any()
    assert ["", ""] in table.rows and "()" not in str(table) and "nan" not in str(fit)
    assert "not positive definite" in table.notes[-1]


def test_an_interaction_is_one_row_in_whatever_order_it_is_written(mroz):
    data = mroz.assign(band=np.where(mroz.age > 40, "a:old", "b:young"))
    terms = ["age:exper:C(band)", "C(band):exper:age"]
    fits = [sq.fit(f"{WAGE} + {term}", data) for term in terms]
    rows = [row for row in sq.compare(fits).rows if ":" in row[0]]
    assert len(rows) == 2 and all(row[1] == row[2] != "" for row in rows)
    second_spelling = fits[1].params.index[-1]
    assert sq.compare(fits, terms=second_spelling).rows[0][1:] == rows[-1][1:]


def test_the_version_is_the_installed_one():
    assert sq.__version__ == importlib.metadata.version("simeqlib")
