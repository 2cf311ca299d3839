"""One table of text cells, written as plain text, HTML or LaTeX."""

import html
import math
import textwrap
from dataclasses import dataclass, field
from itertools import zip_longest

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a line break, a bare [ or * would be read as its argument
        "]": "{]}",
        "*": "{*}",
        "\n": " ",
    }
)

WIDTH = 100
"""The most characters in a printed line, unless the numbers alone need more."""

_NARROWEST = 24  # a column is never wrapped below this, so no number is broken


def fixed(value: float, digits: int) -> str:
    """`digits` decimals however small the value, but scientific notation if it is huge."""
    if math.isnan(value):
        return ""
    if abs(value) < 1e6:
        return f"{value:.{digits}f}"
    return f"{value:.2e}"


def in_parentheses(text: str) -> str:
    return f"({text})" if text else ""


def number(value: float, digits: int = 4) -> str:
    """`digits` decimals, or scientific notation where those would hide the value."""
    if math.isnan(value):
        return ""
    if value == 0 or 10 ** (1 - digits) <= abs(value) < 1e6:
        return f"{value:.{digits}f}"
    return f"{value:.{max(digits - 2, 2)}e}"


def _line_length(widths: list[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def _fitting_widths(grid: list[list[str]]) -> list[int]:
    """Each column's width. The widest ones give way until a line fits."""
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    while _line_length(widths) > WIDTH and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    return widths


def _text_lines(row: list[str], widths: list[int]) -> list[str]:
    """One line, or more if a cell is wider than its column."""
    wrapped = [
        [cell] if len(cell) <= width else textwrap.wrap(cell, width)
        for cell, width in zip(row, widths, strict=True)
    ]
    lines = []
    for label, *cells in zip_longest(*wrapped, fillvalue=""):
        aligned = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        lines.append("  ".join([label.ljust(widths[0]), *aligned]).rstrip())
    return lines


def _html_row(row: list[str]) -> str:
    label, *cells = map(html.escape, row)
    first = f'<th scope="row">{label}</th>' if label else "<td></td>"
    others = "".join(f"<td>{cell}</td>" for cell in cells)
    return f"<tr>{first}{others}</tr>"


@dataclass(frozen=True, repr=False)
class Table:
    """A printed table. Every cell is treated as text and escaped.

    Use `print(table)`, `table.to_html()` or `table.to_latex()`; a notebook shows the HTML.

    `title` stands above the table and `notes` below it. `header` names the columns, and each of
    `rows` has a text for each column.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        widths = _fitting_widths([self.header, *self.rows])
        rule = "-" * _line_length(widths)
        page = min(max(len(rule), 79), WIDTH)
        lines = [textwrap.fill(self.title, WIDTH), rule, *_text_lines(self.header, widths), rule]
        for row in self.rows:
            lines += _text_lines(row, widths)
        notes = [textwrap.fill(note, page) for note in self.notes]
        return "\n".join([*lines, rule, *notes])

    def to_html(self) -> str:
        """The table as HTML, with its title and notes."""
        head = "".join(f'<th scope="col">{html.escape(cell)}</th>' for cell in self.header)
        body = "".join(_html_row(row) for row in self.rows)
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        return (
            '<div class="simeq-table mathjax_ignore tex2jax_ignore">'
            f"<p><strong>{html.escape(self.title)}</strong></p>"
            f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
            f"{notes}</div>"
        )

    def to_latex(self) -> str:
        """A `table` environment that needs no extra packages."""
        head, *body = (
            " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"
            for row in [self.header, *self.rows]
        )
        return "\n".join(
            [
                r"\begin{table}[ht]",
                r"\centering",
                rf"\caption{{{self.title.translate(_LATEX)}}}",
                rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
                *[r"\hline", head, r"\hline", *body, r"\hline"],
                r"\end{tabular}",
                *(rf"\par{{\footnotesize {note.translate(_LATEX)}}}" for note in self.notes),
                r"\end{table}",
            ]
        )

    _repr_html_ = to_html
    _repr_latex_ = to_latex


class Summarised:
    """Lets a result print as its `summary()`."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()
