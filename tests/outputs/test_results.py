import subprocess
import sys

import pytest

import simeqlib as sq

HOSTILE = r"<b>50%_&\x{$#"


def test_names_stay_text_in_html_and_latex(mroz):
    fit = sq.fit(f"lwage ~ [`{HOSTILE}` ~ fatheduc]", mroz.rename(columns={"educ": HOSTILE}))
    for table in (fit.summary(), fit.diagnostics.summary(), sq.compare({HOSTILE: fit})):
        assert HOSTILE in str(table)
        assert "<b>" not in table.to_html() and "&lt;b&gt;50%_&amp;" in table.to_html()
        assert r"\textless{}b\textgreater{}50\%\_\&\textbackslash{}x\{\$\#" in table.to_latex()
        assert "50%" not in table.to_latex()


def test_the_summary_states_its_conventions(mroz):
    formula = "lwage ~ exper + [educ ~ fatheduc]"
    assert "divisor T - 3. Tests use t(425)" in str(sq.fit(formula, mroz))
    assert "divisor T. Tests use the normal" in str(sq.fit(formula, mroz, small=False))
    assert "t(30)" in str(sq.fit(formula, mroz, cov="cluster", clusters="age"))


def test_compare_aligns_terms(mroz):
    short, long = sq.fit("lwage ~ educ", mroz), sq.fit("lwage ~ exper + [educ ~ fatheduc]", mroz)
    table = sq.compare([short, long])
    assert table.header == ["Term", "OLS", "2SLS"]
    assert ["exper", "", f"{long.params['exper']:.4f}"] in table.rows
    with pytest.raises(sq.InputError, match="Did you mean 'educ'"):
        sq.compare([short], terms=["edu"])


def test_small_coefficients_do_not_print_as_zero(mroz):
    assert "1.09e-07" in str(sq.fit("lwage ~ I(educ * 1e6)", mroz))


@pytest.mark.parametrize(
    ("name", "rows"),
    [("card", 3010), ("fish", 97), ("klein", 22), ("kmenta", 20), ("macro", 203), ("mroz", 753)]
    + [("ajr", 64), ("prison", 714), ("yogo", 206)],
)
def test_every_data_set_loads_and_documents_its_columns(name, rows):
    data, text = sq.datasets.load(name), sq.datasets.describe(name)
    assert len(data) == rows
    assert [c for c in data if f"`{c}`" not in text and not c.startswith("reg66")] == []


def test_importing_the_library_loads_nothing_heavy():
    heavy = {"matplotlib", "ipywidgets", "formulaic", "joblib", "scipy.stats", "scipy.optimize"}
    code = f"import simeqlib, sys; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_compare_shows_weights_and_effects_only_where_a_fit_has_them(card):
    options = [{}, {"weights": "age"}, {"absorb": ["age", "south"]}]
    fits = [sq.fit("lwage ~ [educ ~ nearc4]", card, **given) for given in options]
    rows = {row[0]: row[1:] for row in sq.compare(fits).rows}
    assert rows["Weights"] == ["none", "age", "none"]
    assert rows["Fixed effects"] == ["none", "none", "age, south"]
    assert not {"Weights", "Fixed effects"} & {row[0] for row in sq.compare(fits[:1]).rows}
