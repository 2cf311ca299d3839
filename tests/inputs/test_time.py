"""Time columns, date indexes and panels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simeqlib as sq

LAGGED = "y ~ lag(y, 1) + [w ~ z]"
MONTHS = pd.date_range("1998-01-01", periods=96, freq="MS")
DAYS = pd.date_range("2021-02-01", periods=96)
QUARTERS = pd.period_range("1980Q2", periods=96, freq="Q")
HOURS = pd.date_range("2021-10-29", periods=96, freq="h", tz="Europe/London")
SPELLINGS = {
    "iso": MONTHS.strftime("%Y-%m"),
    "named": MONTHS.strftime("%B %Y"),
    "excel": MONTHS.strftime("%b-%y"),
    "stata": MONTHS.strftime("%Ym%m"),
    "yyyymm": 100 * MONTHS.year + MONTHS.month,
    "decimal": MONTHS.year + MONTHS.month / 100,
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "month first": DAYS.strftime("%m/%d/%Y"),
    "01feb2021": DAYS.strftime("%d%b%Y"),
    "date objects": DAYS.date,
    "quarters": QUARTERS.astype(str),
    "quarter first": QUARTERS.strftime("Q%q %Y"),
    "yyyyq": 10 * QUARTERS.year + QUARTERS.quarter,
    "categories": pd.Categorical(QUARTERS.astype(str)),
    "fiscal years": [f"{year}/{(year + 1) % 100:02}" for year in range(1920, 2016)],
    "decades": pd.array(range(1000, 1960, 10), dtype="Int64"),
    "fortnights": pd.date_range("2020-01-03", periods=96, freq="14D"),
    "weekdays": pd.bdate_range("2020-01-03", periods=96),
    "half years": pd.date_range("1950-01-31", periods=96, freq="6ME"),
    "clock change": HOURS,
    "clock change as text": HOURS.astype(str),
    "days over a clock change": DAYS.tz_localize("Europe/London"),
    "am and pm": pd.date_range("2021-03-13", periods=96, freq="30min").strftime(
        "%m/%d/%Y %I:%M %p"
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_time_column_sorts_and_shows_its_gaps(d, iv, spelling):
    mixed = d.assign(when=SPELLINGS[spelling]).sample(frac=1, random_state=1)
    assert sq.fit_dynamic(LAGGED, mixed, time="when").params["w"] == iv(d, d.y.shift())
    with pytest.raises(sq.InputError, match="'when' has 1 gap"):
        sq.fit(LAGGED, mixed.drop(index=40), time="when")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (MONTHS.strftime("%d/%m/%Y"), "'when' is ambiguous between day first and month first"),
        ([*MONTHS[1:].astype(str), "Total"], "Cannot read 'Total' in the time column 'when'"),
        ([*HOURS[1:].astype(str), "2021-12-01 25:61"], "Cannot read '2021-12-01 25:61'"),
        (HOURS.tz_localize(None), "duplicate.*time zone"),
    ],
)
def test_doubtful_times_are_refused_by_name(d, times, message):
    with pytest.raises(sq.InputError, match=message):
        sq.fit_dynamic(LAGGED, d.assign(when=times), time="when")


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        QUARTERS,
        MONTHS.astype(str),
        pd.Index(range(1900, 1996), name="year"),
        pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]),
    ],
)
def test_an_index_of_dates_orders_every_entry(d, iv, index):
    back, right = d.set_index(index).iloc[::-1], iv(d, d.y.shift())
    assert sq.fit(LAGGED, back).params["w"] == right
    system = sq.fit_system({"e": "y ~ w + lag(y)"}, back, ["y", "w"], "2sls", instruments=["z"])
    assert system.params["e", "w"] == right
    draws = [sq.posterior(LAGGED, data, draws=400, rng=0).beta for data in (d, back)]
    assert_allclose(*draws)
    mixed = back.sort_values("x")
    hac = sq.fit("y ~ 0 + [w ~ z]", d, cov="hac").cov
    assert_allclose(sq.fit("y ~ 0 + [w ~ z]", mixed, cov="hac").cov, hac)
    assert_allclose(sq.fit_arrays(mixed.y, mixed.w, None, mixed.z, cov="hac").cov, hac)


def test_an_index_is_ignored_where_order_is_irrelevant(d, iv):
    assert sq.fit("y ~ [w ~ z]", d.set_index(MONTHS[np.arange(96) // 3 * 2])).params["w"] == iv(d)


@pytest.fixture
def panel(d):
    return d.assign(firm=np.repeat(list("abcdefghijkl"), 8), year=np.tile(range(2000, 2016, 2), 12))


@pytest.mark.parametrize("keys", [["firm", "year"], ["year", "firm"]])
def test_lags_stay_within_units_and_skip_no_gap(panel, iv, keys):
    holed = panel.assign(y=panel.y.mask(panel.index.isin([3, 20, 95])))
    right = iv(holed, *(holed.groupby("firm").y.shift(k) for k in (1, 2)))
    mixed, formula = holed.dropna().sample(frac=1, random_state=0), f"{LAGGED} + lag(y, 2)"
    assert sq.fit_dynamic(formula, mixed, time=keys).params["w"] == right
    indexed = mixed.set_index(keys)
    assert sq.fit(formula, indexed, cov="cluster", clusters="firm").params["w"] == right
    assert sq.fit(formula, indexed, time="year").params["w"] == right
    assert sq.fit(formula, indexed.rename_axis([None, None])).params["w"] == right


@pytest.mark.parametrize("dtype", [int, str, "category"])
def test_a_numbered_unit_is_never_taken_for_the_time(d, iv, dtype):
    d = d.assign(id=d.index // 8, visit=(d.index % 8).astype(dtype))
    right = iv(d, d.groupby("id").y.shift())
    assert sq.fit(LAGGED, d, time=["id", "visit"]).params["w"] == right
    for levels in (["id", "visit"], ["visit", "id"]):
        assert sq.fit(LAGGED, d.set_index(levels), time="visit").params["w"] == right
    with pytest.raises(sq.InputError, match="'v0' in the time column 'visit'"):
        sq.fit(LAGGED, d.assign(visit="v" + d.visit.astype(str)), time=["id", "visit"])


@pytest.mark.parametrize(
    "options", [{"cov": "hac"}, {"cov": "bootstrap"}, {"correction": "analytic"}]
)
def test_what_is_derived_for_one_series_is_refused_on_a_panel(panel, options):
    with pytest.raises(sq.InputError, match="panel of 'firm'.*cov=\"cluster\""):
        sq.fit_dynamic(LAGGED, panel, time=["firm", "year"], **options)
    alone = panel.assign(firm="a", year=range(96)).set_index(["firm", "year"])
    assert sq.fit_dynamic(LAGGED, alone, "fuller1", **options).nobs == 95


def test_hac_errors_do_not_cross_units(panel):
    with pytest.raises(sq.InputError, match='cov="cluster"'):
        sq.fit("y ~ [w ~ z]", panel.set_index(["firm", "year"]), cov="hac")


def test_dates_that_contradict_the_row_order_are_remarked(d, panel):
    years = d.set_axis(range(2020, 1924, -1))
    for data in (panel, panel.sort_values("year"), years, d.assign(day=DAYS[::-1].astype(str))):
        with pytest.warns(sq.SimeqWarning, match="out of order, or a stacked panel"):
            sq.fit(LAGGED, data)
    with pytest.warns(sq.SimeqWarning, match="across the groups of 'firm'"):
        sq.fit(LAGGED, panel.drop(columns="year"), cov="cluster", clusters="firm")
    quiet = d.assign(year=QUARTERS.year, quarter=QUARTERS.quarter, ten_year=d.p)
    assert sq.fit(LAGGED, quiet).nobs == sq.fit(LAGGED, quiet.drop(columns="year")).nobs == 95


@pytest.mark.parametrize(("source", "periods"), [("y", 1), ("w", 4), ("p", 2)])
def test_a_hand_made_lag_is_remarked_where_it_would_be_held_fixed(d, source, periods):
    data, formula = d.assign(old=d[source].shift(periods)).dropna(), "y ~ [w ~ z + q + x + old]"
    with pytest.warns(sq.SimeqWarning, match=rf"'old'.*lag\({source}, {periods}\)"):
        sq.fit_dynamic(f"{formula} + lag(p, 1)", data, correction="analytic", endogenous=["p"])
    assert sq.fit(formula, data).nobs == 96 - periods
    assert sq.fit(formula, d.assign(old=d.x.shift()), correction="analytic").nobs == 95


@pytest.mark.parametrize("times", [QUARTERS, MONTHS.to_period(), QUARTERS.astype(str)])
def test_periods_that_were_filtered_out_evenly_are_remarked(d, times):
    thinned = d.assign(when=times, firm=np.arange(96) // 24).iloc[::2]
    for call in (
        lambda: sq.fit(LAGGED, thinned, time="when"),
        lambda: sq.fit_dynamic(LAGGED, thinned.set_index("when")),
        lambda: sq.fit(LAGGED, thinned, time=["firm", "when"]),
        lambda: sq.fit("y ~ x", thinned, cov="hac", time="when"),
        lambda: sq.fit(LAGGED, thinned),
    ):
        with pytest.warns(sq.SimeqWarning, match="'when' (are at least 2 apart|skips periods)"):
            call()


def test_a_year_with_some_of_its_quarters_is_remarked_but_long_periods_are_not(d):
    halves = d.assign(year=QUARTERS.year, quarter=QUARTERS.quarter).iloc[::2]
    with pytest.warns(sq.SimeqWarning, match="2 apart"):
        sq.fit(LAGGED, halves, time=["year", "quarter"])
    pairs = pd.period_range("2000-01", periods=96, freq="2M")
    assert sq.fit(LAGGED, d.assign(when=pairs), time="when").nobs == 95


@pytest.mark.parametrize(
    "columns",
    [
        {"year": range(1900, 1996)},
        {"year": np.arange(1900.0, 1996), "t": np.arange(96) - 4 * (np.arange(96) > 43)},
        {"date": MONTHS},
        {"month": 100 * MONTHS.year + MONTHS.month},
        {"year": MONTHS.year, "month": MONTHS.month},
        {"when": QUARTERS.astype(str)},
    ],
)
def test_a_gap_in_the_dates_is_remarked_without_time(d, columns):
    holed = d.assign(**columns).drop(index=range(40, 44))
    for call in (
        lambda data: sq.fit(LAGGED, data),
        lambda data: sq.fit("y ~ x", data, cov="hac"),
        lambda data: sq.fit_system({"e": "y ~ lag(y, 1)"}, data, ["y"]),
    ):
        assert call(holed[:40]).nobs >= 39
        with pytest.warns(sq.SimeqWarning, match="(year|date|month|when)' skips periods"):
            call(holed)


def test_a_gap_in_an_unnamed_index_of_years_is_remarked(d):
    with pytest.warns(sq.SimeqWarning, match="'the index' skips periods"):
        sq.fit(LAGGED, d.set_axis(range(1900, 1996)).drop(index=1940))


@pytest.mark.parametrize(
    ("extra", "options"),
    [("", {"absorb": "firm"}), ("", {"absorb": ["g", "firm"]}), ("+ firm", {})],
)
def test_lags_across_units_are_remarked(panel, extra, options):
    with pytest.warns(sq.SimeqWarning, match="across the groups.*time="):
        sq.fit(f"y ~ lag(x, 1) {extra}", panel.drop(columns="year"), **options)
    assert sq.fit(f"y ~ lag(x, 1) {extra}", panel, time=["firm", "year"], **options).nobs == 84
    assert sq.fit("y ~ lag(x, 1) + g", panel.drop(columns="year")).nobs == 95  # like seasons


def test_growth_may_be_the_response_or_instrumented_with_effects(panel, iv):
    growth = panel.assign(**panel.groupby("firm")[["y", "w"]].diff())
    firms = pd.get_dummies(panel.firm, drop_first=True)
    options = {"absorb": "firm", "time": ["firm", "year"]}
    fit = sq.fit("I(y - lag(y, 1)) ~ [I(w - lag(w, 1)) ~ z]", panel, **options)
    assert fit.params.iloc[0] == iv(growth, *firms.to_numpy().T)
    for right in ("lag(y, 2) + [w ~ z]", "[w ~ z + lag(w, 1)]"):
        with pytest.raises(sq.InputError, match="ties the lags"):
            sq.fit(f"I(y - lag(y, 1)) ~ {right}", panel, **options)


def test_hac_errors_mind_only_the_gaps_that_remain(d):
    options = {"cov": "hac", "bandwidth": 2, "weights": "p"}
    ends = d.assign(p=d.p.mask((d.index < 9) | (d.index > 90), 0), x=d.x.mask(d.index == 4))
    assert_allclose(sq.fit("y ~ x", ends, **options).cov, sq.fit("y ~ x", d[9:91], **options).cov)
    with pytest.raises(sq.InputError, match="weight is zero.*row 50.*gap"):
        sq.fit("y ~ x", d.assign(p=d.p.mask(d.index == 50, 0)), **options)
