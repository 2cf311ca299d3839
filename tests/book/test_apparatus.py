"""Citations, glossary terms, numbered equations and figures, and moved pages."""

import re
from pathlib import Path

import nbformat
import pytest
import simeq_bibliography
import simeq_numbers
import simeq_search
from myst_parser.mdit_to_docutils.base import default_slugify
from playwright.sync_api import expect

BOOK = Path(__file__).parents[2] / "book"
SOURCES = {path.stem: path.read_text("utf-8") for path in sorted(BOOK.glob("*.md"))}
CHAPTER = r"""
$$
\begin{aligned} a &= LONG \\ &= b \end{aligned} \tag{91.1}
$$

```{code-cell} ipython3
from simeqlib.teaching import figure, num, show

show(figure()[0], "Figure 91.1. Nothing.", "Empty axes.")
```

See (91.1), Figure
91.1 and (92.1), but not `(91.1)`, $(91.1)$, f(91.1) or ({eval}`num(91.1, 1)`).
[Nagar](bibliography.md#nagar1959) and [Fuller](glossary.md#fullers-estimator) exist.
[This](bibliography.md#nobody), [that](glossary.md#nothing) and (91.7) do not.
""".replace("LONG", " + ".join(["x"] * 12))


def test_the_bibliography_is_made_from_its_bibtex():
    remedy = "run python book/_ext/simeq_bibliography.py"
    assert simeq_bibliography.page() == SOURCES["bibliography"], remedy


def anchor_of(heading):
    named = re.match('<a id="([^"]+)">', heading)
    return named[1] if named else default_slugify(heading)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("nagar1959", "Nagar (1959)"),
        ("olea2013", "Montiel Olea and Pflueger (2013)"),
        ("acemoglu2001", "Acemoglu, Johnson and Robinson (2001)"),
        ("gao", "Gao and Lahiri (undated)"),
    ],
)
def test_an_entry_is_headed_by_its_authors_and_year_and_keeps_its_key(key, words):
    assert f'\n## <a id="{key}"></a>{words}\n' in SOURCES["bibliography"]


@pytest.mark.parametrize("page", ["bibliography", "glossary"])
def test_every_citation_and_term_has_one_entry(page):
    entries = [anchor_of(text) for text in re.findall(r"(?m)^## (.*)", SOURCES[page])]
    assert len(set(entries)) == len(entries)
    linked = set(re.findall(rf"\]\({page}\.md#([^)]*)\)", "".join(SOURCES.values())))
    linked |= set(re.findall(r"\]\(#([^)]*)\)", SOURCES[page]))
    assert linked and linked - set(entries) == set()


def test_the_books_numbers_are_in_order_and_every_mention_has_one():
    assert list(simeq_numbers.faults(SOURCES)) == []


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        (r"$$a \tag{3.2}$$", "equation 3.2 should be 3.1"),
        (r"$$a \tag{3.1}$$ $$b \tag{3.1}$$", "equation 3.1 should be 3.2"),
        (r"$$a \tag{4.1}$$", "equation 4.1 should be 3.1"),
        ('```{code-cell}\nshow(fig, f"Figure 3.2. A", "B")\n```', "figure 3.2 should be 3.1"),
        ("By (2.1) and (2.2).", "mentions equation 2.2"),
        ("See Figure\n2.1.", "mentions figure 2.1"),
        ("```{code-cell}\nshow(fig, 'Figure 3.1. A')\n```\nFigures 3.1 and 3.2", "figure 3.2"),
        ("```{exercise}\nUse (3.1).\n```", "mentions equation 3.1"),
        ("```python\nx = (3.1)\n```\n`(3.1)`, $(3.1)$, (0.5), (3.1%), Figure 3.1.2", None),
    ],
)
def test_a_wrong_number_is_reported(source, fault):
    faults = list(simeq_numbers.faults({"02-a": r"$$a \tag{2.1}$$", "03-b": source}))
    if fault is None:
        assert faults == []
    else:
        assert [(page, fault in text) for page, text in faults] == [("03-b", True)]


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\(\mu^2 / k_2\)", "μ² / k₂"),
        (r"\(\hat\beta - \beta\)", "β\u0302 − β"),
        (r"\(1/\sqrt T\)", "1/√T"),
        (r"\(\operatorname{cov}(z, u) \ne 0\)", "cov(z, u) ≠ 0"),
        (r"\(y_{t-1} + z_u\)", "yₜ₋₁ + zᵤ"),
        (r"\(y_b\)", "…"),
        (r"\(\frac{a}{b}\)", "…"),
    ],
)
def test_a_search_quotes_a_formula_in_ordinary_characters_or_not_at_all(latex, text):
    assert simeq_search.readable(latex) == text


def test_a_small_book_links_warns_and_redirects(browser, build_page, tmp_path):
    others = {
        "92-other": "# Other\n\n$$\nc \\tag{92.1}\n$$",
        "18-your-data": "# Moved\n\n## Takeaways",
        "glossary": "# Glossary\n\n## Fuller's estimator",
        "bibliography": SOURCES["bibliography"],
    }
    site = build_page("91-page", CHAPTER, baseurl="https://example.org", others=others)
    warnings = re.findall("WARNING: .*", (tmp_path / "warnings.txt").read_text())
    assert len(warnings) == 3
    assert all(text in "".join(warnings) for text in ("'nobody'", "'nothing'", "equation 91.7"))

    page = browser.new_page(viewport={"width": 390, "height": 700})
    targets = {
        "(91.1)": "(91.1)",
        "Figure 91.1": "Figure 91.1. Nothing.",
        "(92.1)": "(92.1)",
        "Nagar": "Nagar, A. L. (1959)",
        "Fuller": "Fuller",
    }
    for words, target in targets.items():
        page.goto((site / "book" / "91-page.html").as_uri())
        page.locator("article p").get_by_role("link", name=words, exact=True).click()
        expect(page.locator(":target")).to_contain_text(target)
        expect(page.locator(":target")).to_be_in_viewport()
    download = nbformat.read(site / "_sources" / "book" / "91-page.ipynb", 4).cells[-2].source
    assert f"(https://example.org/book/{page.url.rpartition('/')[2]})" in download

    page.goto((site / "book" / "91-page.html").as_uri())
    page.evaluate("() => MathJax.startup.promise")
    assert page.locator("[data-mjx-error]").count() == 0
    equation = page.locator("#equation-91-1 mjx-container > svg").bounding_box()
    number = page.locator("#equation-91-1 .eqno").bounding_box()
    assert 320 < equation["width"] <= 390 and number["y"] >= equation["y"] + equation["height"]

    page.goto((site / "book" / "12-your-data.html").as_uri() + "#takeaways", wait_until="commit")
    page.wait_for_url("**/18-your-data.html#takeaways")
    page.close()
