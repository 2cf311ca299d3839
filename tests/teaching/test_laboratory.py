"""The laboratory's call: its arguments, its markup and its still picture."""

import html
import json
import re

import numpy as np
import pytest

import simeqlib as sq
from simeqlib.teaching import laboratory
from simeqlib.teaching._laboratory.settings import VIEWS, checked
from simeqlib.teaching._laboratory.still import DRAWS, still_picture

DEFAULTS = {"mu2": 10, "rho": 0.8, "k2": 4, "phi": 0.9, "T": 100}


def markup(view, caption="A caption.", **options):
    return laboratory(view, caption, **options)._repr_html_()


def settings(view, **options):
    return json.loads(html.unescape(re.search('data-settings="(.*?)"', markup(view, **options))[1]))


def titles(view, **values):
    fig, _ = still_picture(checked(view, DEFAULTS | values, None, None, None))
    return " ".join(ax.get_title() for ax in fig.axes)


@pytest.mark.parametrize(
    ("view", "options", "message"),
    [
        ("scater", {}, "Did you mean 'scatter'"),
        ("scatter", {"mu2": -1}, "mu2 must be between 0 and"),
        ("scatter", {"mu2": np.nan}, "mu2 must be a finite number"),
        ("scatter", {"mu2": "10"}, "mu2 must be a finite number"),
        ("scatter", {"mu2": True}, "mu2 must be between"),
        ("scatter", {"rho": 1}, "rho must be between -0.99 and 0.99"),
        ("scatter", {"k2": 2.5}, "k2 must be a whole number"),
        ("scatter", {"k2": 0}, "k2 must be between 1 and 100"),
        ("scatter", {"T": 10**6}, "T must be between 10 and 2,000"),
        ("scatter", {"k2": 20, "T": 22}, "With 20 instruments, T must be at least 23"),
        ("scatter", {"phi": 0.5}, "'scatter' has no phi"),
        ("scatter", {"estimators": ["fuller"]}, "Did you mean 'fuller1'"),
        ("scatter", {"estimators": []}, "estimators must name at least one"),
        ("scatter", {"estimators": ["ols", "ols"]}, "names 'ols' twice"),
        ("scatter", {"estimators": 2}, "estimators must be a list of names"),
        ("scatter", {"sliders": ["phi"]}, "Unknown slider 'phi'"),
        ("scatter", {"intervals": ["t"]}, "shows no intervals"),
        ("intervals", {"intervals": ["clr"]}, "Unknown interval 'clr'"),
        ("intervals", {"intervals": ["ar"], "estimators": ["liml"]}, "use no estimator"),
        ("ar1", {"phi": 1}, "phi must be between"),
        ("ar1", {"k2": 2}, "'ar1' has no k2"),
        ("ar1", {"estimators": ["ols"]}, "always shows OLS"),
        ("ar1", {"caption": None}, "caption must be a sentence"),
    ],
)
def test_a_bad_argument_is_refused_by_name(view, options, message):
    with pytest.raises(sq.InputError, match=message):
        markup(view, **options)


def test_a_caption_stays_text():
    page = markup("running", "Is <b>x</b> & </figcaption><script>y</script> < 1?")
    caption = re.search("(?s)<figcaption>(.*)</figcaption>", page)[1]
    assert "<" not in caption
    assert html.unescape(caption) == "Is <b>x</b> & </figcaption><script>y</script> < 1?"
    assert page.count("<script") == page.count("</script") == 1


def test_the_options_reach_the_script():
    options = {"mu2": np.float32(12.25), "k2": np.int64(45), "sliders": ["k2", "mu2"]}
    given = settings("intervals", estimators="liml", intervals=["t"], **options)
    assert given["model"] == {"mu2": 12.25, "rho": 0.8, "k2": 45, "T": 100}
    assert [series["label"] for series in given["series"]] == ["LIML t interval"]
    instruments, strength = given["sliders"]
    assert 45 in instruments["stops"] and 12.25 in strength["stops"]
    assert given["held"] == "Held fixed: endogeneity ρ = 0.8, sample size T = 100."


@pytest.mark.parametrize("view", VIEWS)
def test_the_still_picture_copes_with_the_hardest_model(view):
    hardest = {"phi": 0.99} if view == "ar1" else {"mu2": 0, "rho": -0.99, "k2": 7}
    alt = re.search('<img [^>]*alt="(.*?)"', markup(view, T=10, **hardest))[1]
    assert "sample size T = 10" in alt


def test_the_still_picture_shows_the_model_that_was_asked_for():
    # With no strength, 2SLS is centred on beta + rho, with a median's standard error under 0.02.
    median = re.search(r"2SLS: median ([\d.]+)", titles("estimators", mu2=0, rho=0.4))[1]
    assert float(median) == pytest.approx(1.4, abs=0.06)

    t, anderson_rubin = map(float, re.findall(r"covers ([\d.]+)%", titles("intervals", mu2=2)))
    assert anderson_rubin == pytest.approx(95, abs=400 * np.sqrt(0.05 * 0.95 / DRAWS))
    assert t < 70

    plain, corrected = map(float, re.findall(r"mean ([\d.]+)", titles("ar1", phi=0.5, T=50)))
    assert plain == pytest.approx(0.5 - 2.5 / 50, abs=0.012)
    assert corrected == pytest.approx(0.5, abs=0.012)


def test_the_still_pictures_axis_follows_a_mean_that_is_thrown_off():
    fig, _ = still_picture(checked("running", DEFAULTS | {"mu2": 4, "k2": 1}, ["2sls"], None, None))
    means = fig.axes[0].lines[0].get_ydata()[20:]
    low, high = fig.axes[0].get_ylim()
    assert abs(means - 1).max() > 1
    assert low < means.min() and means.max() < high
